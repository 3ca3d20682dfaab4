"""The column of times in a text recording: the rate and start that it states, and its gaps."""

import logging
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.limits import TIMES_NS
from rhophi.core.stream import to_unix_ns

_TIME_NAME = re.compile(r"(?:t|time|timestamp|elapsed|elapsed_time)(?:_(\w+))?|((?:milli)?sec\w*)")
_SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "usec"), 1e-6),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
    **dict.fromkeys(("d", "days"), 86400.0),
    "ns": 1e-9,
}
_TIME_OF_DAY = re.compile(r"(?<![\d:])(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
_HALF_DAY_S = 43_200  # a clock of 12 or 24 hours starts again after a multiple of this

_FEWEST_ROWS = 8
_SAME_RATE = 0.01  # relative; 1 % in rho_a
_LONGEST_GAP_S = 1e8  # three years; a longer jump is a clock being set

_log = logging.getLogger(__name__)


def to_seconds(cell: str) -> float:
    """Since 1970 for an ISO date and time, else since midnight. NaN without a time of day."""
    if (found := _TIME_OF_DAY.search(cell)) is None:
        return math.nan
    with suppress(ValueError):
        return to_unix_ns(datetime.fromisoformat(cell.strip(' "'))) / 1e9
    return 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3].replace(",", "."))


def _steps(times: Floats, is_text: bool) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(times)
        return np.where(is_text & (times[1:] < 2 * _HALF_DAY_S), steps % _HALF_DAY_S, steps)


def _jumps(steps: Floats, step: float) -> Booleans:
    """Rounded or late stamps make odd steps too, but not between two even ones."""
    is_even = np.pad(np.abs(steps - step) < 0.1 * step, 1, constant_values=True)
    return np.asarray(((steps > 1.75 * step) | (steps < 0)) & is_even[:-2] & is_even[2:])


@dataclass(frozen=True)
class TimeColumn:
    column: int
    is_text: bool
    step: float  # from row to row, in its own unit
    step_doubt: float  # relative, from the rounding of its values
    unit_s: float | None  # None unless it states a unit
    is_even: bool  # every row has a time of its own, so a missing row shows
    is_named: bool

    def rate_hz(self, stated_hz: float | None, origin: str) -> float | None:
        """Its own where that is certain. A disagreement with the site file's is said."""
        units_s = [self.unit_s] if self.unit_s else _SECONDS_IN.values()
        tolerance = _SAME_RATE + self.step_doubt
        if stated_hz and any(abs(self.step * each * stated_hz - 1) <= tolerance for each in units_s):
            return stated_hz
        own_hz = float(f"{1 / self.step / self.unit_s:.5g}") if self.unit_s and self.is_even else None
        may_count_rows = not self.is_named and self.step == 1
        if stated_hz and not may_count_rows:
            step = f"{self.step * self.unit_s:.4g} s" if self.unit_s else f"{self.step:.4g}"
            found = f"the time column of {origin} steps by {step}, but the site file says {stated_hz:g} Hz"
            if own_hz:
                _log.warning("%s; using the column's %g Hz", found, own_hz)
            else:
                _log.warning("%s; if the column is right, correct sample_rate_hz, or rho_a is wrong", found)
        return own_hz or stated_hz

    def rows_missing(self, times: Floats, rate_hz: float) -> Floats:
        """Between each two of these rows. A step back in time counts as one, so that no window spans it."""
        steps = _steps(times, self.is_text)
        with np.errstate(over="ignore"):
            counts = np.round(steps / self.step) - 1
        counts[~((counts > 0) & (counts < _LONGEST_GAP_S * rate_hz))] = 1
        return np.where(_jumps(steps, self.step) & self.is_even, counts, 0)


def find_time_column(
    names: Sequence[str], rows: Floats, text_columns: frozenset[int], origin: str
) -> TimeColumn | None:
    """From a file's first rows, with text as `to_seconds` gives it. Without a header, column 1 is tried."""
    for column in range(rows.shape[1] if len(rows) >= _FEWEST_ROWS else 0):
        is_text = column in text_columns
        named = _TIME_NAME.fullmatch(names[column]) if names else None
        unit = (named[1] or named[2] or "") if named else None
        if not (is_text or unit == "" or unit in _SECONDS_IN or (column == 0 and not names)):
            continue
        steps = _steps(rows[:, column], is_text)
        steps = steps[np.abs(steps) < 1e100]
        if len(steps) < _FEWEST_ROWS - 1:
            continue
        usual = float(np.median(steps))
        unit_s = 1.0 if is_text else _SECONDS_IN.get(unit or "")
        if usual < 0 and np.all(steps < 0) and (unit_s or named):
            raise RhophiError(f"the times in {origin} run backwards, which turns every phase; sort its rows")
        kept = steps[~_jumps(steps, usual)]
        # Where one step in a hundred is long, that is rounding.
        is_even = len(steps) - len(kept) <= 1 + len(steps) / 200 and bool(
            np.all(abs(kept - usual) < 0.6 * usual)
        )
        steps = kept if is_even else steps
        if steps.sum() > 1e-100 and (is_even or is_text or named):
            doubt = float(np.ptp(steps) / steps.sum())
            return TimeColumn(
                column, is_text, float(steps.mean()), doubt, unit_s, is_even, bool(is_text or named)
            )
    if len(rows) >= _FEWEST_ROWS and (unread := [name for name in names if name.startswith("time")]):
        _log.warning(
            "the column %s of %s is not understood, so it cannot confirm the rate", unread[0], origin
        )
    return None


def start_ns(first_cells: Sequence[str], column: int) -> int | None:
    """From an ISO date and time, in this column or in it and the one before."""
    for text in (first_cells[column], " ".join(first_cells[max(column - 1, 0) : column + 1])):
        with suppress(ValueError):
            if (unix_ns := to_unix_ns(datetime.fromisoformat(text.replace("/", "-")))) in TIMES_NS:
                return unix_ns
    return None
