"""A random cohort, and the many ways in which its tables can be saved."""

import csv
import gzip
import io
from dataclasses import dataclass

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from tests.loaders.reading import workbook, zipped

LINES = [
    "22Rv1",
    "5637",
    "A549",
    "HCT 116",
    "Hs.578T",
    "MCF7",
    "NA",
    "NCI-H460",
    "SK-MEL-28",
    "Tô1",
]
GENES = ["BRAF", "C1orf112", "HLA-A", "MARCH1", "NA", "SLFN11"]
CALLS = ["KRAS_MUT", "NRAS_MUT", "RB1_MUT"]
DRUGS = ["17-AAG", "Erlotinib", "Nutlin-3a (-)", "µ, conjugate"]


def random_tables(seed):
    """Return expression, mutations and responses, with cell lines in rows and sorted names."""
    rng = np.random.default_rng(seed)
    expression = pd.DataFrame(rng.normal(5, 3, (len(LINES), len(GENES))).round(4), LINES, GENES)
    calls = pd.DataFrame(rng.integers(0, 2, (len(LINES), len(CALLS))), LINES, CALLS)
    responses = pd.DataFrame(rng.normal(0, 2, (len(LINES), len(DRUGS))).round(6), LINES, DRUGS)
    return expression, calls, responses.mask(rng.random(responses.shape) < 0.2)


@dataclass
class Form:
    seed: int
    container: str
    layout: str
    wrapping: str
    encoding: str
    separator: str
    newline: str
    quote_all: bool
    missing: str
    spaces: bool
    gaps: bool
    title: bool
    corner: str


forms = st.builds(
    Form,
    seed=st.integers(0, 1000),
    container=st.sampled_from(["text", "text", "text", "gct1.2", "gct1.3", "xlsx", "parquet"]),
    layout=st.sampled_from(["rows", "columns", "long"]),
    wrapping=st.sampled_from(["", "gzip", "zip"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    separator=st.sampled_from(",\t;"),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    quote_all=st.booleans(),
    missing=st.sampled_from(["", "NA", "NaN", "#N/A", "n/a", "null", "-", "."]),
    spaces=st.booleans(),
    gaps=st.booleans(),
    title=st.booleans(),
    corner=st.sampled_from(["", "ID", "r"]),
)


def save(table, item, form):
    """Return the table's bytes in this form, with its rows and columns shuffled."""
    rng = np.random.default_rng(form.seed)
    table = table.iloc[rng.permutation(len(table)), rng.permutation(table.shape[1])]
    if form.layout == "long" and not form.container.startswith("gct"):
        table = table.rename_axis("Cell Line").melt(var_name=item, ignore_index=False)
        table = table.iloc[rng.permutation(len(table))]
    elif form.layout == "columns":
        table = table.T
    data = table.to_parquet() if form.container == "parquet" else _from_rows(table, form)
    if form.wrapping == "zip":
        return zipped({"folder/table": data, "__MACOSX/._table": b"\0"})
    return gzip.compress(data, mtime=0) if form.wrapping else data


def _from_rows(table, form):
    cells = table.astype(object).where(table.notna(), form.missing)
    header = [table.index.name or form.corner.replace("r", ""), *table.columns]
    rows = [header, *map(list, cells.itertuples())]
    if form.container.startswith("gct"):
        return _as_text(_as_gct(rows, form.container[3:]), form, "\t")
    if form.corner == "r" and form.container == "text" and not header[0]:
        del header[0]
    elif form.gaps:
        rows = [["", *row[:2], "", *row[2:], ""] for row in rows]
        rows[3:3] = [[], [""] * len(rows[0])]
    if form.title:
        rows[:0] = [["Table 1. Screen of March"], []]
    if form.container == "xlsx":
        return workbook({"Data": rows})
    return _as_text(rows, form, form.separator)


def _as_gct(rows, version):
    size = [len(rows) - 1, len(rows[0]) - 1]
    header = ["Name", "Description", *rows[0][1:]]
    body = [[row[0], "na", *row[1:]] for row in rows[1:]]
    if version == "1.2":
        return [["#1.2"], size, header, *body]
    return [["#1.3"], [*size, 1, 1], header, ["plate", "na", *[7] * size[1]], *body]


def _as_text(rows, form, separator):
    def cell(value):
        comma = separator == ";" and isinstance(value, float)
        text = str(value).replace(".", ",") if comma else str(value)
        return f" {text} " if form.spaces else text

    buffer = io.StringIO()
    quoting = csv.QUOTE_ALL if form.quote_all else csv.QUOTE_MINIMAL
    writer = csv.writer(buffer, delimiter=separator, lineterminator=form.newline, quoting=quoting)
    writer.writerows([cell(value) for value in row] for row in rows)
    return buffer.getvalue().encode(form.encoding)
