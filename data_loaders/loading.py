"""Files in, a Cohort out."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from data_loaders.cohort import Cohort, Kind
from data_loaders.errors import InputError
from data_loaders.options import LoadOptions
from data_loaders.report import Guess, LoadReport, Note, Source


def _matrix(path: str | Path, lines: set[str]) -> pd.DataFrame:
    if ".gct" in Path(path).suffixes:
        table = pd.read_csv(path, sep="\t", skiprows=2, index_col=1).iloc[:, 1:].T
    else:
        table = pd.read_csv(path, sep="\t" if ".tsv" in Path(path).suffixes else ",", index_col=0)
    if table.columns.isin(lines).sum() > table.index.isin(lines).sum():
        table = table.T
    table.index = table.index.str.replace(r" \(ACH-\d+\)$", "", regex=True)
    return table


def load_cohort(
    expression: str | Path | None = None,
    mutations: str | Path | None = None,
    response: str | Path | None = None,
    annotations: str | Path | Sequence[str | Path] | None = None,
    options: LoadOptions | None = None,
) -> Cohort:
    """Read the files and align them by cell line."""
    if response is None or (expression is None and mutations is None):
        raise InputError("Give a response file, and an expression or a mutation file.")
    named = {"expression": expression, "mutations": mutations, "response": response}
    paths = {role: Path(path) for role, path in named.items() if path}
    for path in paths.values():
        if not path.is_file():
            raise InputError(f"{path.name} does not exist. Check the path.")
    drugs = pd.read_csv(response, sep=None, engine="python")
    ccle = "ActArea" in drugs
    if ccle:
        drugs = drugs.pivot_table("ActArea", "CCLE Cell Line Name", "Compound")
    elif drugs.dtypes.iloc[1] == "str":
        drugs = drugs.pivot_table(drugs.columns[2], drugs.columns[0], drugs.columns[1])
    else:
        drugs = drugs.set_index(drugs.columns[0])
    blocks, notes = [], []
    kinds: dict[str, Kind] = {}
    if expression:
        blocks.append(_matrix(expression, set(drugs.index)))
        kinds |= dict.fromkeys(blocks[-1], "expression")
    if mutations:
        calls = _matrix(mutations, set(drugs.index))
        calls = calls.loc[:, ~calls.columns.str.endswith(("_AMP", "_DEL"))]
        if calls.shape[1] > 1000:
            silent = calls.sum(axis=1) == 0
            text = f"Dropped {silent.sum()} lines that were not sequenced."
            notes.append(Note("dropped", text, tuple(calls.index[silent])))
            calls = calls[~silent]
        blocks.append(calls.rename(columns=lambda gene: gene + "_MUT" * (gene in kinds)))
        kinds |= dict.fromkeys(blocks[-1], "mutation")
    table = pd.concat(blocks, axis=1, join="inner").sort_index().sort_index(axis=1)
    lines = tuple(table.index)
    sources = tuple(
        Source(role, path.name, hashlib.sha256(path.read_bytes()).hexdigest(), "table")
        for role, path in paths.items()
    )
    directions = ("sensitive", "resistant", "unknown")
    guess = Guess("higher_is", "sensitive" if ccle else "unknown", "from the source", directions)
    return Cohort(
        name=paths["response"].name,
        lines=lines,
        features=tuple(table.columns),
        kinds=tuple(kinds[name] for name in table),
        values=np.asfortranarray(table, dtype=np.float32),
        response=drugs.reindex(list(lines)).sort_index(axis=1).astype(float),
        lineages=tuple(line.partition("_")[2].lower() for line in lines) if ccle else None,
        measure="ActArea" if ccle else "response",
        higher_is="sensitive" if ccle else "unknown",
        report=LoadReport(sources, (guess,), tuple(notes)),
    )
