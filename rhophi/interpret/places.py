"""Stations that lack the place which their neighbours have."""

import logging
from collections.abc import Sequence

from rhophi.core.formatting import some_of
from rhophi.core.observation import Observation

# In the order in which `earth.lines` prefers them. A lone coordinate counts only where no pair does.
_KINDS = (
    (("distance_m",), ("easting_m", "northing_m"), ("latitude_deg", "longitude_deg")),
    (("easting_m",), ("northing_m",)),
)

_log = logging.getLogger(__name__)


def with_places(observations: Sequence[Observation]) -> list[Observation]:
    """Without the few of a line that have no place, since they would cost all the others theirs."""
    lines: dict[str, list[Observation]] = {}
    for each in observations:
        lines.setdefault(each.line, []).append(each)
    unplaced = [each for own in lines.values() for each in _unplaced(own)]
    if unplaced:
        _log.warning("station %s has no place, and is left out", some_of(each.station for each in unplaced))
    left_out = set(map(id, unplaced))
    return [each for each in observations if id(each) not in left_out]


def _unplaced(line: list[Observation]) -> list[Observation]:
    for kinds in _KINDS:
        lacking = min((_without(line, fields) for fields in kinds), key=len)
        if 2 * len(lacking) < len(line):
            return lacking
    return []


def _without(line: list[Observation], fields: Sequence[str]) -> list[Observation]:
    first, last = (Observation._fields.index(name) for name in (fields[0], fields[-1]))
    return [each for each in line if each[first] is None or each[last] is None]
