"""Values at scattered stations, put on a regular grid. Where there are no stations, the grid holds NaN."""

import math
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Complexes, Floats, Integers
from rhophi.core.errors import RhophiError

MAX_CELLS = 1024 * 1024
MAX_LINE_POINTS = 100_000
_LEAST_SIDE = 4
_WIDEST_GAP = 2.5  # spacings


class Grid(NamedTuple):
    """Centres of cells. Arrays on it have north along their first axis and east along their second."""

    north_m: Floats
    east_m: Floats

    @property
    def steps_m(self) -> tuple[float, float]:
        return float(self.north_m[1] - self.north_m[0]), float(self.east_m[1] - self.east_m[0])


def usual_spacing(positions: Floats) -> float:
    return float(np.median(np.diff(positions)))


def evenly_spaced(positions: Floats, values: Complexes, spacing: float) -> tuple[Floats, Complexes]:
    """Along a line, from rising positions. One missing station is bridged; a wider gap is not."""
    count = math.floor(np.ptp(positions) / spacing + 1e-6) + 1
    if count > MAX_LINE_POINTS:
        raise RhophiError(
            f"the line is {np.ptp(positions):g} long, which is too many steps of {spacing:g}; "
            "correct a stray position, or give a larger step"
        )
    even = positions[0] + spacing * np.arange(count)
    after = np.clip(np.searchsorted(positions, even), 1, len(positions) - 1)
    back, ahead = even - positions[after - 1], positions[after] - even
    is_gap = back + ahead > _WIDEST_GAP * max(spacing, usual_spacing(positions))
    is_gap &= np.minimum(back, ahead) > spacing / 2
    return even, np.where(is_gap, complex(np.nan, np.nan), np.interp(even, positions, values))


def to_grid(places_m: Floats, values: Complexes, cell_m: float | None = None) -> tuple[Grid, Complexes]:
    """From rows of easting and northing, and components x stations. Data on a grid stay as they are."""
    east_m, north_m = places_m.T
    own = None if cell_m else _own_grid(north_m, east_m)
    grid = own or _new_grid(places_m, cell_m)
    shape = (len(grid.north_m), len(grid.east_m))
    rows, columns = (
        np.rint((at_m - axis_m[0]) / step_m).astype(int)
        for at_m, axis_m, step_m in zip((north_m, east_m), grid, grid.steps_m, strict=True)
    )
    # Averaging within a cell keeps closely spaced readings along a line from aliasing.
    cells, members = np.unique(np.ravel_multi_index((rows, columns), shape), return_inverse=True)
    means = np.array([_means(members, each.real) + 1j * _means(members, each.imag) for each in values])
    gridded = np.full((len(values), *shape), complex(np.nan, np.nan))
    if own:
        gridded.reshape(len(values), -1)[:, cells] = means
        return grid, gridded
    return grid, _interpolated(
        grid, np.column_stack([_means(members, north_m), _means(members, east_m)]), means
    )


def _own_grid(north_m: Floats, east_m: Floats) -> Grid | None:
    axes = [np.unique(each.round(3)) for each in (north_m, east_m)]
    if min(map(len, axes)) < _LEAST_SIDE or len(north_m) < 0.5 * len(axes[0]) * len(axes[1]):
        return None
    if any(np.ptp(np.diff(axis)) > 0.02 * usual_spacing(axis) for axis in axes):
        return None
    _check_size(*map(len, axes))
    return Grid(*(np.linspace(axis[0], axis[-1], len(axis)) for axis in axes))


def _new_grid(places_m: Floats, cell_m: float | None) -> Grid:
    if cell_m is None:
        # The spread along the principal axes gives the area, whichever way the lines run.
        area_m2 = 12 * math.sqrt(max(np.linalg.det(np.cov(places_m.T)), 0))
        cell_m = float(f"{math.sqrt(area_m2 / len(places_m)):.2g}") or 1.0
    first, last = np.rint(places_m.min(axis=0) / cell_m), np.rint(places_m.max(axis=0) / cell_m)
    _check_size(*(last - first + 1)[::-1])
    return Grid(*(cell_m * np.arange(first[axis], last[axis] + 1) for axis in (1, 0)))


def _check_size(rows: float, columns: float) -> None:
    size = f"the map would have {columns:.0f} x {rows:.0f} cells"
    if rows * columns > MAX_CELLS:
        raise RhophiError(f"{size}, over {MAX_CELLS:,}; correct a stray position, or give a larger --cell")
    if min(rows, columns) < _LEAST_SIDE:
        raise RhophiError(f"{size}, which is too few; give a smaller --cell, or one line with --line")


def _means(members: Integers, values: Floats) -> Floats:
    return np.asarray(np.bincount(members, values) / np.bincount(members))


def _interpolated(grid: Grid, points_m: Floats, values: Complexes) -> Complexes:
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import KDTree, QhullError

    origin_m, cell_m = points_m.mean(axis=0), max(grid.steps_m)
    nodes_m = np.stack(np.meshgrid(*grid, indexing="ij"), axis=-1) - origin_m
    try:
        gridded = np.asarray(LinearNDInterpolator(points_m - origin_m, values.T)(nodes_m), dtype=complex)
    except QhullError as error:
        raise RhophiError("the stations lie on one straight line; choose it with --line") from error
    away_m, nearest = KDTree(points_m - origin_m).query(nodes_m)
    is_between = np.isfinite(gridded[..., 0])
    is_rim = ~is_between & (np.asarray(away_m) <= 0.71 * cell_m)
    gridded[is_rim] = values.T[np.asarray(nearest)[is_rim]]
    # Midway between two lines is twice the median distance from them.
    reach_m = max(2 * cell_m, 3 * float(np.median(np.asarray(away_m)[is_between | is_rim])))
    gridded[(away_m > reach_m) | ~(is_between | is_rim)] = complex(np.nan, np.nan)
    return np.moveaxis(gridded, -1, 0)
