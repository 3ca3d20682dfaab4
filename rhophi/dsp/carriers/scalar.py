"""What one transmitter gives: a scalar impedance and, with two coils, its bearing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.flags import CAUTIONS, Flag, flags_where
from rhophi.core.reading import Element, Measurement
from rhophi.core.site.carriers import Carrier
from rhophi.core.site.channels import SCALAR_CHANNELS
from rhophi.core.units import OHM_PER_FIELD_UNIT
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.carriers.amplitudes import Amplitudes
from rhophi.dsp.common.jackknife import SETTLED_BATCHES, drifts, jackknife_std, significance
from rhophi.dsp.common.matrices import coherences_of
from rhophi.dsp.quality.misfit import (
    HARMLESS_SCATTER,
    GainSpectra,
    block_scatter,
    excess_scatter,
    shared_doubt,
)

MIN_BATCHES = 2.5
_INTERFERENCE_SHARE = 0.005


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
    """zs: E along the bearing to the transmitter, over H at 90 degrees clockwise from it."""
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
    misfits: Sequence[set[Flag]],
) -> list[Measurement]:
    """An impedance in ohm, or a tipper, for each carrier.

    `shows`: whether it stands out from the noise. `misfits` are flags that only a value gets.
    """
    is_impedance = projection.element.startswith("z")
    outputs, sources = (
        np.vecdot(axis, amplitudes.replicas) for axis in (projection.output, projection.source)
    )
    has_source = sources.all(axis=0)
    ratios = outputs / np.where(has_source, sources, 1)
    noise_variance = amplitudes.noise_variance(projection.output[0], projection.source[0], ratios[0])
    scatter = excess_scatter(ratios, noise_variance, amplitudes.batch_count)
    replicas = ratios * (OHM_PER_FIELD_UNIT if is_impedance else 1.0)
    values, stds = replicas[0].tolist(), jackknife_std(replicas, amplitudes.batch_count).tolist()
    is_drifting = drifts(replicas, np.abs(replicas[0]) if is_impedance else 1.0, amplitudes.batch_count)
    is_drifting |= scatter > HARMLESS_SCATTER * (np.abs(ratios[0]) if is_impedance else 1.0)
    coherences = coherences_of(amplitudes.in_band, projection.output[0], projection.source[0])
    batch_counts, foreign_shares = amplitudes.batch_count.tolist(), amplitudes.foreign_share.tolist()

    def judged(n: int) -> Measurement:
        identity = (carriers[n].frequency_hz, carriers[n].label, amplitudes.methods[n], projection.element)
        value = std = None
        if not shows[n]:
            own = {Flag.NO_SIGNAL}
        elif batch_counts[n] < MIN_BATCHES:
            own = flags_where(settling=Flag.LOST_LOCK not in flags[n])
        elif not has_source[n]:
            own = {Flag.NO_SIGNAL}
        elif is_impedance and abs(values[n]) <= significance(batch_counts[n]) * stds[n]:
            own = {Flag.SETTLING}
        else:
            own = misfits[n] | flags_where(
                settling=batch_counts[n] < SETTLED_BATCHES,
                interference=foreign_shares[n] > _INTERFERENCE_SHARE,
                unstable=is_drifting[n],
            )
            # A foreign signal shifts every batch alike, so the jackknife does not see its error.
            value, std = values[n], math.hypot(stds[n], 2 * foreign_shares[n] * abs(values[n]))
        return Measurement(*identity, value, std, coherences[n], frozenset(flags[n] | own))

    return [judged(n) for n in range(len(carriers))]


def with_shared_change(
    measurements: list[Measurement], amplitudes: Amplitudes, gains: GainSpectra
) -> list[Measurement]:
    """A gain that changed under one carrier changed under all, though a weak one may not show it.

    The others are cautioned by as much of that change as their own scatter leaves room for.
    """
    is_witness = np.array([each.flags - CAUTIONS == {Flag.UNSTABLE} for each in measurements])
    is_witness &= ~amplitudes.is_beside_tone
    if not is_witness.any():
        return measurements
    scatters = [
        block_scatter(each.std, each.value, count) if each.value and each.std else 0.0
        for each, count in zip(measurements, amplitudes.batch_count.tolist(), strict=True)
    ]
    found = np.maximum(scatters, gains.harmful_change())[is_witness].max()
    doubts = map(shared_doubt, np.minimum(found, np.maximum(scatters, gains.largest_change())).tolist())
    return [
        each.cautioned(Flag.PARTS_DIFFER, doubt) if doubt and each.flags <= CAUTIONS else each
        for each, doubt in zip(measurements, doubts, strict=True)
    ]
