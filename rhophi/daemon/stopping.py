"""When a visit has measured enough."""

import math
from collections.abc import Iterable

from rhophi.core.flags import Flag
from rhophi.core.observation import SOUNDING_ELEMENTS
from rhophi.core.site.station import StationSettings
from rhophi.core.tables.readings import Reading

_MIN_LENGTH_FOR_TARGET_S = 3.0  # an error bar from fewer frames can be small by luck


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
