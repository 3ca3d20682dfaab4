"""Readings of the vertical field, as one value for each station of a line or a map."""

import itertools
import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.formatting import some_of
from rhophi.core.observation import Observation
from rhophi.earth.lines import LineAxis, line_axis, map_positions_m, station_numbers
from rhophi.interpret.places import with_places
from rhophi.interpret.quantities import Positive, Signed

_LEAST_COUPLING = 0.25  # the cosine of the angle between the horizontal field and the line

_log = logging.getLogger(__name__)


class LineSettings(NamedTuple):
    station_unit_m: Positive | None = None
    line_azimuth_deg: Signed | None = None
    flip: bool = False


class TipperLine(NamedTuple):
    axis: LineAxis  # rising, each place once
    tipper: Complexes  # Hz, downwards, over the field in the direction of rising distance
    has_quadrature: bool
    flags: list[str]


def trusted_tippers(observations: Sequence[Observation], settings: LineSettings) -> list[Observation]:
    tippers = [each for each in observations if each.is_tipper]
    if not tippers:
        raise RhophiError(
            "these readings have no vertical field; this needs tx and ty, in_phase and quadrature, or a tilt"
        )
    trusted = [each for each in tippers if each.re is not None and each.is_trusted]
    if not trusted:
        raise RhophiError(
            "every reading of the vertical field is flagged or empty; see them with rhophi export"
        )
    if len(trusted) < len(tippers):
        _log.info("%d flagged or empty values are left out", len(tippers) - len(trusted))
    return trusted if settings.station_unit_m else with_places(trusted)


def placed_axis(observations: Sequence[Observation], station_unit_m: float | None) -> LineAxis:
    """A line that runs exactly along x, or along y, keeps that coordinate as its distance."""
    if station_unit_m is None:
        places_m = np.array([(each.easting_m, each.northing_m) for each in observations], dtype=float)
        changes = np.ptp(places_m, axis=0) != 0
        is_stated = all(each.distance_m is not None for each in observations)
        if not is_stated and np.isfinite(places_m).all() and changes.sum() == 1:
            return LineAxis(places_m[:, changes.argmax()], True)
        return line_axis(observations)
    if station_numbers([each.station for each in observations]) is None:
        _log.warning(
            "the stations' names are not numbered alike, so --station-unit counts them in their order"
        )
    numbers = line_axis([Observation(each.station) for each in observations]).positions
    return LineAxis(numbers * station_unit_m, True)


def require_metres(axis: LineAxis) -> None:
    if not axis.in_metres:
        raise RhophiError(
            "the stations have neither distances nor positions; if their numbers are metres, add "
            "--station-unit 1, or else give the metres from one number to the next"
        )


def _identity(each: Observation) -> tuple[object, ...]:
    return each.line, each.station, each.distance_m, each.easting_m, each.northing_m


def station_vectors(observations: Sequence[Observation]) -> tuple[list[Observation], Complexes]:
    """The last tx of each station that has a ty too, and the tipper's north and east parts."""
    last: dict[str, dict[object, Observation]] = {"tx": {}, "ty": {}}
    for each in observations:
        if each.element in last:
            last[each.element][_identity(each)] = each
    pairs = [(x, y) for key, x in last["tx"].items() if (y := last["ty"].get(key))]
    if not pairs:
        return [], np.empty((2, 0), dtype=complex)
    if halves := [
        each.station
        for a, b in (("tx", "ty"), ("ty", "tx"))
        for key, each in last[a].items()
        if key not in last[b]
    ]:
        _log.warning("station %s has only one of tx and ty, and is left out", some_of(halves))
    parts = np.array([(x.re, x.im or 0, y.re, y.im or 0, x.azimuth_deg) for x, y in pairs], dtype=float).T
    tx, ty, angle = parts[0] + 1j * parts[1], parts[2] + 1j * parts[3], np.radians(parts[4])
    vectors = np.array([tx * np.cos(angle) - ty * np.sin(angle), tx * np.sin(angle) + ty * np.cos(angle)])
    return [x for x, _ in pairs], vectors


def tipper_line(observations: Sequence[Observation], settings: LineSettings) -> TipperLine:
    """Of one line and frequency. A transmitter's own ratios are taken if there is no whole tipper."""
    stations, vectors = station_vectors(observations)
    if not stations:
        element = min(each.element for each in observations)
        chosen = [each for each in observations if each.element == element]
        stations = list({_identity(each): each for each in chosen}.values())
        if len(stations) < len(chosen):
            _log.info(
                "%d readings are repeated at their station, where the last counts",
                len(chosen) - len(stations),
            )
    axis = placed_axis(stations, settings.station_unit_m)
    azimuth_deg = settings.line_azimuth_deg
    if azimuth_deg is None:
        azimuth_deg = _line_azimuth_deg(stations, axis)
    if not vectors.size:
        tipper = np.array([complex(each.re or 0, each.im or 0) for each in stations])
        tipper /= _coupling(stations, azimuth_deg)
    elif azimuth_deg is None:
        raise RhophiError(
            "tx and ty need the line's direction; give it, as in --line-azimuth 90 for eastwards"
        )
    else:
        tipper = np.array([np.cos(np.radians(azimuth_deg)), np.sin(np.radians(azimuth_deg))]) @ vectors
    # Of readings at one place, the last counts.
    positions, last = np.unique(axis.positions[::-1], return_index=True)
    if len(last) < len(stations):
        hidden = (stations[-1 - at].station for at in np.setdiff1d(np.arange(len(stations)), last)[::-1])
        _log.warning("station %s is left out, since a later reading has the same place", some_of(hidden))
    return TipperLine(
        LineAxis(positions, axis.in_metres),
        tipper[::-1][last] * (-1 if settings.flip else 1),
        all(each.im is not None for each in stations),
        [stations[-1 - at].flags for at in last],
    )


def _line_azimuth_deg(stations: Sequence[Observation], axis: LineAxis) -> float | None:
    places_m = map_positions_m(stations)
    if places_m is None or not np.ptp(places_m, axis=0).any():
        return None
    east, north = (axis.positions - axis.positions.mean()) @ (places_m - places_m.mean(axis=0))
    return float(np.degrees(np.arctan2(east, north)))


def _coupling(stations: Sequence[Observation], azimuth_deg: float | None) -> Floats:
    """What each station would read for a tipper of 1 along the line: the cosine between H and the line."""
    is_charted = np.array([each.element == "ts" and not each.has_bearing for each in stations])
    coupling = -np.ones(len(stations))
    if is_charted.any():
        _log.info("the in-phase is taken to fall through zero over a conductor as distance grows (--flip)")
    if measured := list(itertools.compress(stations, ~is_charted)):
        coupling[~is_charted] = _measured_coupling(measured, azimuth_deg)
    return coupling


def _measured_coupling(stations: Sequence[Observation], azimuth_deg: float | None) -> Floats:
    turn_deg = 90 if stations[0].element == "ty" else 0
    fields_deg = np.array([each.azimuth_deg + turn_deg for each in stations])
    if azimuth_deg is None:
        azimuth_deg = float(fields_deg[0])
        _log.info("distance is taken to grow towards azimuth %.0f° (--line-azimuth)", azimuth_deg)
    coupling = np.cos(np.radians(fields_deg - azimuth_deg))
    if np.abs(coupling).min() < _LEAST_COUPLING:
        raise RhophiError(
            f"the horizontal field points to {fields_deg[np.abs(coupling).argmin()]:.0f}°, nearly across the "
            f"line at {azimuth_deg % 360:.0f}°, so it misses what the line crosses; choose another "
            "transmitter with --frequency"
        )
    return np.asarray(coupling)
