"""Spikes, steps and bursts in the time domain, told apart from the field's own impulses."""

import numpy as np

from rhophi.core.arrays import Booleans, Floats, Integers
from rhophi.dsp.common.matrices import regular
from rhophi.dsp.common.runs import find_runs, in_any, mark_runs, run_indices
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.repair.whitener import MEMORY, Whitener

MAX_HOLE = 2 * MEMORY  # outliers closer than this are one event

_OUTLIER_SIGMAS = 7.0
_COMPANION_SIGMAS = 3.5  # an event shows in the other field too when it reaches this there
_HUM_PEAK_SIGMAS = 3.5  # where the usual peak of a cycle is put; noise alone reaches about as far
_MIN_CYCLE_SAMPLES = 32  # with fewer, the samples may miss the peak
_MIN_CYCLES, _CYCLES_SEEN = 5, 32
_LAGS = np.arange(-2, 4)
_MAX_UNEXPLAINED = 0.5
_BACKGROUND_POINTS = 512
_BACKGROUND_WEIGHT = 3.0  # in events


def find_outliers(steps: Floats, whitener: Whitener, roles: Roles, hum_cycle: int | None) -> Booleans | None:
    """Channels x samples, or None when there are none. `hum_cycle` is in samples, where hum can be."""
    residual = whitener.apply(steps)
    residual[~whitener.has_scale] = 0
    hum_scale = _hum_scale(residual, hum_cycle)
    if hum_scale.max() > 1:
        residual /= hum_scale[:, None]
    loud = residual > _OUTLIER_SIGMAS
    loud |= residual < -_OUTLIER_SIGMAS
    if loud.any() and roles.electric:
        loud &= ~_natural_impulses(residual, loud, roles, hum_cycle is not None)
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
    loud_backwards = np.append(np.abs(backward_residual) > _OUTLIER_SIGMAS / 2, np.ones(MEMORY, bool))
    last_samples = np.append(-1, np.flatnonzero(loud_backwards))
    ends = np.maximum(last_samples[np.searchsorted(last_samples, ends) - 1], starts) + 1
    fringe = (ends - starts + 5) // 8  # a burst fades in and out below the threshold
    return mark_runs(starts - fringe, ends + fringe, len(loud))


def _natural_impulses(residual: Floats, loud: Booleans, roles: Roles, may_hum: bool) -> Booleans:
    """Sferics and sudden impulses: E follows H through one short filter, the same for all of them."""
    length = residual.shape[1]
    electric, magnetic = residual[roles.electric], residual[roles.inputs]
    starts, ends = find_runs(in_any(loud[roles.electric + roles.inputs]), MAX_HOLE)
    starts, ends = np.maximum(starts - 2, 0), np.minimum(ends + MEMORY, length)
    indices, offsets = _event_indices(starts, ends)
    peaks = [
        np.maximum.reduceat(np.abs(each[:, indices]).max(axis=0), offsets) for each in (electric, magnetic)
    ]
    in_both = np.minimum(*peaks) > _COMPANION_SIGMAS
    starts, ends = starts[in_both], ends[in_both]
    if not starts.size:
        return np.zeros(length, dtype=bool)

    indices, offsets = _event_indices(starts, ends)
    outputs, inputs = electric[:, indices].astype(float), _lagged(magnetic, indices)
    output_energy = np.add.reduceat((outputs**2).sum(axis=0), offsets)
    energy = output_energy + np.add.reduceat((inputs**2).sum(axis=0), offsets) / len(_LAGS)
    weighted = inputs / np.repeat(energy, ends - starts)
    normal, right = weighted @ inputs.T, weighted @ outputs.T
    if not may_hum:
        # A lone glitch in both fields fits some filter, so quiet samples are fitted too, unless they hum.
        quiet = np.linspace(0, length - 1, _BACKGROUND_POINTS).astype(int)
        both = np.concatenate([_lagged(magnetic, quiet), electric[:, quiet]])
        both = both[:, np.abs(both).max(axis=0) < _OUTLIER_SIGMAS]
        votes = both[: len(inputs)] @ both.T * _BACKGROUND_WEIGHT / (4 * _BACKGROUND_POINTS)
        normal, right = normal + votes[:, : len(inputs)], right + votes[:, len(inputs) :]
    taps = np.linalg.solve(regular(normal, 1e-6), right)
    unexplained = np.add.reduceat(((outputs - taps.T @ inputs) ** 2).sum(axis=0), offsets)
    natural = unexplained < _MAX_UNEXPLAINED * output_energy
    return mark_runs(starts[natural], ends[natural], length)


def _event_indices(starts: Integers, ends: Integers) -> tuple[Integers, Integers]:
    """The samples of all events in a row, and where in that row each event begins."""
    return run_indices(starts, ends), np.cumsum(ends - starts) - (ends - starts)


def _lagged(channels: Floats, indices: Integers) -> Floats:
    lagged = channels.take(indices - _LAGS[:, None], axis=1, mode="clip")
    return lagged.reshape(-1, len(indices)).astype(float)
