"""Tables in spreadsheet workbooks."""

import io
import re
import zipfile
from collections.abc import Generator

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from data_loaders import limits
from data_loaders.errors import InputError
from data_loaders.journal import Journal
from data_loaders.tables.archive import Packed, pick_part
from data_loaders.tables.cells import as_text
from data_loaders.tables.header import Row
from data_loaders.tables.table import Table

_DIMENSION = re.compile(rb'<dimension ref="([A-Z]{1,3})(\d{1,9}):([A-Z]{1,3})(\d{1,9})"')


class WorkbookTable(Table):
    form = "workbook"

    def __init__(self, packed: Packed, role: str, journal: Journal) -> None:
        data = packed.head(limits.WORKBOOK_BYTES // 4 + 1)
        limits.check(packed.name, len(data), limits.WORKBOOK_BYTES // 4, "bytes")
        if data.startswith(b"PK"):
            with packed.blame():
                _check_size(data, packed.name)
        try:
            with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
                self._cells = _chosen_sheet(workbook, packed.name, role, journal)
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A panic in calamine is not an Exception.
            raise InputError(
                f"{packed.name} cannot be read as a workbook ({error}). It may be damaged or "
                "have a password: save it again as XLSX or CSV."
            ) from error
        super().__init__(packed, journal)

    def rows(self) -> Generator[Row]:
        for line, cells in enumerate(self._cells, 1):
            yield line, list(map(as_text, cells))


def _chosen_sheet(
    workbook: CalamineWorkbook, name: str, role: str, journal: Journal
) -> list[list[object]]:
    filled, tables = {}, []
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        if sheet.height:
            filled[about.name] = sheet
        if min(sheet.height, sheet.width) > 1 and about.visible == SheetVisibleEnum.Visible:
            tables.append(about.name)
    sheet = filled[pick_part(name, "sheet", list(filled), tables, role, journal)]
    top, left = sheet.start or (0, 0)
    rows: list[list[object]] = [list(cells) for cells in sheet.to_python()]
    # A name merged down a column belongs to each of its rows, but is stored only in the first.
    for (first, column), (last, last_column) in sheet.merged_cell_ranges or ():
        merged = rows[first - top : last - top + 1] if first >= top else []
        if merged and column == last_column and 0 <= column - left < len(merged[0]):
            label = merged[0][column - left]
            for cells in merged[1:] if isinstance(label, str) else ():
                cells[column - left] = label
    return [*([] for _ in range(top)), *rows]


def _check_size(data: bytes, name: str) -> None:
    """A sheet is held whole, up to its farthest cell, so its size is checked unopened."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
        limits.check(name, unpacked, limits.WORKBOOK_BYTES, "bytes unpacked")
        cells = 0
        for part in archive.namelist():
            with archive.open(part) as content:
                if found := _DIMENSION.search(content.read(4096)):
                    width = _column_number(found[3]) - _column_number(found[1]) + 1
                    cells += abs(width * (int(found[4]) - int(found[2]) + 1))
        limits.check(name, cells, limits.WORKBOOK_CELLS, "workbook cells")


def _column_number(letters: bytes) -> int:
    return sum(26**place * (letter - ord("A") + 1) for place, letter in enumerate(letters[::-1]))
