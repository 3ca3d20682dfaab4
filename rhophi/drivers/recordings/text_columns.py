"""Recordings as text: a row for each sample and a column for each input."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.site.channels import CHANNEL_NAMES
from rhophi.core.site.source import SourceSettings
from rhophi.core.stream import Block, StreamInfo, to_unix_ns
from rhophi.drivers.recordings.recording import Reader, Recording, finite_runs, one_by_one
from rhophi.drivers.recordings.text_stream import plain_name, read_head_lines, read_lines
from rhophi.drivers.recordings.text_times import TimeColumn, find_time_column, start_ns, to_seconds
from rhophi.formats.table import describe_wrong_width
from rhophi.formats.table.cells import is_comment, join_wrapped, to_number
from rhophi.formats.table.layout import TableLayout, find_layout

_HEAD_BYTES = 1 << 17
_SMALLEST_BULK_LINES = 32
_TWO_NUMBERS = re.compile(r'(^|[\s,;|])"?[-+.]*\d[\d.,eEdD+-]*"?[\s,;|]+"?[-+.]*\d')

# A name keeps any other unit, so that a column in V/m cannot pass for one in mV/km.
_INPUT_NAMES = {
    f"{spelling}{unit}": name
    for name in CHANNEL_NAMES
    for spelling in (name, name.replace("h", "b"))
    for unit in (("", "_mv_km", "_mv_per_km", "_uv_m") if name.startswith("e") else ("", "_nt"))
}

_log = logging.getLogger(__name__)


def _recognises(path: Path) -> bool:
    return any(_TWO_NUMBERS.search(line[:200]) for line in read_head_lines(path, _HEAD_BYTES))


def _open_one(path: Path, settings: SourceSettings) -> Recording:
    head = join_wrapped(read_head_lines(path, _HEAD_BYTES))
    layout = find_layout(head, str(path), _INPUT_NAMES)
    spelled = [
        name if name.endswith(f"_{unit}") else f"{name}_{unit}".strip("_")
        for name, unit in zip(layout.names, layout.units, strict=True)
    ]
    body = [line for line in head[layout.body_start :] if line.strip() and not is_comment(line)]
    rows = _sound_rows(body[:-1], path, layout)
    times = find_time_column(spelled, rows, layout.text_columns, str(path))
    rate_hz = times.rate_hz(settings.sample_rate_hz, str(path)) if times else settings.sample_rate_hz
    if rate_hz is None:
        raise RhophiError(
            f"{path} does not state its sample rate; add sample_rate_hz to [source] in the site file"
        )
    anchor_ns = to_unix_ns(settings.start_time) if settings.start_time else None
    if anchor_ns is None and times and times.is_text:
        first = int(np.argmax(np.isfinite(rows[:, times.column])))
        if (first_ns := start_ns(layout.cells(body[first]), times.column)) is not None:
            anchor_ns = first_ns - round(first / rate_hz * 1e9)
    info = StreamInfo(
        description=str(path),
        sample_rate_hz=rate_hz,
        input_count=layout.column_count,
        anchor_ns=anchor_ns or 0,
        field_units=True,
        input_names=_input_names(spelled, path),
        input_units=tuple(map(_input_unit, spelled)),
    )
    recording = Recording(plain_name(path).stem, info, None, lambda: _blocks(path, layout, times, rate_hz))
    return recording if anchor_ns is None or settings.start_time else replace(recording, time_error_s=0.0)


def _sound_rows(lines: list[str], path: Path, layout: TableLayout) -> Floats:
    """No rows if one is damaged: reading the samples will name it."""
    with suppress(RhophiError):
        return _parse(lines, 0, path, layout)
    return np.empty((0, layout.column_count))


def _input_unit(spelled: str) -> str:
    name, _, unit = spelled.partition("_")
    if unit and spelled in _INPUT_NAMES:
        return "mV/km" if name.startswith("e") else "nT"
    return {"v": "V", "mv": "mV"}.get(unit, "")


def _input_names(spelled: list[str], path: Path) -> tuple[str, ...]:
    names = tuple(_INPUT_NAMES.get(name, name) for name in spelled)
    for name in CHANNEL_NAMES:
        if names.count(name) > 1:
            raise RhophiError(f"{path} has more than one column for {name}; rename all but one")
    return names


def _stretches(
    path: Path, layout: TableLayout, times: TimeColumn | None, rate_hz: float
) -> Iterator[tuple[int, Floats]]:
    """Rows that follow one another, and the number of rows that the times show to be missing before them."""
    # A row without a time, such as a row of totals, is no sample.
    words = list(layout.text_columns - ({times.column} if times and times.is_even else set()))
    before: Floats = np.full(2, np.nan)
    for rows in filter(len, _rows(path, layout)):
        missing: Floats = np.zeros(len(rows))
        if times:
            recent = np.append(before, rows[:, times.column])
            missing, before = times.rows_missing(recent, rate_hz)[1:], recent[-2:]
        rows[:, list(layout.text_columns)] *= 0
        rows[:, words] = 0  # so that the other columns keep their numbers
        for start, end in pairwise([*sorted({0, *np.flatnonzero(missing).tolist()}), len(rows)]):
            yield int(missing[start]), rows[start:end]


def _blocks(path: Path, layout: TableLayout, times: TimeColumn | None, rate_hz: float) -> Iterator[Block]:
    row_count = sample_count = end_index = missing_count = 0
    has_values = np.zeros(layout.column_count, dtype=bool)
    for missing, rows in _stretches(path, layout, times, rate_hz):
        row_count, missing_count = row_count + missing, missing_count + missing
        has_values |= np.isfinite(rows).any(axis=0)
        for block in finite_runs(row_count, np.ascontiguousarray(rows.T)):
            sample_count, end_index = sample_count + block.length, block.end_index
            yield block
        row_count += len(rows)
    if not sample_count:
        empty = f": column {np.argmin(has_values) + 1} is empty; remove it" if has_values.any() else ""
        raise RhophiError(f"{path} has no row with a number in every column{empty}")
    if missing_count:
        _log.warning("%s has gaps where its times jump, of %d samples in all", path, missing_count)
    if (empty_count := end_index - sample_count - missing_count) > 0:
        _log.warning("%s has gaps where a value is empty or NaN, in %d of its rows", path, empty_count)


def _rows(path: Path, layout: TableLayout) -> Iterator[Floats]:
    """Rows x columns. The last line is held back, because it may have been cut."""
    line_number, to_skip = layout.body_start + 1, layout.body_start
    recent: list[str] = []
    held: list[str] = []
    for lines in read_lines(path):
        skipped = min(to_skip, len(lines))
        lines, to_skip = held + lines[skipped:], to_skip - skipped
        lines, held = lines[:-1], lines[-1:]
        yield _parse(lines, line_number, path, layout)
        line_number += len(lines)
        recent = (recent + lines[-20:])[-20:]
    if not held or not held[0].strip():
        return
    try:
        last_row = _parse(held, line_number, path, layout)
    except RhophiError:
        last_row = None
    lacks_value = last_row is None or np.isnan(np.delete(last_row, list(layout.text_columns), 1)).any()
    if last_row is None or lacks_value or _breaks_the_pattern(held[0], recent, layout):
        _log.warning("%s is cut short in line %d; using the rows before it", path, line_number)
    else:
        yield last_row


def _breaks_the_pattern(last_line: str, recent: list[str], layout: TableLayout) -> bool:
    """Whether the last line lost digits. That shows only if the others share one length or precision."""

    def decimals(line: str) -> int:
        return len("".join(layout.cells(line)[-1:]).partition(layout.decimal_mark)[2])

    return len(recent) >= 10 and any(
        len(sizes := set(map(measure, recent))) == 1 and measure(last_line) < sizes.pop()
        for measure in (len, decimals)
    )


def _parse(lines: list[str], first_line_number: int, path: Path, layout: TableLayout) -> Floats:
    """In bulk where possible; halving finds the few lines that need a closer look."""
    if len(lines) < _SMALLEST_BULK_LINES:
        numbered = enumerate(lines, first_line_number)
        rows = [
            _parse_line(line, n, path, layout)
            for n, line in numbered
            if line.strip() and not is_comment(line)
        ]
        return np.array(rows, dtype=np.float64).reshape(-1, layout.column_count)
    if (bulk := _parse_in_bulk(lines, layout)) is not None:
        return bulk
    half = len(lines) // 2
    upper = _parse(lines[:half], first_line_number, path, layout)
    return np.concatenate([upper, _parse(lines[half:], first_line_number + half, path, layout)])


def _parse_in_bulk(lines: list[str], layout: TableLayout) -> Floats | None:
    if not lines[0].strip() or is_comment(lines[0]):
        return None
    if layout.text_columns and any(map(is_comment, lines)):
        return None
    if layout.delimiter and lines[0].endswith(layout.delimiter):
        lines = [line.removesuffix(layout.delimiter) or line for line in lines]
    if layout.decimal_mark == ",":
        text = "\n".join(lines)
        if layout.delimiter == "," or "." in text:
            return None
        lines = text.replace(",", ".").split("\n")
    texts: dict[int | str, Callable[[str], float]] = dict.fromkeys(layout.text_columns, to_seconds)
    try:
        rows = np.loadtxt(lines, delimiter=layout.delimiter, comments=None, ndmin=2, converters=texts or None)
    except ValueError:
        return None
    return rows if rows.shape[1] == layout.column_count else None


def _parse_line(line: str, line_number: int, path: Path, layout: TableLayout) -> list[float]:
    """A column of text reads as the seconds of its times, or else as NaN."""
    cells = layout.cells(line)
    if not any(cells):
        return [np.nan] * layout.column_count
    if len(cells) != layout.column_count:
        raise RhophiError(f"{path}, line {line_number} {describe_wrong_width(cells, layout)}")
    try:
        return [
            to_seconds(cell) if column in layout.text_columns else to_number(cell, layout.decimal_mark)
            for column, cell in enumerate(cells)
        ]
    except ValueError as error:
        raise RhophiError(f"{path}, line {line_number}: {error}") from error


TEXT_COLUMNS = Reader("text with two or more columns of numbers", _recognises, one_by_one(_open_one))
