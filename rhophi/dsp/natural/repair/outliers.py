"""Spikes, steps and bursts in the time domain, told apart from the field's own impulses."""

import math

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.dsp.common.mains import MAINS_HZ
from rhophi.dsp.common.runs import find_runs, mark_runs
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.repair.impulses import MAX_HOLE, OUTLIER_SIGMAS, foreign_samples
from rhophi.dsp.natural.repair.whitener import MEMORY, Whitener

_HUM_PEAK_SIGMAS = 3.5  # where the usual peak of a cycle is put; noise alone reaches about as far
_MIN_CYCLE_SAMPLES = 32  # with fewer, the samples may miss the peak
_MIN_CYCLES, _CYCLES_SEEN = 5, 32


def find_outliers(
    steps: Floats, whitener: Whitener, roles: Roles, hum_rate_hz: float | None
) -> Booleans | None:
    """Channels x samples, or None when there are none. The rate is given where there can be hum."""
    residual = whitener.apply(steps)
    residual[~whitener.has_scale] = 0
    hum_scale = _hum_scale(residual, math.ceil(hum_rate_hz / min(MAINS_HZ)) if hum_rate_hz else None)
    if hum_scale.max() > 1:
        residual /= hum_scale[:, None]
    loud = residual > OUTLIER_SIGMAS
    loud |= residual < -OUTLIER_SIGMAS
    if loud.any() and roles.electric:
        loud = foreign_samples(residual, loud, roles, hum_rate_hz)
    if not loud.any():
        return None
    for row in np.flatnonzero(loud.any(axis=1)).tolist():
        loud[row] = _extent(loud[row], whitener.apply_backwards(steps, row) / hum_scale[row])
    return loud


def _hum_scale(residual: Floats, hum_cycle: int | None) -> Floats:
    """The factor by which each threshold rises, so that a peak in every mains cycle is no outlier."""
    length = max(hum_cycle or 0, _MIN_CYCLE_SAMPLES)
    count = residual.shape[1] // length
    if hum_cycle is None or count < _MIN_CYCLES:
        return np.ones(len(residual), np.float32)
    cycles = residual[:, : count * length].reshape(len(residual), count, length)
    peaks = np.abs(cycles[:, :: max(1, count // _CYCLES_SEEN)]).max(axis=2)
    return np.asarray(np.maximum(np.median(peaks, axis=1) / _HUM_PEAK_SIGMAS, 1))


def _extent(loud: Booleans, backward_residual: Floats) -> Booleans:
    """The whitener rings after an event. Run backwards it rings before, which shows where the event ends."""
    starts, ends = find_runs(loud, MAX_HOLE)
    loud_backwards = np.append(np.abs(backward_residual) > OUTLIER_SIGMAS / 2, np.ones(MEMORY, bool))
    last_samples = np.append(-1, np.flatnonzero(loud_backwards))
    ends = np.maximum(last_samples[np.searchsorted(last_samples, ends) - 1], starts) + 1
    fringe = (ends - starts + 5) // 8  # a burst fades in and out below the threshold
    return mark_runs(starts - fringe, ends + fringe, len(loud))
