"""What one transmitter gives: a scalar impedance and, with two coils, its bearing."""

import math
from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.flags import Flag
from rhophi.core.reading import Element, Measurement
from rhophi.core.site.carriers import Carrier
from rhophi.core.site.channels import SCALAR_CHANNELS
from rhophi.core.units import OHM_PER_FIELD_UNIT
from rhophi.dsp.calibration import Calibration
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
    """Two real combinations of the channels, whose ratio is an element. Each is replicas x channels."""

    element: Element
    output: Floats
    source: Floats


def pair_projection(element: Element, calibration: Calibration, channel_count: int) -> Projection:
    output, source = (np.eye(channel_count)[[calibration.row(name)]] for name in SCALAR_CHANNELS[element])
    return Projection(element, output, source)


def radial_projection(amplitudes: Amplitudes) -> Projection:
    """E towards the transmitter over H across it."""
    bearing_rad = amplitudes.bearings_rad
    output, source = np.zeros((2, *amplitudes.replicas.shape))
    output[:, 0] = source[:, 3] = np.cos(bearing_rad)
    output[:, 1] = np.sin(bearing_rad)
    source[:, 2] = -output[:, 1]
    return Projection("zs", output, source)


def vertical_projection(amplitudes: Amplitudes) -> tuple[Projection, float]:
    """Hz over H across the bearing, taken towards the north-east half, and that azimuth in degrees."""
    across = radial_projection(amplitudes).source
    across = across if across[0, 2] + across[0, 3] >= 0 else -across
    # In axes turned to the transmitter this is ty.
    projection = Projection("ty", np.eye(across.shape[1])[[4]], across)
    return projection, float(np.degrees(np.arctan2(across[0, 3], across[0, 2])))


def measure_ratio(
    carrier: Carrier, amplitudes: Amplitudes, projection: Projection, shows: bool, flags: set[Flag]
) -> Measurement:
    """`shows` tells whether the carrier stands out in the spectra; `flags` are those already known."""

    def measurement(*more: Flag, value: complex | None = None, std: float | None = None) -> Measurement:
        coherence = coherence_of(amplitudes.in_band, projection.output[0], projection.source[0])
        identity = (carrier.frequency_hz, carrier.label, amplitudes.method, projection.element)
        return Measurement(*identity, value, std, coherence, frozenset({*flags, *more}))

    if not shows:
        return measurement(Flag.NO_SIGNAL)
    if amplitudes.batch_count < MIN_BATCHES:
        return measurement() if Flag.LOST_LOCK in flags else measurement(Flag.SETTLING)
    outputs, sources = (
        (amplitudes.replicas * axis).sum(axis=1) for axis in (projection.output, projection.source)
    )
    if not sources.all():
        return measurement(Flag.NO_SIGNAL)
    is_impedance = projection.element.startswith("z")
    replicas = outputs / sources * (OHM_PER_FIELD_UNIT if is_impedance else 1.0)
    value, std = complex(replicas[0]), float(amplitudes.std(replicas))
    more = [Flag.SETTLING] if amplitudes.batch_count < SETTLED_BATCHES else []
    if is_impedance and abs(value) <= significance(amplitudes.batch_count) * std:
        return measurement(Flag.SETTLING)
    if amplitudes.foreign_share > _INTERFERENCE_SHARE:
        more.append(Flag.INTERFERENCE)
    if drifts(replicas, abs(value) if is_impedance else 1.0, amplitudes.batch_count):
        more.append(Flag.UNSTABLE)
    # What a foreign signal does to the mean is the same in every batch, so the jackknife is blind to it.
    return measurement(
        *more, value=value, std=float(np.hypot(std, 2 * amplitudes.foreign_share * abs(value)))
    )


def significance(batch_count: float) -> float:
    """How many estimated errors away from zero noise alone rarely gets (a complex Student's t)."""
    freedom = 2 * (batch_count - 1)
    return float(np.sqrt(freedom * (_FALSE_ALARM_RATE ** (-2 / freedom) - 1)))


def drifts(replicas: Complexes, size: float, batch_count: float) -> bool:
    """A cumulative-sum test for a change during the visit, against the scatter between neighbours."""
    if batch_count < _MIN_BATCHES_FOR_DRIFT:
        return False
    influence = replicas[1:] - replicas[1:].sum() / (len(replicas) - 1)
    excursion = np.abs(influence.cumsum()).max()
    steps = influence[1:] - influence[:-1]
    scatter = math.sqrt(np.vdot(steps, steps).real / 2)
    return bool(excursion > max(_DRIFT_SIGNIFICANCE * scatter, _DRIFT_SHARE * size))


def coherence_of(in_band: Complexes, output: Floats, source: Floats) -> float | None:
    both_powers = float((output @ in_band @ output).real * (source @ in_band @ source).real)
    return min(1.0, float(abs(output @ in_band @ source)) ** 2 / both_powers) if both_powers > 0 else None
