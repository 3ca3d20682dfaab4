"""Judging a visit's readings: whether they are precise enough, and whether they repeat earlier ones."""

import math
from collections.abc import Iterable, Sequence

from rhophi.core.flags import Flag
from rhophi.core.observation import SOUNDING_ELEMENTS
from rhophi.core.reading import Reading, Row
from rhophi.core.site.station import StationSettings
from rhophi.core.units import phase_deg

_MIN_LENGTH_FOR_TARGET_S = 3.0  # an error bar from fewer frames can be small by luck
_REPEAT_SIGMAS = 3.0
_REPEAT_FLOOR = 0.005  # of |Z|: 1 % in rho_a or 0.3 degrees, which no field repeat is expected to beat


def reason_to_stop(settings: StationSettings, measured_s: float, readings: Iterable[Reading]) -> str | None:
    target_percent = settings.target_percent
    if target_percent and measured_s >= _MIN_LENGTH_FOR_TARGET_S and _meets_target(readings, target_percent):
        return "target"
    return "time_limit" if measured_s >= (settings.max_length_s or math.inf) else None


def _meets_target(readings: Iterable[Reading], target_percent: float) -> bool:
    """A transmitter that is off the air cannot hold the station up, nor can a tensor where there is `zs`."""
    principal = [reading for reading in readings if reading.element in SOUNDING_ELEMENTS]
    scalars = [reading for reading in principal if reading.element == "zs"]
    # A frequency of a schedule whose turn has not come is both without signal and settling.
    wanted = [
        each
        for each in scalars or principal
        if Flag.NO_SIGNAL not in each.flags or Flag.SETTLING in each.flags
    ]
    return bool(wanted) and all(_is_within(reading, target_percent) for reading in wanted)


def _is_within(reading: Reading, percent: float) -> bool:
    if reading.rho_a is None or reading.rho_a_std is None or Flag.SETTLING in reading.flags:
        return False
    return reading.rho_a_std <= percent / 100 * reading.rho_a


def repeat_rows(readings: Sequence[Reading], earlier_visit: int, earlier: Sequence[Reading]) -> list[Row]:
    """Each principal reading against the same one of an earlier visit."""
    before = {(each.frequency_hz, each.element): each for each in earlier}
    same_method = {(each.frequency_hz, each.element, each.method): each for each in earlier}
    rows: list[Row] = []
    for now in readings:
        key = (now.frequency_hz, now.element)
        then = same_method.get((*key, now.method), before.get(key))
        if now.element in SOUNDING_ELEMENTS and then is not None and (change := _change(then, now)):
            identity: Row = {"frequency_hz": now.frequency_hz, "label": now.label, "method": now.method}
            identity |= {"element": now.element, "earlier_visit": earlier_visit}
            rows.append(identity | change)
    return rows


def _change(then: Reading, now: Reading) -> Row | None:
    if then.value is None or now.value is None or not then.std or not now.std:
        return None
    ratio, distance = now.value / then.value, abs(now.value - then.value)
    sigmas = distance / math.hypot(then.std, now.std) / math.sqrt(2)
    return {
        "rho_a_change_percent": 100 * (abs(ratio) ** 2 - 1),
        "phase_change_deg": phase_deg(ratio),
        "sigmas": sigmas,
        "agrees": sigmas <= _REPEAT_SIGMAS or distance <= _REPEAT_FLOOR * abs(then.value),
    }
