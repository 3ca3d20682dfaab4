"""A rectangular mesh that is fine at every boundary and grows away from them."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.core.cross_section import Body, CrossSection
from rhophi.core.errors import RhophiError
from rhophi.core.units import skin_depth_m

MAX_NODES = 400_000
_GROWTH = 0.12  # of a cell's size, for each metre from a boundary
_AIR_GROWTH = 0.2
_CELLS_PER_SKIN_DEPTH = 16
_CELLS_PER_BODY = 40
_PADDING = 50  # times the largest length, since the field in air falls only as a power of the distance


class Mesh(NamedTuple):
    distances_m: Floats
    depths_m: Floats  # from 0
    heights_m: Floats  # of the nodes in the air, from 0


class _CellLimit(NamedTuple):
    """Cells no larger than `size_m` between two places. If they are the same place, a node lies on it."""

    start_m: float
    end_m: float
    size_m: float


def make_mesh(section: CrossSection, frequency_hz: float, refinement: float = 1.0) -> Mesh:
    def skin_m(rho_ohm_m: float) -> float:
        return skin_depth_m(rho_ohm_m, frequency_hz)

    tops_m = layer_tops_m(section)
    along: list[_CellLimit] = []
    down: list[_CellLimit] = []
    for layer, top_m, bottom_m in zip(section.layers, tops_m, [*tops_m[1:], math.inf], strict=True):
        size_m = skin_m(layer.rho_ohm_m) / _CELLS_PER_SKIN_DEPTH
        if section.bodies:
            size_m = min(size_m, (bottom_m - top_m) / 4)
        down += [_CellLimit(depth_m, depth_m, size_m) for depth_m in (top_m, bottom_m) if depth_m < math.inf]
    for body in section.bodies:
        depths_m = [depth_m for _, depth_m in body.outline_m]
        first, last = np.searchsorted(tops_m, [min(depths_m), max(depths_m)], side="right")
        least_rho = min([body.rho_ohm_m, *(layer.rho_ohm_m for layer in section.layers[first - 1 : last])])
        for limits, more in zip((along, down), _body_limits(body, skin_m(least_rho)), strict=True):
            limits += more
    if along:
        down.append(
            _CellLimit(0.0, 0.0, min(limit.size_m for limit in along) + 0.02 * _least_depth_m(section))
        )

    largest_skin_m = skin_m(max(each.rho_ohm_m for part in (section.layers, section.bodies) for each in part))
    along = along or [_CellLimit(0.0, 0.0, largest_skin_m * _PADDING / 4)]
    left_m, right_m = min(limit.start_m for limit in along), max(limit.end_m for limit in along)
    padding_m = _PADDING * max(largest_skin_m, right_m - left_m)
    bottom_m = max(limit.end_m for limit in down) + 5 * largest_skin_m
    depths = _nodes(down, 0.0, bottom_m, _GROWTH, refinement)
    mesh = Mesh(
        _nodes(along, left_m - padding_m, right_m + padding_m, _GROWTH, refinement),
        depths,
        _nodes([_CellLimit(0.0, 0.0, depths[1] * refinement)], 0.0, padding_m, _AIR_GROWTH, refinement),
    )
    if len(mesh.distances_m) * (len(mesh.depths_m) + len(mesh.heights_m)) > MAX_NODES:
        raise _too_large()
    return mesh


def layer_tops_m(section: CrossSection) -> Floats:
    return np.cumsum([0.0, *(layer.thickness_m or 0.0 for layer in section.layers[:-1])])


def resistivity_at(section: CrossSection, distances_m: Floats, depths_m: Floats) -> Floats:
    """Distances x depths. A point on a boundary belongs to its far or its lower side."""
    layers = np.searchsorted(layer_tops_m(section), depths_m, side="right") - 1
    rho_ohm_m = np.tile(np.array([each.rho_ohm_m for each in section.layers])[layers], (len(distances_m), 1))
    for body in section.bodies:
        rho_ohm_m[_is_inside(body, distances_m, depths_m)] = body.rho_ohm_m
    return rho_ohm_m


def _is_inside(body: Body, distances_m: Floats, depths_m: Floats) -> Booleans:
    """Whether an odd number of edges lies above the point."""
    inside = np.zeros((len(distances_m), len(depths_m)), dtype=bool)
    for edge in body.edges_m:
        (left_m, left_depth_m), (right_m, right_depth_m) = sorted(edge)
        under = (distances_m >= left_m) & (distances_m < right_m)
        edge_m = np.full(np.count_nonzero(under), left_depth_m)
        if left_depth_m != right_depth_m and under.any():
            edge_m = np.interp(distances_m[under], [left_m, right_m], [left_depth_m, right_depth_m])
        inside[under] ^= depths_m >= edge_m[:, None]
    return inside


def _least_depth_m(section: CrossSection) -> float:
    return min(depth_m for body in section.bodies for _, depth_m in body.outline_m)


def _body_limits(body: Body, skin_m: float) -> tuple[list[_CellLimit], list[_CellLimit]]:
    """Along the line, and downwards."""
    distances_m, depths_m = np.array(body.outline_m).T
    # Charge gathers at corners. The shallower they are, the smaller the cells that they need.
    scale_m = min(body.breadth_m, skin_m)
    corner_m = min(scale_m, max(2 * depths_m.min(), scale_m / 5)) / _CELLS_PER_BODY
    along, down = [], []
    for (y0, z0), (y1, z1) in body.edges_m:
        if y0 == y1 and math.isfinite(y0):
            along.append(_CellLimit(y0, y0, corner_m))
        elif z0 == z1 and math.isfinite(z0):
            down.append(_CellLimit(z0, z0, corner_m))
        elif y0 != y1 and z0 != z1:
            height_m = min(np.ptp(depths_m) / _CELLS_PER_BODY, body.breadth_m / 4, skin_m / 4)
            width_m = height_m * abs((y1 - y0) / (z1 - z0))
            width_m = max(min(width_m, abs(y1 - y0)), min(height_m, np.ptp(distances_m) / _CELLS_PER_BODY))
            along.append(_CellLimit(min(y0, y1), max(y0, y1), width_m))
            down.append(_CellLimit(min(z0, z1), max(z0, z1), height_m))
            top_m, at_m = min((z0, y0), (z1, y1))
            if (share := max(top_m / height_m, 1) / 10) < 1:
                along.append(_CellLimit(at_m, at_m + share * width_m * (top_m > 0), share * width_m))
                down.append(_CellLimit(0.0, top_m, share * height_m))
    return along, down


def _nodes(
    limits: list[_CellLimit], first_m: float, last_m: float, growth: float, refinement: float
) -> Floats:
    starts_m, ends_m, sizes_m = np.array(limits).T

    def step_m(at_m: float) -> float:
        away_m = np.maximum(np.maximum(starts_m - at_m, at_m - ends_m), 0)
        return float((sizes_m + growth * away_m).min()) / refinement

    fixed_m = np.unique([first_m, last_m, *starts_m[starts_m == ends_m]])
    # Sums of thicknesses differ from typed depths by rounding, and a sliver of a cell would spoil the matrix.
    fixed_m = fixed_m[np.diff(fixed_m, prepend=-np.inf) > 1e-6 * sizes_m.min()]
    nodes_m = [first_m]
    for start_m, end_m in pairwise(fixed_m):
        marks_m = [start_m]
        while marks_m[-1] < end_m:
            marks_m.append(marks_m[-1] + step_m(marks_m[-1] + step_m(marks_m[-1]) / 2))
            if len(nodes_m) + len(marks_m) > MAX_NODES / 40:
                raise _too_large()
        steps = np.arange(len(marks_m))
        length = float(np.interp(end_m, marks_m, steps))
        nodes_m += [*np.interp(np.linspace(0, length, math.ceil(length) + 1)[1:-1], steps, marks_m), end_m]
    return np.array(nodes_m)


def _too_large() -> RhophiError:
    return RhophiError(
        f"this model needs more than {MAX_NODES:,} nodes; use fewer bodies, draw long thin slopes as "
        "rectangles, or lower --refine"
    )
