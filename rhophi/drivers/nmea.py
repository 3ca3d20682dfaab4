"""What one NMEA 0183 sentence says about position and time, whichever system of satellites it comes from."""

from datetime import time
from typing import Any, NamedTuple

import pynmea2

from rhophi.core.position import Position

_MAX_ELEVATION_M = 1e5
# Autonomous, differential, float RTK, precise, RTK. Not dead reckoning, a typed position or a simulator.
_MEASURED_MODES = frozenset("ADFPR")
_MEASURED_QUALITIES = range(1, 6)  # the same, as GGA numbers them


class Sentence(NamedTuple):
    talker: str = ""  # GP, GN, GL, GA, GB and so on
    kind: str = ""
    position: Position | None = None
    denies_fix: bool = False
    time_of_day_s: float | None = None  # UTC. Without a fix, this and the next are the receiver's guess
    unix_s: float | None = None


def parse_sentence(line: bytes) -> Sentence | None:
    """None for anything damaged: the next one comes in a second."""
    try:
        parsed = pynmea2.parse(line[line.rindex(b"$") :].decode("ascii").strip(), check=True)
        if not isinstance(parsed, pynmea2.GGA | pynmea2.GLL | pynmea2.GNS | pynmea2.RMC | pynmea2.ZDA):
            return Sentence()
        sentence = Sentence(parsed.talker, parsed.sentence_type)
        if not isinstance(parsed, pynmea2.ZDA):
            if not _has_fix(parsed):
                return sentence._replace(denies_fix=True)
            sentence = sentence._replace(position=_position(parsed))
        if not isinstance(stamp := parsed.timestamp, time):
            return sentence
        is_dated = isinstance(parsed, pynmea2.RMC | pynmea2.ZDA) and parsed.datestamp
        return sentence._replace(
            time_of_day_s=3600 * stamp.hour + 60 * stamp.minute + stamp.second + stamp.microsecond / 1e6,
            unix_s=parsed.datetime.timestamp() if is_dated else None,
        )
    except (ValueError, TypeError, AttributeError, IndexError, OverflowError):
        return None


def _has_fix(parsed: Any) -> bool:
    """pynmea2's is_valid heeds the navigational status of NMEA 4.10, where u-blox always sends V."""
    if isinstance(parsed, pynmea2.GGA):
        return parsed.gps_qual in _MEASURED_QUALITIES
    if isinstance(parsed, pynmea2.GNS):  # one letter for each system
        return not _MEASURED_MODES.isdisjoint(parsed.mode_indicator)
    mode = parsed.mode_indicator if isinstance(parsed, pynmea2.RMC) else parsed.faa_mode
    return parsed.status == "A" and (not mode or mode in _MEASURED_MODES)  # there is none before NMEA 2.3


def _position(parsed: Any) -> Position | None:
    # pynmea2 gives 0 degrees for what is missing.
    if not (parsed.lat and parsed.lon and parsed.lat_dir in ("N", "S") and parsed.lon_dir in ("E", "W")):
        return None
    if abs(parsed.latitude) > 90 or abs(parsed.longitude) > 180:
        return None
    has_height = isinstance(parsed, pynmea2.GGA | pynmea2.GNS) and parsed.altitude not in (None, "")
    is_possible = has_height and abs(float(parsed.altitude)) < _MAX_ELEVATION_M
    return Position(parsed.latitude, parsed.longitude, float(parsed.altitude) if is_possible else None)
