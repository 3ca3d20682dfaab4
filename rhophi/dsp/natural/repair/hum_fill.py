"""Mains hum continued through a repair, since a hole in the hum would itself be a burst."""

import numpy as np

from rhophi.core.arrays import Booleans, Floats, Integers
from rhophi.dsp.common.runs import find_runs, run_indices
from rhophi.dsp.natural.repair.straight_lines import bridge_values

_COMMON_PERIOD_S = 0.1  # five cycles of 50 Hz, six of 60 Hz
_MAX_PERIODS = 5
_HALF_CYCLE_S = 0.009
_TEST_POINTS = 256


def mains_lag(rate_hz: float) -> int:
    """The samples after which hum of either frequency repeats most nearly."""
    lags = np.arange(1, _MAX_PERIODS + 1) * _COMMON_PERIOD_S * rate_hz
    return round(float(lags[np.argmin(np.round(np.abs(lags - np.round(lags)), 2))]))


def hum_lag(samples: Floats, holes: Booleans, rate_hz: float) -> int | None:
    """After how many samples this channel repeats with the mains; None if it does not."""
    lag = mains_lag(rate_hz)
    if len(samples) < 3 * lag or holes.all():
        return None
    starts, ends = find_runs(holes)
    span = max(1, round(min(np.mean(ends - starts), _HALF_CYCLE_S * rate_hz)))
    points = np.linspace(lag, len(samples) - lag - span - 1, _TEST_POINTS).astype(int)
    before, now, after = (
        samples[points + shift + span] - samples[points + shift] for shift in (-lag, 0, lag)
    )
    return lag if np.median(np.abs(now - (before + after) / 2)) < np.median(np.abs(now)) else None


def continue_hum(samples: Floats, holes: Booleans, reach: Integers, lag: int) -> None:
    """Add the waveform of the mains to this channel's bridges. Changes `samples`."""
    starts, ends = find_runs(holes)
    # The sides too, since the bridge was drawn from them and so took up their hum.
    near = np.unique(run_indices(np.maximum(starts - reach, 0), np.minimum(ends + reach, len(samples))))
    hum = np.zeros(len(samples))
    hum[near] = np.cumsum(_neighbours_steps(samples, holes, near, lag))
    samples[holes] += hum[holes] - bridge_values(hum, holes, reach)


def _neighbours_steps(samples: Floats, holes: Booleans, indices: Integers, lag: int) -> Floats:
    """The mean step one lag before and after, which also cancels a detuning.

    Steps and not levels, so that losing one of the two makes no jump.
    """
    there = indices + np.array([[-lag], [lag]])
    inside = np.clip(there, 1, len(samples) - 1)
    sound = (there == inside) & ~holes[inside] & ~holes[inside - 1]
    steps = (samples[inside] - samples[inside - 1]) * sound
    return np.asarray(steps.sum(axis=0) / np.maximum(sound.sum(axis=0), 1))
