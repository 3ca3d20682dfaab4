"""A signal generator on all inputs at once, in place of the sensors."""

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.simulator.scene import SameSignal

_NOISE_RMS, _PEAK = 0.1, 0.5  # of full scale
_LOWEST, _HIGHEST = 0.006, 0.47  # of the sample rate
_TONES = np.geomspace(_LOWEST, _HIGHEST, 11)
_SWEEP_SAMPLES = 100_000


class SignalGenerator:
    """The first row is the signal and the second is empty, in the shape of Hx and Hy."""

    def __init__(self, kind: SameSignal, sample_rate_hz: float, rng: np.random.Generator) -> None:
        self._kind, self._rate_hz, self._rng = kind, sample_rate_hz, rng
        self._start_cycles = rng.random(len(_TONES))

    def render(self, time_s: Floats) -> Floats:
        index = time_s * self._rate_hz
        if self._kind == "noise":
            signal = _NOISE_RMS * self._rng.standard_normal(len(index))
        elif self._kind == "tones":
            signal = _PEAK * np.cos(2 * np.pi * (np.outer(index, _TONES) + self._start_cycles)).mean(axis=1)
        else:
            index = index % _SWEEP_SAMPLES
            cycles = index * (_LOWEST + (_HIGHEST - _LOWEST) * index / (2 * _SWEEP_SAMPLES))
            signal = _PEAK * np.sin(2 * np.pi * cycles)
        return np.array([signal, np.zeros(len(signal))], dtype=np.float32)
