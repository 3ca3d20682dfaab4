"""Whether two parts of a visit were measured with the sensors in one place."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from rhophi.core.flags import Flag, spoiling
from rhophi.core.observation import SOUNDING_ELEMENTS
from rhophi.core.report import Report
from rhophi.core.tables.wires import MutualRow

_HARMLESS_CHANGE = 0.025  # of |Z|; a value is wrong from 5 % in rho_a
_SIGMAS = 4.0  # noise passes this once in 3000 complex values
_TELLING_ERROR = 0.05  # of |Z|. Two values that agree within larger errors than this prove little
_CLOSE_ERROR = 0.015  # with errors this small, a change that matters would have shown
_MIN_FREQUENCIES = 3  # or all that there are

# These come of a cable that was put back the wrong way, which is no reason to pass over the value.
_SIGNS_OF_CHANGE = (Flag.MISWIRED, Flag.IMPLAUSIBLE)


class _Value(NamedTuple):
    kind: tuple[str, str]  # the method and the element
    frequency_hz: float
    value: complex
    std: float


def compare_parts(before: Sequence[Report], after: Sequence[Report]) -> Literal["moved", "same"] | None:
    """None while the readings cannot tell.

    Another place, or a dipole laid anew, changes an element at most of its frequencies. Noise and bias
    change a few.
    """
    earlier = {(each.kind, each.frequency_hz): each for each in _values(before)}
    pairs: defaultdict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    for now in _values(after):
        if then := earlier.get((now.kind, now.frequency_hz)):
            size = max(abs(then.value), abs(now.value))
            pairs[now.kind].append((abs(now.value - then.value) / size, math.hypot(now.std, then.std) / size))
    is_close = []
    for kind in {each.kind for each in earlier.values()}:
        needed = min(_MIN_FREQUENCIES, sum(each.kind == kind for each in earlier.values()))
        changed = [change > _HARMLESS_CHANGE + _SIGMAS * error for change, error in pairs[kind]]
        steady = [error for (_, error), differs in zip(pairs[kind], changed, strict=True) if not differs]
        if sum(changed) >= max(needed, sum(error < _TELLING_ERROR for error in steady)):
            return "moved"
        is_close.append(sum(error < _CLOSE_ERROR for error in steady) >= needed and not any(changed))
    return "same" if is_close and all(is_close) else None


def _values(reports: Iterable[Report]) -> Iterator[_Value]:
    for report in reports:
        for row in report.readings:
            is_usable = row.element in SOUNDING_ELEMENTS and not spoiling(row.flags, _SIGNS_OF_CHANGE)
            if is_usable and row.value and row.std:
                yield _Value((row.method, row.element), row.frequency_hz, row.value, row.std)
        for wire in report.rows(MutualRow):
            value = complex(wire.mutual_re_ohm or 0, wire.mutual_im_ohm or 0)
            if value and wire.mutual_std_ohm and not spoiling(wire.flags, _SIGNS_OF_CHANGE):
                yield _Value(("wires", ""), wire.frequency_hz, value, wire.mutual_std_ohm)
