"""Readings in CSV, Geosoft XYZ and workbooks."""

import logging
import re
from bisect import bisect
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

from rhophi.core.errors import RhophiError
from rhophi.core.formatting import some_of
from rhophi.core.observation import Observation
from rhophi.formats.observations.columns import HEADINGS, find_columns
from rhophi.formats.observations.conventions import in_our_terms, states_minus_iwt
from rhophi.formats.observations.missing import MissingCodes, declared_codes
from rhophi.formats.observations.places import FileReadings
from rhophi.formats.observations.rows import holds_readings, to_observations
from rhophi.formats.observations.workbooks import WORKBOOK_SUFFIXES, sheets_as_csv
from rhophi.formats.table import Table, parse_table
from rhophi.formats.table.quantities import TableColumn, Vocabulary
from rhophi.formats.table.stacked import stacked_tables
from rhophi.formats.table.units import is_unit

_Read = TypeVar("_Read")

_LINE_RECORD = re.compile(r"\s*(?:line|tie|trend)\s+([^\s,;]*\d[^\s,;]*)[\s,;]*", re.IGNORECASE)
_SUMMARY = re.compile(r'[\s"]*(total|sum|mean|average|median)[ ":]*[,;|\t]', re.IGNORECASE)
_DUMMY = re.compile(r"(?<![^\s,;])\*+(?![^\s,;])")
_PERCENT_SIGN = re.compile(r"(?<![^\s,;|\"])([^\s,;|\"%]*[^\W\d]) %")
_FREQUENCY_WORD = re.compile(r"freq|fréq|frek|taajuus|transmitter", re.IGNORECASE)
_FREQUENCY = re.compile(
    r"(?<![\w.,])(\d+(?:[.,]\d+)?) ?(k?hz)\b|(?<![\w.,])(\d\d[.,]\d+)[\s,;]*$", re.IGNORECASE
)

_log = logging.getLogger(__name__)


class Sheet(NamedTuple):
    """One table of a file, with what stands around it."""

    table: Table
    name: str  # of a workbook's sheet
    lines: list[str] | None  # each row's, if there are Geosoft `Line` records
    notes: list[str]  # the comments and the text above the rows

    def missing_codes(self) -> MissingCodes:
        return MissingCodes(self.table.origin, declared_codes(self.notes))

    def say_unused(self, columns: dict[str, TableColumn]) -> None:
        used = {column.number for column in columns.values()}
        unused = [name for at, name in enumerate(self.table.layout.headings) if name and at not in used]
        if unused and "flags" not in columns:  # our own tables hold much that follows from the rest
            _log.info("%s: columns that are not used: %s", self.table.origin, some_of(unused))


def read_sheets(
    texts: dict[str, str], path: Path, headings: Vocabulary, read: Callable[[Sheet], _Read]
) -> list[tuple[Sheet, _Read]]:
    """Every table that `read` accepts; one that it refuses costs only itself. `texts` are by sheet."""
    found, refusals = [], []
    for name, text in texts.items():
        origin = f"{path}, sheet {name}" if path.suffix.lower() in WORKBOOK_SUFFIXES else str(path)
        rows, starts, line_names = _tidied(text, origin)
        spans = stacked_tables(rows, headings)
        above: list[str] = []
        for span in spans:
            own, where = (
                rows[span.start : span.stop],
                f"the table below line {span.start}" if span.start else "",
            )
            try:
                table = parse_table(
                    "\n".join(own) + "\n" * (span.stop < len(rows)),
                    origin,
                    headings,
                    first_line=span.start + 1,
                )
                lines = [line_names[bisect(starts, at - 1)] for at in table.line_numbers] if starts else None
                notes = [row for row in own if row.startswith("//")] + own[: table.layout.body_start]
                sheet = Sheet(table, name, lines, notes if _names_frequency(notes) else notes + above)
                above = above or notes
                found.append((sheet, read(sheet)))
            except RhophiError as error:
                refusals.append((where or ("a sheet" if len(spans) == 1 else "the first table"), error))
    if not found:
        raise refusals[0][1] if refusals else RhophiError(f"{path} is empty; check the file")
    for what, refusal in refusals:
        _log.warning("%s is left out: %s", what, refusal)
    return found


def parse_text_table(text: str, path: Path, frequency_hz: float | None, columns: str | None) -> FileReadings:
    return _readings({"": text}, path, frequency_hz, columns)


def read_workbook(path: Path, frequency_hz: float | None, columns: str | None) -> FileReadings:
    return _readings(sheets_as_csv(path), path, frequency_hz, columns)


def _readings(
    texts: dict[str, str], path: Path, frequency_hz: float | None, given: str | None
) -> FileReadings:
    """Each of several sheets is a line, unless a column names one. So are tables that repeat stations."""

    def read(sheet: Sheet) -> list[Observation]:
        table, origin = sheet.table, sheet.table.origin
        if not holds_readings(columns := find_columns(table, given, sheet.notes)):
            raise _no_readings(table)
        is_stated = frequency_hz is not None or bool({"frequency_hz", "period_s"} & set(columns))
        defaults = Observation(
            path.stem, "", frequency_hz if is_stated else _noted_frequency_hz(sheet.notes, origin)
        )
        observations = to_observations(table, columns, defaults, sheet.missing_codes(), sheet.lines)
        if not given:
            sheet.say_unused(columns)
        return in_our_terms(observations, origin, states_minus_iwt("\n".join(sheet.notes)))

    tables = read_sheets(texts, path, HEADINGS, read)
    if len(tables) == 1:
        return FileReadings(path, tables[0][1])
    has_sheets = len({sheet.name for sheet, _ in tables}) > 1
    keys = [{(sheet.name, *each[:4]) for each in own} for sheet, own in tables]
    repeats = len(set().union(*keys)) < sum(map(len, keys))
    if repeats:
        _log.info("%s: its tables repeat stations, so each is taken as a line", path)
    observations = []
    for number, (sheet, own) in enumerate(tables, 1):
        line = " ".join([sheet.name] * has_sheets + [f"table {number}"] * repeats)
        observations += [each if each.line else each._replace(line=line) for each in own]
    return FileReadings(path, observations)


def _tidied(text: str, origin: str) -> tuple[list[str], list[int], list[str]]:
    """The rows as the reader of tables wants them; where Geosoft's lines start; and their names, after ""."""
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
        if " %" in row:  # between blanks, the sign after a name is no column of its own
            rows[index] = _PERCENT_SIGN.sub(lambda it: it[0] if is_unit(it[1]) else f"{it[1]}%", rows[index])
    return rows, starts, names


def _names_frequency(notes: list[str]) -> bool:
    return any(unit for note in notes for _, unit, _ in _FREQUENCY.findall(note))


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
