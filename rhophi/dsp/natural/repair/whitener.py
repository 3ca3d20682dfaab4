"""Prewhitening by a first difference and a short autoregression, fitted past any outliers."""

from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.dsp.common.matrices import regular

_ORDER = 6
MEMORY = _ORDER + 1  # earlier samples that each whitened sample depends on

_FIT_POINTS = 512
_OUTLIER_SIGMAS = 5.0
_SIGMA_PER_MEDIAN = 1.4826
_RIDGE = 1e-6
_GOLDEN_RATIO = (5**0.5 - 1) / 2
# Uneven steps, so that the fit cannot fall in step with hum.
UNEVEN_POSITIONS = np.sort(np.arange(_FIT_POINTS) * _GOLDEN_RATIO % 1)


@dataclass(frozen=True)
class Whitener:
    """Works on `first_difference`. Ordinary samples come out with a standard deviation of 1."""

    taps: Floats  # channels x MEMORY
    drift: Floats  # the usual step of each channel
    step_sigma: Floats
    has_scale: Booleans  # False for a channel that mostly stands still

    def apply(self, steps: Floats) -> Floats:
        """The first MEMORY samples have no past, and are whitened by their future instead."""
        whitened = np.empty(steps.shape, np.float32)
        for row, taps in enumerate(self.taps):
            whitened[row, :MEMORY] = self.apply_backwards(steps[:, : 2 * MEMORY], row)
            filtered = np.convolve(steps[row, 1:], taps, "valid")
            np.subtract(filtered, self.drift[row] * taps.sum(), out=whitened[row, MEMORY:])
        return whitened

    def apply_backwards(self, steps: Floats, row: int) -> Floats:
        """One channel against the run of time; shorter by MEMORY samples at the end."""
        return np.correlate(steps[row, 1:] - self.drift[row], self.taps[row], "valid")

    def response(self, delays: Complexes) -> Complexes:
        """Channels x frequencies, given `tap_delays` of those frequencies."""
        return np.asarray(self.taps @ delays)

    def density(self, cycles_per_sample: Floats) -> Floats:
        """Channels x frequencies: the spectrum of the samples. That of white noise is its variance."""
        gain = np.abs(self.response(tap_delays(cycles_per_sample))) * 2 * np.sin(np.pi * cycles_per_sample)
        return np.asarray(gain**-2)


def first_difference(samples: Floats) -> Floats:
    """The step to each sample. With the offset gone, single precision is enough."""
    steps = np.empty(samples.shape, np.float32)
    steps[:, 0] = 0
    np.subtract(samples[:, 1:], samples[:, :-1], out=steps[:, 1:], casting="same_kind")
    return steps


def tap_delays(cycles_per_sample: Floats) -> Complexes:
    return np.exp(-2j * np.pi * np.outer(np.arange(MEMORY), cycles_per_sample))


def fit_whitener(all_steps: Floats, made_up: Booleans | None) -> Whitener:
    choices = all_steps.shape[1] - MEMORY
    firsts = np.arange(choices) if choices <= _FIT_POINTS else (UNEVEN_POSITIONS * choices).astype(int)
    points = firsts + np.arange(MEMORY, -1, -1)[:, None]  # lags x points, the newest first
    steps = all_steps.take(points[:-1], axis=1).astype(float)
    real = np.ones(steps[:, 0].shape, bool)
    if made_up is not None:
        real &= ~made_up.take(points, axis=1).any(axis=1)

    drift = median_where(steps[:, 0], real)
    steps -= drift[:, None, None]
    step_sigma = _SIGMA_PER_MEDIAN * median_where(np.abs(steps[:, 0]), real)
    ordinary = real & (np.abs(steps).max(axis=1) <= _OUTLIER_SIGMAS * step_sigma[:, None])
    products = (steps * ordinary[:, None]) @ steps.transpose(0, 2, 1)
    normal = regular(products[:, 1:, 1:], _RIDGE * products[:, :1, :1])
    coefficients = np.linalg.solve(normal, products[:, 1:, :1])
    step_taps = np.column_stack([np.ones(len(steps)), -coefficients[..., 0]])

    sigma = _SIGMA_PER_MEDIAN * median_where(np.abs(step_taps[:, None] @ steps)[:, 0], real)
    has_scale = sigma > 1e-25
    taps = step_taps / np.where(has_scale, sigma, 1.0)[:, None]
    return Whitener(taps.astype(np.float32), drift.astype(np.float32), step_sigma, has_scale)


def median_where(values: Floats, valid: Booleans) -> Floats:
    """Along the last axis; 0 where nothing is valid."""
    ordered = np.sort(np.where(valid, values, np.inf), axis=-1)
    count = valid.sum(axis=-1)
    rows = ordered.reshape(-1, ordered.shape[-1])
    middle = rows[np.arange(len(rows)), np.maximum(count.ravel() - 1, 0) // 2]
    return np.asarray(np.where(count > 0, middle.reshape(count.shape), 0.0))
