"""One Q = 10 band of every channel, as calibrated complex amplitudes."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.dsp.common.cascade import Stretch, join, no_samples
from rhophi.dsp.natural.estimator import NaturalTask
from rhophi.dsp.natural.repair.repairer import MADE_UP

Q = 10.0
REACH = 0.2  # of the centre frequency; beyond it the response is 58 dB down

_HALF_POWER_WIDTH = 1.644  # of a Blackman window, in cycles per its length
_MAX_MADE_UP = 0.01  # of a window's energy


class BandFilter:
    """Gives an amplitude, or tick, about once a cycle. As an FIR filter it does not ring after a fault."""

    def __init__(self, frequency_hz: float, task: NaturalTask) -> None:
        rate_hz, calibration, rows = task.rate_hz, task.calibration, task.roles.used
        length = round(Q * _HALF_POWER_WIDTH * rate_hz / frequency_hz)
        self._hop = round(rate_hz / frequency_hz)
        self.tick_s = self._hop / rate_hz
        self._frequency_hz = frequency_hz
        self._taper = np.blackman(length + 1)[:-1]
        centred = np.fft.fft(self._taper * np.exp(2j * np.pi * frequency_hz / rate_hz * np.arange(length)))
        limits_hz = frequency_hz * (1 + np.array([-2, 2]) * REACH)
        bin_hz = np.clip(np.arange(length) * rate_hz / length, *limits_hz)
        factors = calibration.factors(bin_hz)[rows]
        # Over a uniform earth Z rises as the root of f. Without that slope, the band gives Z at its centre.
        factors[[calibration.names[row].startswith("e") for row in rows]] /= np.sqrt(bin_hz / frequency_hz)
        taps = np.fft.ifft(centred * factors)[:, ::-1]
        self._taps = np.stack([taps.real, taps.imag], axis=-1)
        to_axes = calibration.to_axes(np.array([frequency_hz]))
        self._rotation = (calibration.rotation if to_axes is None else to_axes[0])[np.ix_(rows, rows)]
        self._waiting = no_samples(len(rows))
        self._cycles = 0.0

    def weights(self, frequency_hz: Floats) -> Floats:
        """A Gaussian that is close to the power response."""
        return np.asarray(np.exp(-math.log(2) * (2 * Q * (frequency_hz / self._frequency_hz - 1)) ** 2))

    def feed(self, stretch: Stretch) -> tuple[Complexes, Booleans]:
        """Channels x ticks in mV/km and nT, constant for a tone at the centre, and which ticks are sound."""
        held, length = join(self._waiting, stretch), len(self._taper)
        count = max(0, (held.length - 1 - length) // self._hop + 1)
        self._waiting = held.cut(count * self._hop)
        if not count:
            return np.empty((len(held.samples), 0), dtype=complex), np.empty(0, dtype=bool)
        # The first difference, the same in all channels, keeps offsets and drift out of the side lobes.
        parts = np.ascontiguousarray(self._windows(np.diff(held.samples)) @ self._taps)
        cycles = self._cycles + self._frequency_hz * self.tick_s * np.arange(count + 1)
        self._cycles = cycles[-1] % 1
        amplitudes = (self._rotation @ parts.view(complex)[..., 0]).astype(complex)
        amplitudes *= np.exp(-2j * np.pi * cycles[:-1])
        if held.damage is None:
            return amplitudes, np.ones(count, dtype=bool)
        made_up = np.asarray((held.damage > MADE_UP).any(axis=0))
        energy = self._taper**2
        lost = self._windows((made_up[1:] | made_up[:-1]) * 1.0) @ energy
        return amplitudes, lost < _MAX_MADE_UP * energy.sum()

    def restart(self) -> None:
        self._waiting = no_samples(len(self._taps))

    def _windows(self, series: Floats) -> Floats:
        return sliding_window_view(series, len(self._taper), axis=-1)[..., :: self._hop, :]
