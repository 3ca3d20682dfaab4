"""The table `repeats`: each principal reading against the same one of an earlier visit."""

import math
from typing import NamedTuple

from rhophi.core.observation import SOUNDING_ELEMENTS
from rhophi.core.report import Report
from rhophi.core.tables.readings import Reading, RepeatRow
from rhophi.core.units import phase_deg

_REPEAT_SIGMAS = 3.0
_REPEAT_FLOOR = 0.005  # of |Z|: 1 % in rho_a or 0.3 degrees, which no field repeat is expected to beat


class EarlierVisit(NamedTuple):
    number: int
    readings: list[Reading]


def with_repeats(report: Report, earlier: EarlierVisit | None) -> Report:
    if earlier is None:
        return report
    any_method = {(each.frequency_hz, each.element): each for each in earlier.readings}
    same_method = {(each.frequency_hz, each.element, each.method): each for each in earlier.readings}
    rows = []
    for now in report.readings:
        key = (now.frequency_hz, now.element)
        then = same_method.get((*key, now.method), any_method.get(key))
        if now.element in SOUNDING_ELEMENTS and then and (row := _compared(then, now, earlier.number)):
            rows.append(row)
    return report.with_rows(rows)


def _compared(then: Reading, now: Reading, earlier_visit: int) -> RepeatRow | None:
    if then.value is None or now.value is None or not then.std or not now.std:
        return None
    ratio, distance = now.value / then.value, abs(now.value - then.value)
    # The distance spans two parts, the real and the imaginary, and `std` is that of each.
    sigmas = distance / math.hypot(then.std, now.std) / math.sqrt(2)
    return RepeatRow(
        now.frequency_hz,
        now.label,
        now.method,
        now.element,
        earlier_visit,
        rho_a_change_percent=100 * (abs(ratio) ** 2 - 1),
        phase_change_deg=phase_deg(ratio),
        sigmas=sigmas,
        agrees=sigmas <= _REPEAT_SIGMAS or distance <= _REPEAT_FLOOR * abs(then.value),
    )
