"""The bundled GDSC example. README.md in this folder gives its source and terms."""

from pathlib import Path

import numpy as np
import pandas as pd

from data_loaders.cohort import Cohort

FOLDER = Path(__file__).parent


def load_example() -> Cohort:
    """Return 988 GDSC cell lines with their mutations, copy-number changes and 22 drugs."""
    table = pd.read_csv(FOLDER / "gdsc_features.csv.gz", index_col=0).sort_index()
    lineages = tuple(table.pop("tissue"))
    table = table.sort_index(axis=1)
    response = pd.read_csv(FOLDER / "gdsc_ln_ic50.csv.gz", index_col=0)
    return Cohort(
        name="GDSC example",
        lines=tuple(table.index),
        features=tuple(table.columns),
        kinds=tuple("mutation" if name.endswith("_mut") else "copy number" for name in table),
        values=np.asfortranarray(table, dtype=np.float32),
        response=response.loc[table.index].sort_index(axis=1),
        lineages=lineages,
        measure="ln IC50 (µM)",
        higher_is="resistant",
    )
