"""A square wave or a sine that steps through a schedule, seen through any transfer function."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from rhophi.core.arrays import Complexes, Floats

# Frequencies into inputs x frequencies: each raw input for a current of unit amplitude.
Transfer: TypeAlias = Callable[[Floats], Complexes]

_MAX_HARMONIC = 199
_TABLE_LENGTH = 1 << 14


@dataclass(frozen=True)
class Step:
    frequency_hz: float
    length_s: float
    transfer: Transfer
    modulation: Literal["square", "cw"] = "square"
    pause_s: float = 0.0  # of silence after it


class ScheduledSource:
    """Raw samples of the steps, repeated for ever. Each is in its steady state from its first sample."""

    def __init__(
        self, steps: Sequence[Step], rate_hz: float, rng: np.random.Generator, drift_ppm_per_min: float = 0.0
    ) -> None:
        """The transmitter's clock starts right, and its rate changes by `drift_ppm_per_min`."""
        self._steps = steps
        self._tables = [_one_period(step, rate_hz) for step in steps]
        self._starts_s = np.cumsum([0.0, *(step.length_s + step.pause_s for step in steps)])
        self._start_cycles = rng.random(len(steps))
        self._drift_per_s = drift_ppm_per_min * 1e-6 / 60

    def render(self, time_s: Floats) -> Floats:
        own_time_s = time_s * (1 + self._drift_per_s * time_s / 2)
        round_s = own_time_s % self._starts_s[-1]
        numbers = np.searchsorted(self._starts_s, round_s, side="right") - 1
        raw = np.zeros((len(self._tables[0]), len(time_s)), dtype=np.float32)
        for n in np.flatnonzero(np.bincount(numbers)).tolist():
            step, table = self._steps[n], self._tables[n]
            is_on = (numbers == n) & (round_s - self._starts_s[n] < step.length_s)
            position = (own_time_s[is_on] * step.frequency_hz + self._start_cycles[n]) % 1 * _TABLE_LENGTH
            before = position.astype(int)
            lower, upper = table.take(before, axis=1), table.take(before + 1, axis=1, mode="wrap")
            raw[:, is_on] = lower + (upper - lower) * (position - before).astype(np.float32)
        return raw


def _one_period(step: Step, rate_hz: float) -> Floats:
    """Raw inputs from a square wave's Fourier series, Σ 4 sin(nωt) / (πn) for odd n below Nyquist."""
    highest = min(_MAX_HARMONIC, math.ceil(rate_hz / 2 / step.frequency_hz) - 1)
    orders = np.arange(1, (highest if step.modulation == "square" else 1) + 1, 2)
    amplitudes = -1j * (4 / np.pi if step.modulation == "square" else 1.0) / orders
    raw = step.transfer(orders * float(step.frequency_hz)) * amplitudes
    spectrum = np.zeros((len(raw), _TABLE_LENGTH // 2 + 1), dtype=complex)
    spectrum[:, orders] = raw / 2
    return np.fft.irfft(spectrum, norm="forward").astype(np.float32)
