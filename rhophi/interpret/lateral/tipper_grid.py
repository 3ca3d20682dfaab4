"""Tippers on a regular grid, which for a profile is one row."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.earth.lines import map_positions_m
from rhophi.earth.tipper.gridding import Grid, evenly_spaced, to_grid, usual_spacing
from rhophi.interpret.lateral.tippers import (
    LineSettings,
    require_metres,
    station_vectors,
    tipper_line,
    trusted_tippers,
)
from rhophi.interpret.quantities import Positive
from rhophi.interpret.source import ReadingSource, require_frequency

_LEAST_STATIONS = 8
_WIDEST_LINE = 0.1  # its spread across over its spread along

_log = logging.getLogger(__name__)


class TipperGrid(NamedTuple):
    grid: Grid
    tipper: Complexes  # 2 x grid
    frequency_hz: float
    stations: Sequence[Observation]
    degrees: Grid | None = None  # the grid's latitudes and longitudes, if the stations came with those
    observations: Sequence[Observation] = ()  # all that were read, among which an anchor is found
    station_unit_m: float | None = None

    @property
    def is_profile(self) -> bool:
        return len(self.grid.north_m) == 1

    @property
    def steps_m(self) -> tuple[float, float]:
        return (1.0, usual_spacing(self.grid.east_m)) if self.is_profile else self.grid.steps_m

    @property
    def extent_m(self) -> float:
        return max(float(np.ptp(axis)) for axis in self.grid)


def tipper_grid(
    source: ReadingSource,
    settings: LineSettings,
    cell_m: Positive | None = None,
    max_tipper: Positive | None = None,
    level: bool = False,
) -> TipperGrid:
    observations = source.selection.levelled(source.observations())
    tippers = trusted_tippers(observations, settings)
    if len(whole := [each for each in tippers if each.element != "ts"]) >= _LEAST_STATIONS:
        tippers = whole
    require_frequency(tippers)
    _require_one({f"{each:g}" for each in {each.frequency_hz or 0 for each in tippers}}, "--frequency")
    _require_one({each.method for each in tippers}, "--method")
    if any(each.im is None for each in tippers):
        _log.warning("where the quadrature is missing it is taken as 0, which makes the result only a sketch")
    if max_tipper is not None:
        count = len(tippers)
        tippers = [each for each in tippers if abs(complex(each.re or 0, each.im or 0)) <= max_tipper]
        _log.info("%d of %d values are above --max-tipper and left out", count - len(tippers), count)
    _require_enough(len(tippers))
    places_m = map_positions_m(tippers)
    if len({each.line for each in tippers}) == 1 and (places_m is None or _is_narrow(places_m)):
        data = _profile(tippers, settings, cell_m)
    else:
        data = _map(tippers, settings, cell_m)
    data = data._replace(observations=observations, station_unit_m=settings.station_unit_m)
    if not level:
        return data
    offset = np.nanmedian(data.tipper.real, axis=(1, 2)) + 1j * np.nanmedian(data.tipper.imag, axis=(1, 2))
    _log.info("an offset of %.4f is taken off the tipper", np.linalg.norm(offset))
    return data._replace(tipper=data.tipper - offset[:, None, None])


def _profile(tippers: Sequence[Observation], settings: LineSettings, cell_m: float | None) -> TipperGrid:
    line = tipper_line(tippers, settings)
    require_metres(line.axis)
    _require_enough(len(line.tipper))
    step_m = cell_m or usual_spacing(line.axis.positions)
    distances_m, along = evenly_spaced(line.axis.positions, line.tipper, step_m)
    if len(distances_m) < _LEAST_STATIONS:
        raise RhophiError(f"cells of {step_m:g} m leave only {len(distances_m)} on the line; lower --cell")
    tipper = np.array([np.zeros(len(along)), along])[:, None]
    return TipperGrid(Grid(np.zeros(1), distances_m), tipper, tippers[0].frequency_hz or 0.0, tippers)


def _map(tippers: Sequence[Observation], settings: LineSettings, cell_m: float | None) -> TipperGrid:
    stations, vectors = station_vectors(tippers)
    if not stations:
        raise RhophiError("a map needs both tx and ty, from two transmitters; or take one line with --line")
    _require_enough(len(stations))
    places_m = map_positions_m(stations)
    if places_m is None:
        raise RhophiError(
            "a map needs x and y, or latitude and longitude, at every station; or choose a --line"
        )
    grid, tipper = to_grid(places_m, -vectors if settings.flip else vectors, cell_m)
    degrees = None
    if any(each.easting_m is None or each.northing_m is None for each in stations):
        longitudes = np.unwrap(np.array([each.longitude_deg for each in stations], dtype=float), period=360)
        latitudes = np.array([each.latitude_deg for each in stations], dtype=float)
        degrees = Grid(
            np.asarray(np.polyval(np.polyfit(places_m[:, 1], latitudes, 1), grid.north_m)),
            np.asarray(np.polyval(np.polyfit(places_m[:, 0], longitudes, 1), grid.east_m)),
        )
    elif np.ptp(places_m, axis=0).max() < 5 and np.abs(places_m).max() <= 360:
        raise RhophiError("x and y look like degrees; name them, as in --columns longitude=x,latitude=y")
    return TipperGrid(grid, tipper, stations[0].frequency_hz or 0.0, stations, degrees)


def _is_narrow(places_m: Floats) -> bool:
    across, along = np.linalg.eigvalsh(np.cov(places_m.T))
    return bool(across <= _WIDEST_LINE**2 * along)


def _require_one(names: set[str], option: str) -> None:
    if len(names) > 1:
        raise RhophiError(
            f"the tippers are of several kinds; choose with {option} from {', '.join(sorted(names))}"
        )


def _require_enough(count: int) -> None:
    if count < _LEAST_STATIONS:
        raise RhophiError(f"the transform needs {_LEAST_STATIONS} stations and has {count}; add more of them")
