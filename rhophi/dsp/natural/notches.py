"""Notches that are the same in every channel, so that they change no ratio."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.dsp.common.bands import power_of_two_from
from rhophi.dsp.common.cascade import Stretch, join, no_samples
from rhophi.dsp.common.mains import MAINS_HZ, MainsDetector

_CYCLES_PER_WINDOW = 50  # of the lowest notch
_HALF_WIDTH_BINS = 3.0
_SKIRT_BINS = 10.0  # a strong or wandering line is followed this far
_MAX_DETUNING = 0.002
_STRONG_EXCESS = 1e6  # in power; below it the steep taper would need wider notches than Hann does


class Notches:
    """Takes lines out of half-overlapping Hann windows and adds the windows up again.

    Without `fixed_hz` it notches the harmonics of the mains that it finds, or with `every_line` any
    steady line.
    """

    def __init__(
        self,
        rows: list[int],
        rate_hz: float,
        fixed_hz: Sequence[float] | None = None,
        *,
        every_line: bool = False,
    ) -> None:
        self._fixed_hz = None if fixed_hz is None else [each for each in fixed_hz if each < rate_hz / 2]
        self._rows, self._every_line = rows, every_line
        lowest_hz = min([*MAINS_HZ, *(self._fixed_hz or [])])
        self._hop = power_of_two_from(_CYCLES_PER_WINDOW * rate_hz / lowest_hz) // 2
        self._is_idle = rate_hz < 2 * min(MAINS_HZ) and not self._fixed_hz
        self.frequency_hz: Floats = np.fft.rfftfreq(max(2 * self._hop, 2), 1 / rate_hz)
        self._detector = MainsDetector(self.frequency_hz, _STRONG_EXCESS)
        self._waiting = no_samples(len(rows))
        self._tail: Floats | None = None  # the last window's share of the lines in its second half
        self._has_looked = False
        self.notched: Booleans = np.zeros(len(self.frequency_hz), dtype=bool)
        self.passed_hum: Booleans = self.notched  # where mains was ever seen outside the notches

    def feed(self, stretch: Stretch) -> Stretch:
        """Takes all channels, and returns those in `rows`."""
        damage = None if stretch.damage is None else stretch.damage[self._rows]
        stretch = Stretch(stretch.samples[self._rows].astype(np.float64), damage)
        if self._is_idle:
            return stretch
        held, hop = join(self._waiting, stretch), self._hop
        count = max(0, held.length // hop - 1)
        ready, self._waiting = held.cut(0, count * hop), held.cut(count * hop)
        if not count:
            return ready
        windows = sliding_window_view(held.samples, 2 * hop, axis=1)[:, ::hop]
        spectra = self._transform(windows)
        lines = np.fft.irfft(spectra * self.notched) if self.notched.any() else np.zeros(windows.shape)
        tail, self._tail = self._tail, lines[:, -1, hop:].copy()
        halves = lines[..., :hop]
        halves[:, 1:] += lines[:, :-1, hop:]
        damage = ready.damage
        if tail is not None:
            halves[:, 0] += tail
        elif self.notched.any():
            damage = ready.damage_or_zeros().copy()
            damage[:, :hop] = 1
        return Stretch(ready.samples - halves.reshape(len(halves), -1), damage)

    def finish(self) -> Stretch:
        """The samples after the last whole window, if they are known to need no notch."""
        rest = self._waiting
        self._waiting, self._tail = no_samples(len(rest.samples)), None
        return rest if self._has_looked and not self.notched.any() else self._waiting

    def _transform(self, windows: Floats) -> Complexes:
        is_steep = self._detector.has_strong_lines
        hann = np.hanning(2 * self._hop + 1)[:-1]
        # The halves of either taper add up to one. The side lobes of the steep one fall much faster.
        spectra = np.fft.rfft(windows * (hann**2 * (3 - 2 * hann) if is_steep else hann))
        self._find_lines(spectra.swapaxes(0, 1))
        if is_steep == self._detector.has_strong_lines:
            return spectra
        self._detector.forget()
        self._tail = None
        return self._transform(windows)

    def _find_lines(self, spectra: Complexes) -> None:
        detector = self._detector
        whitening = self.frequency_hz / self.frequency_hz[-1] / self._hop
        detector.feed(np.ascontiguousarray(spectra * whitening, np.complex64))
        self._has_looked = True
        harmonics_hz: Sequence[float] = []
        if detector.mains_hz is not None:
            harmonics_hz = np.arange(detector.mains_hz, self.frequency_hz[-1], detector.mains_hz).tolist()
        if self._every_line:
            self.notched = detector.lines
            return
        centres_hz = harmonics_hz if self._fixed_hz is None else self._fixed_hz
        skirts = self._near(centres_hz, _SKIRT_BINS, _MAX_DETUNING) & detector.lines
        self.notched = self._near(centres_hz, _HALF_WIDTH_BINS) | skirts
        if detector.is_humming:
            self.passed_hum = self.passed_hum | (self._near(harmonics_hz, 1.0) & ~self.notched)

    def _near(self, centres_hz: Sequence[float], bins: float, detuning: float = 0.0) -> Booleans:
        frequency_hz = self.frequency_hz
        centres = np.array([-np.inf, *sorted(centres_hz), np.inf])
        above = np.searchsorted(centres, frequency_hz)
        distance_hz = np.minimum(centres[above] - frequency_hz, frequency_hz - centres[above - 1])
        return np.asarray(distance_hz <= bins * frequency_hz[1] + detuning * frequency_hz)

    def hides(self, weights: Floats) -> bool:
        """Whether most of a band, given by its weight at each of `frequency_hz`, is notched."""
        return bool(weights @ self.notched > weights.sum() / 2)
