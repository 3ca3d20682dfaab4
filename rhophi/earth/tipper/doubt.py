"""How far a transformed map rests on what was assumed: the ground beyond its edges, and the anchor."""

import math

import numpy as np
from scipy import ndimage

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.units import MU0
from rhophi.earth.tipper.regional import rim_of
from rhophi.earth.tipper.transform import Anchor, Fields, separate_fields, to_impedances

_MOST_CELLS = 128  # along a map's side; what lies beyond the edges acts smoothly, so a coarse grid shows it


def edge_doubt(
    tipper: Complexes, steps_m: tuple[float, float], taper_m: float, frequency_hz: float, anchor: Anchor
) -> Floats:
    """The share by which each cell's Z changes if the tipper at the edges fades over the map's length."""
    shape = tipper.shape[1:]
    factors = [math.ceil(count / _MOST_CELLS) if min(shape) > 1 else 1 for count in shape]
    coarse = _coarsened(tipper, factors)
    steps_m = (steps_m[0] * factors[0], steps_m[1] * factors[1])
    if anchor.cell is not None:
        anchor = anchor._replace(cell=(anchor.cell[0] // factors[0], anchor.cell[1] // factors[1]))
    length_m = max(count * step_m for count, step_m in zip(coarse.shape[1:], steps_m, strict=True))
    try:
        used, longer = (
            to_impedances(separate_fields(coarse, steps_m, each), frequency_hz, anchor).te_ohm
            for each in (min(taper_m, length_m / 10), length_m)
        )
    except RhophiError:  # it diverges
        return np.full(shape, np.inf)
    # The change passes through zero at places that another continuation would put elsewhere.
    reach = [2 * round(length_m / 10 / step_m) + 1 for step_m in steps_m]
    doubt = ndimage.maximum_filter(np.nan_to_num(np.abs(longer - used) / np.abs(used)), reach)
    return np.asarray(doubt.repeat(factors[0], axis=0).repeat(factors[1], axis=1)[: shape[0], : shape[1]])


def anchor_doubt(fields: Fields, frequency_hz: float, anchor: Anchor) -> float:
    """As a share of |Z|. An assumed impedance can hold for only one side of a map whose sides differ.

    It takes both a step in E across 2-D ground, and quartiles of E that differ round the rim. A wide
    conductor has no step, and a contact that only cuts off a corner leaves the quartiles alone.
    """
    if anchor.cell is not None:
        return 0.0
    e = fields.e_per_impedivity[..., rim_of(fields.is_measured)]
    level_m = e[0, 1] - e[1, 0]
    spread_m = math.hypot(*(np.ptp(np.quantile(part, [0.25, 0.75])) for part in (level_m.real, level_m.imag)))
    return 2 * math.pi * frequency_hz * MU0 * min(spread_m, fields.e_step_m) / abs(anchor.impedance_ohm)


def _coarsened(tipper: Complexes, factors: list[int]) -> Complexes:
    """The mean of the measured cells in each block."""
    is_measured = np.isfinite(tipper).all(axis=0)
    sums = np.array([*np.where(is_measured, tipper, 0), is_measured])
    for axis, factor in enumerate(factors, 1):
        sums = np.add.reduceat(sums, np.arange(0, sums.shape[axis], factor), axis)
    return np.where(sums[2].real > 0, sums[:2] / np.maximum(sums[2].real, 1), np.nan)
