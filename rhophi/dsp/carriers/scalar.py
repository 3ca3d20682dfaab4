"""What one transmitter gives: a scalar impedance and, with two coils, its bearing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.flags import Flag
from rhophi.core.reading import Element, Measurement
from rhophi.core.site.carriers import Carrier
from rhophi.core.site.channels import SCALAR_CHANNELS
from rhophi.core.units import OHM_PER_FIELD_UNIT
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.carriers.amplitudes import Amplitudes

MIN_BATCHES = 2.5
SETTLED_BATCHES = 4.5
_FALSE_ALARM_RATE = 1e-4
_INTERFERENCE_SHARE = 0.005
_MIN_BATCHES_FOR_DRIFT = 10
_DRIFT_SIGNIFICANCE = 2.5
_DRIFT_SHARE = 0.0025  # as from a step of 1 % half-way through


@dataclass(frozen=True)
class Projection:
    """Two real combinations whose ratio is an element. Each is 1 or replicas x carriers x channels."""

    element: Element
    output: Floats
    source: Floats


def pair_projection(element: Element, calibration: Calibration, amplitudes: Amplitudes) -> Projection:
    output, source = axes = np.zeros((2, 1, *amplitudes.replicas.shape[1:]))
    for axis, name in zip(axes, SCALAR_CHANNELS[element], strict=True):
        axis[..., calibration.row(name)] = 1
    return Projection(element, output, source)


def radial_projection(amplitudes: Amplitudes) -> Projection:
    """E towards the transmitter over H across it."""
    bearing_rad = amplitudes.bearings_rad
    output, source = np.zeros((2, *amplitudes.replicas.shape))
    output[..., 0] = source[..., 3] = np.cos(bearing_rad)
    output[..., 1] = np.sin(bearing_rad)
    source[..., 2] = -output[..., 1]
    return Projection("zs", output, source)


def vertical_projection(radial: Projection) -> tuple[Projection, Floats]:
    """Hz over H across the bearing, taken towards the north-east half, and that azimuth in degrees."""
    across = radial.source * np.where(radial.source[0, :, 2:4].sum(axis=1, keepdims=True) >= 0, 1, -1)
    down = np.zeros_like(across[:1])
    down[..., 4] = 1
    # In axes turned to the transmitter this is ty.
    return Projection("ty", down, across), np.degrees(np.arctan2(across[0, :, 3], across[0, :, 2]))


def measure_ratios(
    carriers: Sequence[Carrier],
    amplitudes: Amplitudes,
    projection: Projection,
    shows: Sequence[bool],
    flags: Sequence[set[Flag]],
) -> list[Measurement]:
    """`shows` tells whether each carrier stands out in the spectra; `flags` are those already known."""
    is_impedance = projection.element.startswith("z")
    outputs, sources = (
        np.vecdot(axis, amplitudes.replicas) for axis in (projection.output, projection.source)
    )
    has_source = sources.all(axis=0)
    replicas = outputs / np.where(has_source, sources, 1) * (OHM_PER_FIELD_UNIT if is_impedance else 1.0)
    values, stds = replicas[0].tolist(), amplitudes.std(replicas).tolist()
    is_drifting = drifts(replicas, np.abs(replicas[0]) if is_impedance else 1.0, amplitudes.batch_count)
    coherences = coherences_of(amplitudes.in_band, projection.output[0], projection.source[0])
    batch_counts, foreign_shares = amplitudes.batch_count.tolist(), amplitudes.foreign_share.tolist()

    def measurement(
        n: int, *more: Flag, value: complex | None = None, std: float | None = None
    ) -> Measurement:
        identity = (carriers[n].frequency_hz, carriers[n].label, amplitudes.methods[n], projection.element)
        return Measurement(*identity, value, std, coherences[n], frozenset({*flags[n], *more}))

    def judged(n: int) -> Measurement:
        if not shows[n]:
            return measurement(n, Flag.NO_SIGNAL)
        if batch_counts[n] < MIN_BATCHES:
            return measurement(n) if Flag.LOST_LOCK in flags[n] else measurement(n, Flag.SETTLING)
        if not has_source[n]:
            return measurement(n, Flag.NO_SIGNAL)
        if is_impedance and abs(values[n]) <= significance(batch_counts[n]) * stds[n]:
            return measurement(n, Flag.SETTLING)
        doubts = {
            Flag.SETTLING: batch_counts[n] < SETTLED_BATCHES,
            Flag.INTERFERENCE: foreign_shares[n] > _INTERFERENCE_SHARE,
            Flag.UNSTABLE: is_drifting[n],
        }
        # What a foreign signal does to the mean is the same in every batch, so the jackknife is blind to it.
        std = math.hypot(stds[n], 2 * foreign_shares[n] * abs(values[n]))
        return measurement(n, *(flag for flag, holds in doubts.items() if holds), value=values[n], std=std)

    return [judged(n) for n in range(len(carriers))]


def significance(batch_count: float) -> float:
    """How many estimated errors away from zero noise alone rarely gets (a complex Student's t)."""
    freedom = 2 * (batch_count - 1)
    return math.sqrt(freedom * (_FALSE_ALARM_RATE ** (-2 / freedom) - 1))


def drifts(replicas: Complexes, size: float | Floats, batch_count: float | Floats) -> Booleans:
    """A cumulative-sum test for a change during the visit, against the scatter between neighbours."""
    influence = replicas[1:] - replicas[1:].mean(axis=0)
    excursion = np.abs(influence.cumsum(axis=0)).max(axis=0)
    scatter = np.sqrt((np.abs(influence[1:] - influence[:-1]) ** 2).sum(axis=0) / 2)
    limit = np.maximum(_DRIFT_SIGNIFICANCE * scatter, _DRIFT_SHARE * size)
    return np.asarray((excursion > limit) & (batch_count >= _MIN_BATCHES_FOR_DRIFT))


def coherences_of(in_band: Complexes, output: Floats, source: Floats) -> list[float | None]:
    """Between two real combinations of the channels, for each of a stack of matrices."""
    axes = np.stack([output, source], axis=-1)
    return [
        min(1.0, abs(cross) ** 2 / both) if (both := first.real * second.real) > 0 else None
        for (first, cross), (_, second) in (axes.mT @ in_band @ axes).tolist()
    ]


def coherence_of(in_band: Complexes, output: Floats, source: Floats) -> float | None:
    return coherences_of(in_band[None], output, source)[0]
