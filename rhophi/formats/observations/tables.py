"""Readings in CSV, Geosoft XYZ and workbooks."""

import csv
import io
import logging
import re
from bisect import bisect
from pathlib import Path
from typing import NamedTuple

from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.formats.observations.columns import MEANINGS, TableColumn, find_columns
from rhophi.formats.observations.rows import holds_readings, to_observations
from rhophi.formats.table import Table, parse_table

_MAX_SHEET_CELLS = 20_000_000
_LINE_RECORD = re.compile(r"\s*(?:line|tie|trend)\s+([^\s,;]*\d[^\s,;]*)[\s,;]*", re.IGNORECASE)
_SUMMARY = re.compile(r'[\s"]*(total|sum|mean|average|median)[ ":]*[,;|\t]', re.IGNORECASE)
_DUMMY = re.compile(r"(?<![^\s,;])\*+(?![^\s,;])")
_PERCENT_SIGN = re.compile(r"(?<=[^\W\d])[ _]?[(\[/]?%[)\]]?")
_FREQUENCY_WORD = re.compile(r"freq|fréq|frek|taajuus|transmitter", re.IGNORECASE)
_FREQUENCY = re.compile(
    r"(?<![\w.,])(\d+(?:[.,]\d+)?) ?(k?hz)\b|(?<![\w.,])(\d\d[.,]\d+)[\s,;]*$", re.IGNORECASE
)

_log = logging.getLogger(__name__)


class _Sheet(NamedTuple):
    table: Table
    columns: dict[str, TableColumn]
    lines: list[str] | None  # each row's, if there are Geosoft `Line` records
    notes: list[str]  # the comments and the text above the rows

    def observations(self, path: Path, line: str, frequency_hz: float | None) -> list[Observation]:
        if frequency_hz is None and not {"frequency_hz", "period_s"} & set(self.columns):
            frequency_hz = _noted_frequency_hz(self.notes, self.table.origin)
        return to_observations(
            self.table, self.columns, Observation(path.stem, line, frequency_hz), self.lines
        )


def parse_text_table(
    text: str, path: Path, frequency_hz: float | None, columns: str | None
) -> list[Observation]:
    return _parse(text, str(path), columns).observations(path, "", frequency_hz)


def read_workbook(path: Path, frequency_hz: float | None, columns: str | None) -> list[Observation]:
    """Every sheet that holds readings. Of several, each is a line unless it has a column for that."""
    sheets, refusals = {}, []
    for name, text in _sheets_as_csv(path).items():
        try:
            sheets[name] = _parse(text, f"{path}, sheet {name}", columns)
        except RhophiError as error:
            refusals.append(error)
    if not sheets:
        raise refusals[0] if refusals else RhophiError(f"{path} is empty; check the file")
    for refusal in refusals:
        _log.warning("a sheet is left out: %s", refusal)
    return [
        each
        for name, sheet in sheets.items()
        for each in sheet.observations(path, name if len(sheets) > 1 else "", frequency_hz)
    ]


def _sheets_as_csv(path: Path) -> dict[str, str]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = {}
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            row_count, column_count = (each + 1 for each in sheet.end or (0, 0))
            if row_count * column_count > _MAX_SHEET_CELLS:
                raise RhophiError(
                    f"{path}, sheet {name} reaches row {row_count} and column {column_count}, which is over "
                    f"{_MAX_SHEET_CELLS:,} cells; remove stray cells, or save it as CSV"
                )
            sheets[name] = sheet.to_python(False)
    except (CalamineError, OSError) as error:
        raise RhophiError(f"cannot read the workbook {path}: {error}; check it, or save it as CSV") from error
    texts = {}
    for name, rows in sheets.items():
        out = io.StringIO()
        csv.writer(out, lineterminator="\n").writerows(
            [f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).split()) for cell in row]
            for row in rows
        )
        if rows:
            texts[name] = out.getvalue()
    return texts


def _parse(text: str, origin: str, columns: str | None) -> _Sheet:
    rows = (_DUMMY.sub("nan", text) if "*" in text else text).split("\n")
    starts, names = [], [""]
    for index, row in enumerate(rows):
        if record := _LINE_RECORD.fullmatch(row):
            starts.append(index)
            names.append(record[1])
            rows[index] = ""
        elif _SUMMARY.match(row):
            _log.warning("%s, line %d is a summary and not a reading, so it is left out", origin, index + 1)
            rows[index] = ""
        elif row.lstrip().startswith("/"):
            rows[index] = "/" + row.lstrip()
        if "%" in row:  # a name loses its punctuation, and this sign is a unit
            rows[index] = _PERCENT_SIGN.sub("_percent", rows[index])
    table = parse_table("\n".join(rows), origin, MEANINGS)
    lines = [names[bisect(starts, number - 1)] for number in table.line_numbers] if starts else None
    if not holds_readings(found := find_columns(table, columns)):
        raise _no_readings(table)
    notes = [row for row in rows if row.startswith("//")] + rows[: table.layout.body_start]
    return _Sheet(table, found, lines, notes)


def _noted_frequency_hz(notes: list[str], origin: str) -> float | None:
    """The frequency that the comments name, if only one. In a VLF survey a bare 14 to 82 is in kHz."""
    is_vlf = any("vlf" in note.lower() for note in notes)
    noted = {}
    for note in notes:
        is_named = _FREQUENCY_WORD.search(note) is not None
        for number, unit, bare in _FREQUENCY.findall(note):
            in_khz = unit.lower() != "hz"
            value = float((number or bare).replace(",", "."))
            if (is_named and unit) or (is_vlf and in_khz and (is_named or unit) and 14 < value < 82):
                noted[round(value * (1000 if in_khz else 1), 9)] = note.strip("/#,; \t")
    if len(noted) != 1:
        return None
    frequency_hz, note = noted.popitem()
    _log.info("%s: %g Hz, from the comment %r (--frequency overrides it)", origin, frequency_hz, note)
    return frequency_hz


def _no_readings(table: Table) -> RhophiError:
    has = f"the columns {', '.join(table.names)}" if table.names else "no headings"
    return RhophiError(
        f"{table.origin} has {has}, and none is known as a resistivity or a tipper; name the "
        f"{table.layout.column_count} columns in order, as in --columns x,y,station,rho_a,phase_deg"
    )
