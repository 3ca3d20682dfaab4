"""A workbook's sheets as CSV text, with what their cells show."""

import csv
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree import ElementTree

from rhophi.core.errors import RhophiError

WORKBOOK_SUFFIXES = {".xlsx", ".xlsm", ".xls", ".ods"}

_Cells: TypeAlias = set[tuple[str, int, int]]  # sheet, row and column

_MAX_SHEET_CELLS = 20_000_000
_LITERAL = re.compile(r'"[^"]*"|\\.')  # in a number format, a % in one of these does not scale
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}%s"


def sheets_as_csv(path: Path) -> dict[str, str]:
    """A cell that shows 12.6% is written so, and cells merged downwards each get the value."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = {
            name: _rows(book.get_sheet_by_name(name), f"{path}, sheet {name}") for name in book.sheet_names
        }
        percents = _percent_cells(path, sheets) if zipfile.is_zipfile(path) else set()
    except (CalamineError, OSError, ValueError, KeyError, SyntaxError, zipfile.BadZipFile) as error:
        raise RhophiError(f"cannot read the workbook {path}: {error}; check it, or save it as CSV") from error
    texts = {}
    for name, rows in sheets.items():
        out = io.StringIO()
        csv.writer(out, lineterminator="\n").writerows(
            [_text(cell, (name, row, column) in percents) for column, cell in enumerate(cells)]
            for row, cells in enumerate(rows)
        )
        if rows:
            texts[name] = out.getvalue()
    return texts


def _text(cell: object, is_percent: bool) -> str:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return f"{100 * cell:.13g}%" if is_percent else f"{cell:.15g}"
    return " ".join(str(cell).split())


def _rows(sheet: Any, origin: str) -> list[list[object]]:
    row_count, column_count = (each + 1 for each in sheet.end or (0, 0))
    if row_count * column_count > _MAX_SHEET_CELLS:
        raise RhophiError(
            f"{origin} reaches row {row_count} and column {column_count}, which is over "
            f"{_MAX_SHEET_CELLS:,} cells; remove stray cells, or save it as CSV"
        )
    rows: list[list[object]] = sheet.to_python(False)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        for cells in rows[top + 1 : bottom + 1] if column < column_count else ():
            cells[column] = rows[top][column]
    return rows


def _percent_cells(path: Path, sheets: dict[str, list[list[object]]]) -> _Cells:
    """calamine gives values without their formats."""
    with zipfile.ZipFile(path) as archive:
        if "content.xml" in archive.namelist():
            return _percent_cells_of_ods(archive.read("content.xml"), sheets)
        styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    if not re.search(rb'%|numFmtId="(9|10)"', styles):  # the two built-in percent formats
        return set()
    from openpyxl import load_workbook

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        book = load_workbook(file, read_only=True)
        return {
            (sheet.title, row, column)
            for sheet in book.worksheets
            if (rows := sheets.get(sheet.title))
            for row, cells in enumerate(sheet.iter_rows(1, len(rows), 1, len(rows[0])))
            for column, cell in enumerate(cells)
            if "%" in _LITERAL.sub("", cell.number_format or "")
        }


def _percent_cells_of_ods(content: bytes, sheets: dict[str, list[list[object]]]) -> _Cells:
    def spans(
        elements: list[ElementTree.Element], kind: str, limit: int
    ) -> list[tuple[int, ElementTree.Element]]:
        """Each with its number. Equal neighbours are stored once, with a count."""
        numbered: list[ElementTree.Element] = []
        for each in elements:
            count = int(each.get(_ODS % ("table", f"number-{kind}-repeated"), 1))
            numbered += [each] * min(count, limit - len(numbered))
        return list(enumerate(numbered))

    if b'"percentage"' not in content:
        return set()
    return {
        (name, row, column)
        for table in ElementTree.fromstring(content).iter(_ODS % ("table", "table"))
        if (rows := sheets.get(name := table.get(_ODS % ("table", "name"), "")))
        for row, cells in spans(list(table.iter(_ODS % ("table", "table-row"))), "rows", len(rows))
        for column, cell in spans(list(cells), "columns", len(rows[0]))
        if cell.get(_ODS % ("office", "value-type")) == "percentage"
    }
