"""The three ways from a band's E and H to their ratio.

Each multiplies the fields by a reference; the impedance is the integral of E times it over that of H.
"""

import cmath
import math
from typing import Protocol

import numpy as np

from rhophi.core.arrays import Booleans, Complexes

# For ticks of one cycle, ten to the band's coherence time: quick enough to follow noise of that width.
_PHASE_GAIN = 0.9
_FREQUENCY_GAIN = 0.25
_MAX_OFFSET_RAD = 2 * math.pi * 0.1  # a tick; twice the half-power offset
_LOCK_GAIN = 0.3
_MIN_LOCK = 0.85  # the mean cosine of the phase error


class Detector(Protocol):
    min_level: float  # of the power in H over its median, for the gate to open

    def reference(self, h: Complexes, is_open: Booleans) -> Complexes:
        """Zero where the detector itself shuts the gate."""


class Multiplier:
    """The products of E with H and with H in quadrature."""

    min_level = 0.1

    def reference(self, h: Complexes, is_open: Booleans) -> Complexes:
        return h


class PhaseLockedLoop:
    """A second-order loop on H, whose oscillator demodulates both fields while it is in lock."""

    min_level = 0.1

    def __init__(self) -> None:
        self._phase_rad = self._step_rad = self._lock = 0.0

    def reference(self, h: Complexes, is_open: Booleans) -> Complexes:
        phase, step, lock = self._phase_rad, self._step_rad, self._lock
        oscillator = []
        for heard, steers in zip(np.angle(h).tolist(), is_open.tolist(), strict=True):
            error = math.remainder(heard - phase, math.tau)
            lock += _LOCK_GAIN * (math.cos(error) * steers - lock)
            oscillator.append(cmath.rect(lock > _MIN_LOCK, phase))
            if steers:
                step = min(max(step + _FREQUENCY_GAIN * error, -_MAX_OFFSET_RAD), _MAX_OFFSET_RAD)
                phase += _PHASE_GAIN * error
            phase += step
        self._phase_rad, self._step_rad, self._lock = phase % math.tau, step, lock
        return np.array(oscillator, dtype=complex)


class Lissajous:
    """The mean of the larger ellipses of E against H (Mathur and Telford 1981).

    Time is counted from each peak of H. The real part of the product is then E at that peak, which gives
    the figure's lean, and the imaginary part its intercept on the E axis: sin(phase) = intercept / height.
    """

    min_level = 0.7

    def reference(self, h: Complexes, is_open: Booleans) -> Complexes:
        return np.asarray(np.exp(1j * np.angle(h)))


DETECTORS: dict[str, type[Detector]] = {
    "pll": PhaseLockedLoop,
    "multiplier": Multiplier,
    "lissajous": Lissajous,
}
