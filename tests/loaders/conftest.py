from pathlib import Path
from textwrap import dedent

import pytest

from data_loaders import LoadOptions, load_cohort
from tests.loaders.reading import EXPRESSION, RESPONSE


@pytest.fixture
def load(tmp_path):
    """Load files given as text, bytes or paths; other keywords are options."""

    def save(name, content):
        if content is None or isinstance(content, Path):
            return content
        path = tmp_path / f"{name}.txt"
        path.write_bytes(
            dedent(content).lstrip("\n").encode() if isinstance(content, str) else content
        )
        return path

    def load(expression=None, mutations=None, response=RESPONSE, annotations=(), **options):
        if expression is None and mutations is None:
            expression = EXPRESSION
        extras = annotations if isinstance(annotations, list | tuple) else [annotations]
        return load_cohort(
            save("expression", expression),
            save("mutations", mutations),
            save("response", response),
            [save(f"annotations{number}", content) for number, content in enumerate(extras)],
            LoadOptions(**options),
        )

    return load
