"""Finding each visit's position in a handheld's file, by its name or its time."""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, tzinfo
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.position import HANDHELD_SPREAD_M, Position
from rhophi.core.reading import Row
from rhophi.core.station_names import stations_named
from rhophi.core.stream import parse_time
from rhophi.drivers.recordings.places import distance_m
from rhophi.formats.waypoints import Waypoint, WaypointFile
from rhophi.formats.written_times import unix_seconds

JoinBy: TypeAlias = Literal["name", "time"]
VisitRow: TypeAlias = Mapping[str, Any]

MATCH_COLUMNS = ("visit", "station", *Position._fields, "remark")
_OWN_SOURCES = ("gps", "typed")
_STAY_S = 300.0  # a visit's first minutes, as with our own GPS; later she may have left it to run
_BESIDE_S = 120.0  # a waypoint is marked while the sensors are laid out or taken up
_CLEARLY_NEARER = 3.0
_DENSE_STEP_S = 60.0  # between fixes this close in time, the track is a straight line
_LONGEST_REST_S = 1800.0  # handhelds log nothing while they rest, but neither while they are off
_MOMENTS = 15  # at which the track is looked at


class Match(NamedTuple):
    visit: int
    station: str
    position: Position | None
    remark: str  # where the position is from, or why there is none

    @property
    def row(self) -> Row:
        place = self.position or [None] * len(Position._fields)
        return dict(zip(MATCH_COLUMNS, (self.visit, self.station, *place, self.remark), strict=True))


class _Found(NamedTuple):
    position: Position | None
    remark: str


def match_visits(
    visits: Sequence[VisitRow], file: WaypointFile, by: JoinBy, zone: tzinfo | None, *, replaces: bool
) -> list[Match]:
    """One for each row of `visits`. A position of the visit's own stays, unless the file `replaces` it."""
    find = _by_name(visits, file) if by == "name" else _ByTime(visits, file, zone).find
    placed = {visit["station"] for visit in visits if visit["position_source"] in _OWN_SOURCES}
    matches = []
    for visit in visits:
        found = find(visit)
        # By name, a repeat would otherwise get another place than its station keeps.
        is_repeat = by == "name" and visit["position_source"] == "repeat" and visit["station"] in placed
        if not replaces and (is_repeat or visit["position_source"] in _OWN_SOURCES):
            own = Position(visit["latitude_deg"], visit["longitude_deg"])
            apart = f", {distance_m(own, found.position):.0f} m from the file's" if found.position else ""
            found = _Found(None, f"it keeps its position{apart}")
        matches.append(Match(visit["id"], visit["station"], *found))
    return matches


def _by_name(visits: Sequence[VisitRow], file: WaypointFile) -> Callable[[VisitRow], _Found]:
    if not (named := [each for each in file.points if each.name]):
        raise RhophiError(f"{file.origin} holds no named waypoints; join it by time")
    meant = stations_named([each.name for each in named], [visit["station"] for visit in visits])
    own: dict[str, list[Waypoint]] = {}
    for point in (each for each in named if each.name in meant):
        own.setdefault(meant[point.name], []).append(point)
    return lambda visit: (
        _of_waypoints(own.get(visit["station"], [])) or _Found(None, "no waypoint has its name")
    )


def _of_waypoints(points: Sequence[Waypoint]) -> _Found | None:
    if not points:
        return None
    last = points[-1]
    if (apart_m := max(distance_m(each.position, last.position) for each in points)) > HANDHELD_SPREAD_M:
        return _Found(None, f"{len(points)} waypoints fit, {apart_m:.0f} m apart; remove the wrong ones")
    return _Found(last.position, f"waypoint {last.name}".strip())


class _ByTime:
    """The track goes first, since it shows where she was while the visit ran."""

    def __init__(self, visits: Sequence[VisitRow], file: WaypointFile, zone: tzinfo | None) -> None:
        zone = zone or (UTC if file.times_are_utc else None)
        try:
            timed = [(unix_seconds(each.time, zone), each) for each in file.points if each.time]
        except RhophiError as error:
            raise RhophiError(f"{file.origin}: {error}") from error
        points = sorted(((at_s, it) for at_s, it in timed if at_s is not None), key=lambda each: each[0])
        if not points:
            raise RhophiError(f"{file.origin} holds no times; join it by name")
        self._times_s = np.array([at_s for at_s, _ in points])
        self._track = [each.position for _, each in points if each.is_on_track]
        self._track_s = np.array([at_s for at_s, each in points if each.is_on_track])
        self._spans_s = {
            visit["id"]: [parse_time(visit[key]) / 1e9 for key in ("start_time", "end_time")]
            for visit in visits
            if visit["start_time"] and visit["end_time"]
        }
        self._marked: dict[int, list[Waypoint]] = {}
        self._between: set[int] = set()
        stations = np.array([visit["station"] for visit in visits if visit["id"] in self._spans_s])
        numbers, spans_s = np.array(list(self._spans_s)), np.array(list(self._spans_s.values()))
        for at_s, point in (each for each in points if len(numbers) and not each[1].is_on_track):
            off_s = np.abs(spans_s - at_s).min(axis=1)
            off_s[(spans_s[:, 0] <= at_s) & (at_s <= np.minimum(spans_s[:, 1], spans_s[:, 0] + _STAY_S))] = 0
            if off_s.min() <= _BESIDE_S:
                rivals = off_s <= _CLEARLY_NEARER * off_s.min()
                if len(set(stations[rivals])) > 1:
                    self._between.update(numbers[rivals].tolist())
                else:
                    self._marked.setdefault(int(numbers[off_s.argmin()]), []).append(point)

    def find(self, visit: VisitRow) -> _Found:
        if (number := visit["id"]) not in self._spans_s:
            return _Found(None, "it has no samples, and so no time")
        start_s, end_s = self._spans_s[number]
        on_track = self._on_track(start_s, min(end_s, start_s + _STAY_S))
        if on_track and on_track.position:
            return on_track
        if found := _of_waypoints(self._marked.get(number, [])) or on_track:
            return found
        if number in self._between:
            return _Found(None, "a waypoint was marked between it and another station; join by name")
        lead_s = float(self._times_s[np.abs(self._times_s - start_s).argmin()]) - start_s
        size = f"{abs(lead_s) / 60:.0f} min" if abs(lead_s) < 5400 else f"{abs(lead_s) / 3600:.1f} h"
        remark = f"the file's nearest point is {size} {'later' if lead_s > 0 else 'earlier'}"
        return _Found(None, remark + "; check the time zone and the clocks" * (abs(lead_s) > _LONGEST_REST_S))

    def _on_track(self, start_s: float, end_s: float) -> _Found | None:
        """Evenly in time, since a handheld logs most of its points while it moves."""
        places = list(filter(None, map(self._track_at, np.linspace(start_s, end_s, _MOMENTS).tolist())))
        if not places:
            return None
        # The low median is one of the values, so it also holds astride longitude 180.
        heights_m = [each.elevation_m for each in places if each.elevation_m is not None]
        middle = Position(
            statistics.median_low(each.latitude_deg for each in places),
            statistics.median_low(each.longitude_deg for each in places),
            statistics.median_low(heights_m) if heights_m else None,
        )
        apart_m = sorted(distance_m(middle, each) for each in places)
        if apart_m[math.ceil(0.75 * len(places)) - 1] > HANDHELD_SPREAD_M / 2:
            return _Found(
                None, f"the track strays {apart_m[-1]:.0f} m during it; check the time zone and the clocks"
            )
        return _Found(middle, "track")

    def _track_at(self, at_s: float) -> Position | None:
        after = int(np.searchsorted(self._track_s, at_s))
        if not 0 < after < len(self._track):
            return None
        first, second = self._track[after - 1 : after + 1]
        first_s, second_s = self._track_s[after - 1 : after + 1].tolist()
        is_resting = second_s - first_s <= _LONGEST_REST_S and distance_m(first, second) <= HANDHELD_SPREAD_M
        if second_s - first_s > _DENSE_STEP_S and not is_resting:
            return None
        share = (at_s - first_s) / (second_s - first_s)
        turn_deg = math.remainder(second.longitude_deg - first.longitude_deg, 360)
        return Position(
            round(first.latitude_deg + share * (second.latitude_deg - first.latitude_deg), 7),
            round(math.remainder(first.longitude_deg + share * turn_deg, 360), 7),
            (first if share < 0.5 else second).elevation_m,
        )
