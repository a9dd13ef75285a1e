"""Bytes to a table: compression, encoding, separator, workbook, Parquet and GCT."""

from pathlib import Path

from data_loaders.journal import Journal
from data_loaders.tables.archive import unpack
from data_loaders.tables.table import Table
from data_loaders.tables.text import TextTable

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_table(path: Path, role: str, journal: Journal) -> Table:
    """Open a file by its content, whatever its name. Rarer formats import their reader here."""
    packed = unpack(path, role, journal)
    start = packed.head(5)
    if start.startswith(_WORKBOOK_SIGNATURES):
        from data_loaders.tables.workbook import WorkbookTable

        return WorkbookTable(packed, role, journal)
    if start == b"PAR1\x15":  # With the byte that follows the signature, as PAR1 is also a gene.
        from data_loaders.tables.parquet import ParquetTable

        return ParquetTable(packed, journal)
    return TextTable(packed, journal)
