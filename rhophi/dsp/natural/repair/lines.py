"""Steady lines below the mains: finding them in fine spectra, and notching those of electric railways.

The natural field has no narrow lines. A Schumann resonance is 2 Hz wide or more, which is 8 of these bins.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.dsp.common.bands import power_of_two_from
from rhophi.dsp.common.mains import LOWEST_LINE_HZ
from rhophi.dsp.common.runs import find_runs, widen

MAX_LINE_RATE_HZ = 1024.0  # a faster level measures no band that reaches below LOWEST_LINE_HZ
MIN_NOTCH_RATE_HZ = 36.0
MIN_NOTCH_S = 3.0

_BIN_HZ, _MIN_SEGMENT = 0.25, 1024
_FLOOR_REACH = 8  # bins to each side
_MIN_EXCESS = 2.0  # in power; the natural spectrum has its own small peaks
_RAILWAYS_HZ, _DETUNING_HZ = (16.7, 25.0), 0.4
_COMB_FROM_HZ, _OVER_COMB = 10.0, 3.0
_LEAST_COVER = 1e-3
_NOTCH_S, _NOTCH_PASSES = 2.0, 3  # 0.7 Hz wide, and 60 dB deep over 0.4 Hz


@dataclass(frozen=True)
class FineSpectrum:
    """The mean spectrum of one level, in which loud and quiet segments count alike."""

    rate_hz: float
    total: Floats | None = None  # channels x bins
    count: int = 0

    @property
    def _length(self) -> int:
        return max(_MIN_SEGMENT, power_of_two_from(self.rate_hz / _BIN_HZ))

    @property
    def frequency_hz(self) -> Floats:
        every_hz = np.fft.rfftfreq(self._length, 1 / self.rate_hz)
        return every_hz[: np.searchsorted(every_hz, LOWEST_LINE_HZ) + _FLOOR_REACH]

    def with_steps(self, steps: Floats) -> "FineSpectrum":
        length = self._length
        if not (count := steps.shape[1] // length):
            return self
        segments = steps[:, : count * length].reshape(len(steps), count, length)
        spectra = scipy.fft.rfft(segments * np.hanning(length).astype(np.float32))
        power = np.abs(spectra[..., : len(self.frequency_hz)]).astype(float) ** 2
        usual = np.sort(power[..., ::4])[..., power.shape[-1] // 8, None]
        total = (power / np.where(usual > 0, usual, np.inf)).sum(axis=1)
        return replace(
            self, total=total if self.total is None else self.total + total, count=self.count + count
        )

    @cached_property
    def excess(self) -> Floats:
        """Channels x bins: the power over that of the bins around."""
        if self.total is None:
            return np.ones((1, len(self.frequency_hz)))
        padded = np.pad(self.total, ((0, 0), (_FLOOR_REACH, _FLOOR_REACH)), "reflect")
        floor = np.sort(sliding_window_view(padded, 2 * _FLOOR_REACH + 1, axis=1))[..., _FLOOR_REACH]
        return np.asarray(self.total / np.where(floor > 0, floor, np.inf))

    def lines(self, rows: list[int], sigmas: float = 5.0) -> Booleans:
        """The bins of the lines in any of these channels."""
        if self.total is None:
            return np.zeros(len(self.frequency_hz), dtype=bool)
        # The cube root of a mean of spectra is nearly normal (Wilson and Hilferty), and so is the floor's.
        spread = np.sqrt(1.2 / (9 * self.count))
        threshold = max((1 + sigmas * spread) ** 3, _MIN_EXCESS)
        peaks = (self.excess[rows].max(axis=0) > threshold) & (self.frequency_hz < LOWEST_LINE_HZ)
        peaks[: 2 * _FLOOR_REACH] = False
        return widen(peaks, 1, 1)

    def railways_hz(self, rows: list[int]) -> list[float]:
        """The centres of the railways' lines. A pulse train has lines everywhere, and is not notched."""
        frequency_hz, found = self.frequency_hz, {}
        for start, end in zip(*find_runs(self.lines(rows) & (frequency_hz > _COMB_FROM_HZ)), strict=True):
            heights = self.excess[rows, start:end].max(axis=0)
            found[float(heights @ frequency_hz[start:end] / heights.sum())] = heights.max()
        for railway_hz in _RAILWAYS_HZ:
            own = [hz for hz in found if abs(hz / max(round(hz / railway_hz), 1) - railway_hz) < _DETUNING_HZ]
            others = [height for hz, height in found.items() if hz not in own]
            if own and min(own) < 1.5 * railway_hz and found[min(own)] > _OVER_COMB * np.median(others or 0):
                return [hz for hz in own if hz < self.rate_hz / 2 - 1]
        return []


def notched(
    samples: Floats, steps: Floats, sound: Booleans, centres_hz: list[float], rate_hz: float
) -> Floats:
    """Less each line, whose amplitude and phase are followed over 2 s. All channels get the same filter.

    Only the `sound` samples are followed, so that a spike does not ring.
    """
    length, reach = samples.shape[1], round(_NOTCH_S * rate_hz / 2)
    padded = scipy.fft.next_fast_len(length + reach)
    kernel = scipy.fft.fft(np.roll(np.pad(np.hanning(2 * reach + 1), (0, padded - 2 * reach - 1)), -reach))

    def smoothed(series: Complexes) -> Complexes:
        return np.asarray(scipy.fft.ifft(scipy.fft.fft(series, padded) * kernel)[..., :length])

    cover, rest = smoothed(sound + _LEAST_COVER + 0j).real, steps.astype(float)
    for centre_hz in centres_hz:
        turn_rad = 2 * np.pi * centre_hz / rate_hz
        wave = np.exp(1j * turn_rad * np.arange(length))
        for _ in range(_NOTCH_PASSES):
            line = 2 * smoothed(rest * (sound * wave.conj())) / cover * wave
            rest -= line.real
            samples = samples - (line / (1 - np.exp(-1j * turn_rad))).real.astype(samples.dtype)
    return samples
