"""A small study in files, whose names would be formulas, markup or escapes if given the chance."""

from pathlib import Path

import numpy as np
import pandas as pd

FORMULA, TAG, IMAGE = "=1+1", "<b>x</b>", "![a](b)"
LONG = "A_GENE_WHOSE_NAME_IS_LONGER_THAN_ANY_COLUMN_THAT_AN_EIGHTY_COLUMN_TERMINAL_COULD_GIVE_IT"
ODD_GENES = [FORMULA, IMAGE, "+x", "@x", "-x", "[red]x[/blue]", "<r>x</r>", "</script>", LONG]
LINES = 90
# Two drugs of this study, saved by the first release. Never write it again.
VERSION_1 = Path(__file__).parents[1] / "fixtures" / "version-1.nlnr"


def write_study(folder):
    """TAG responds to FORMULA, Plain to the look-alikes TWIN1 and TWIN2, and Rare has 3 lines."""
    random = np.random.default_rng(7)
    lines = pd.Index([f"L{k:02d}_{'LUNG' if k % 3 else 'SKIN'}" for k in range(LINES)], name="line")
    genes = [*ODD_GENES, "TWIN1", "TWIN2", *(f"G{k}" for k in range(19))]
    expression = pd.DataFrame(random.normal(size=(LINES, len(genes))), lines, genes)
    expression["TWIN2"] = expression["TWIN1"] + 0.3 * expression["TWIN2"]
    rates = {"BRAF_MUT": 0.3, "KRAS_MUT": 0.4, "TP53_MUT": 0.9}
    mutations = pd.DataFrame({gene: random.random(LINES) < r for gene, r in rates.items()}, lines)
    mutations["RARE_MUT"] = np.arange(LINES) == 0
    noise = random.normal(0, 0.5, (3, LINES))
    response = {
        TAG: 5 + expression[FORMULA] - 0.4 * expression[LONG] + noise[0],
        "Plain": 5 - expression["TWIN1"] + noise[1],
        "Rare": np.where(np.arange(LINES) < 3, 5 + noise[2], np.nan),
    }
    tables = {
        "expression": expression,
        "mutations": mutations.astype(int),
        "response": pd.DataFrame(response, lines),
    }
    paths = {role: folder / f"my {role}.csv" for role in tables}
    for role, table in tables.items():
        table.round(4).to_csv(paths[role])
    return paths


def flags_of(paths):
    return [word for role, path in paths.items() for word in (f"--{role}", str(path))]
