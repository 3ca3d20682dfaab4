"""Station names. In L2-040 the last number is the station's and what stands before it names the line."""

import re
from collections.abc import Iterable
from unicodedata import category

from rhophi.core.errors import RhophiError

MAX_STATION_NAME_LENGTH = 80
_LAST_NUMBER = re.compile(r"(.*?)([0-9]+)([^0-9]*)")


def check_station_name(name: str) -> str:
    """For pydantic, hence the ValueError."""
    if not 0 < len(name.strip()) <= MAX_STATION_NAME_LENGTH or any(category(c) in ("Cc", "Cs") for c in name):
        raise ValueError(f"a station's name is one line of 1 to {MAX_STATION_NAME_LENGTH} characters")
    return name.strip()


def line_of(name: str) -> str:
    parts = _LAST_NUMBER.fullmatch(name)
    return parts[1].rstrip(" -_/.:") if parts else ""


def following_name(name: str, step: int = 1) -> str:
    """The last number steps and keeps its width: L2-009 is followed by L2-010."""
    parts = _LAST_NUMBER.fullmatch(name)
    if parts is None:
        return f"{name}-2"
    number = int(parts[2]) + step
    if number < 0:
        raise RhophiError(f"stepping by {step} from {name} goes below zero; give the next station's name")
    if number > 10**MAX_STATION_NAME_LENGTH:
        raise RhophiError(f"the number after {name} is too long; give the next station's name")
    return f"{parts[1]}{number:0{len(parts[2])}d}{parts[3]}"


def on_following_line(name: str) -> str:
    """The same number on the next line: L2-001 gives L3-001, and a name without a line starts L2."""
    line = line_of(name)
    if not line:
        return f"L2-{name}"
    if _LAST_NUMBER.fullmatch(line) is None:
        return f"{line}2-{name.removeprefix(line).lstrip(' -_/.:')}"
    return following_name(line) + name.removeprefix(line)


def stations_named(names: Iterable[str], stations: Iterable[str]) -> dict[str, str]:
    """Which station each name in another file means. `l2 40` is L2-040, unless either has a twin."""
    names, stations = set(names), set(stations)
    alike: dict[tuple[str, ...], list[str]] = {}
    for station in stations - names:
        alike.setdefault(_loosely(station), []).append(station)
    meant = {name: own[0] for name in names - stations if len(own := alike.get(_loosely(name), [])) == 1}
    return meant | {name: name for name in names & stations}


def _loosely(name: str) -> tuple[str, ...]:
    """Without case, leading zeros and separators. A plus or minus sign before a number is kept."""
    parts = re.findall(r"\+|(?<![^\W_])-(?=\d)|\d+|[^\d\s_/.:+-]+", name.casefold())
    return tuple(part.lstrip("0") for part in parts)
