"""The line that a LEMI-424 writes each second, to a file or a serial port."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

from rhophi.core.position import Position

SAMPLE_RATE_HZ = 1.0
INPUT_NAMES = ("hx", "hy", "hz", "ex", "ey", "e3", "e4")  # E1 and E2 are taken as ex and ey

_FIELD_COUNT = 24


@dataclass(frozen=True)
class Lemi424Line:
    time_s: int  # Unix time
    values: tuple[float, ...]  # in the order of INPUT_NAMES, in nT and mV/km
    position: Position | None  # if the GPS has a fix


def parse_lemi424_line(line: str) -> Lemi424Line | None:
    """None for anything but a whole, sound line."""
    fields = line.split()
    if len(fields) != _FIELD_COUNT:
        return None
    try:
        year, month, day, hour, minute, second = map(int, fields[:6])
        time_s = int(datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp())
        values = tuple(map(float, fields[6:9] + fields[11:15]))
        position = Position(
            _degrees(fields[17], fields[18]), _degrees(fields[19], fields[20]), float(fields[16])
        )
        has_fix = int(fields[22]) > 0
    except (ValueError, OverflowError):
        return None
    return Lemi424Line(time_s, values, position if has_fix else None) if math.isfinite(sum(values)) else None


def _degrees(degrees_and_minutes: str, hemisphere: str) -> float:
    degrees, minutes = divmod(float(degrees_and_minutes), 100)
    return (-1 if hemisphere.upper() in ("S", "W") else 1) * (degrees + minutes / 60)
