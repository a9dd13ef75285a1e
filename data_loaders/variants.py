"""Reading a mutation file, be it a matrix or a list of variants such as a MAF."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from data_loaders import headings
from data_loaders.calls import BLANK, call_value, is_neutral
from data_loaders.features import long_columns
from data_loaders.journal import counted
from data_loaders.long_tables import column_values, pivot_lines
from data_loaders.matrix import Matrix, Role, read_matrix
from data_loaders.tables.cells import looks_numeric
from data_loaders.tables.collector import Numbers
from data_loaders.tables.table import Table

MUTATIONS = Role("mutations", "gene", headings.GENE, "mutation calls", call_value, blank=BLANK)

_CONSEQUENCE = (
    *("variantclassification", "variantinfo", "consequence", "effect", "mutationtype"),
    *("classification", "variantannotation", "mutationdescription", "type"),
)
_STATUS = ("mutated", "ismutated", "mutant", "mut", "status", "mutationstatus", "call", "value")
_VARIANT = ("mutation", "variant", "alteration", "genotype", "proteinchange", "aachange")


def read_mutations(table: Table, response: Table) -> Matrix:
    # A list may name each variant in full, as in 'BRAF V600E', and have no column of genes.
    in_full = [
        table.keys[column]
        for column in headings.find_all(table.keys, _VARIANT)
        if column in table.text_columns and not _has_wild_type(table, column)
    ]
    columns = long_columns(table, MUTATIONS, response, (*headings.GENE, *in_full))
    return read_matrix(table, MUTATIONS) if columns is None else _read_list(table, *columns)


def _read_list(table: Table, line: int, gene: int) -> Matrix:
    """Read a row for each variant, or for each pair of line and gene with its call."""
    consequence = table.find(_CONSEQUENCE)
    status = _status_column(table, (line, gene), consequence)
    extra = [column for column in (consequence, status) if column is not None]
    matrix, block, rows, genes = pivot_lines(table, line, gene, extra)
    calls: Numbers = np.ones(len(rows))
    if status is not None:
        calls, words = column_values(table, block, status, MUTATIONS)
        matrix.words.update(words)
    # A table that lists wild type too says nothing of the pairs that it leaves out.
    lists_wild_type = np.count_nonzero(~(calls > 0)) > len(calls) / 4
    if consequence is not None:
        calls[_neutral_rows(table, block.texts[consequence])] = 0
    named = (rows >= 0) & (genes >= 0)
    cells = rows[named], genes[named]
    shape = len(matrix.rows), len(matrix.columns)
    matrix.values = np.full(shape, BLANK if lists_wild_type else 0, np.float32)
    matrix.values[cells] = np.nan
    with np.errstate(over="ignore", invalid="ignore"):
        np.fmax.at(matrix.values, cells, calls[named].astype(np.float32))
    _split_gene_lists(matrix)
    text = f"{table.name} lists variants: a cell line that is not in it is unknown, not wild type."
    table.journal.note("transformed", text)
    return matrix


def _split_gene_lists(matrix: Matrix) -> None:
    """Give each gene of a cell such as 'KRAS; STK11' the call."""
    parts = [re.split(" ?[;,] ?", name.strip(";, ")) for name in matrix.columns]
    lists = [name for name, genes in zip(matrix.columns, parts, strict=True) if len(genes) > 1]
    if lists:
        text = f"{matrix.table.name}: split {{n}} of several genes."
        matrix.table.journal.note_any("transformed", text, "list", lists)
        matrix.columns = [gene for genes in parts for gene in genes]
        matrix.values = matrix.values.repeat(list(map(len, parts)), axis=1)


def _neutral_rows(table: Table, kinds: list[str]) -> NDArray[np.bool_]:
    counts = Counter(kinds)
    neutral = {kind for kind in counts if is_neutral(kind) or call_value(kind) == 0}
    if neutral:
        variants = counted(sum(counts[kind] for kind in neutral), "variant")
        text = f"{table.name}: did not count {variants} of silent or non-coding kinds."
        table.journal.note("dropped", text, (f"{kind}: {counts[kind]:,}" for kind in neutral))
    return np.array([kind in neutral for kind in kinds])


def _status_column(table: Table, names: tuple[int, int], consequence: int | None) -> int | None:
    """Return the column that says whether each row is a mutation, if there is one."""
    is_maf = table.has("hugosymbol", "tumorsamplebarcode")
    for column in () if is_maf else headings.find_all(table.keys, _STATUS):
        cells = table.sample(column)
        if sum(looks_numeric(c) or call_value(c) is not None for c in cells) > len(cells) / 2:
            return column
    if consequence is not None:
        return None
    others = [column for column in range(len(table.header)) if column not in names]
    described = headings.LINE + headings.LINEAGE
    others = [
        column for column in others if table.header[column] and table.keys[column] not in described
    ]
    candidates = others if len(others) == 1 else headings.find_all(table.keys, _VARIANT)
    return next((column for column in candidates if _has_wild_type(table, column)), None)


def _has_wild_type(table: Table, column: int) -> bool:
    return any(cell in ("0", "0.0") or call_value(cell) == 0 for cell in table.sample(column))
