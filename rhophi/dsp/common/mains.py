"""The detector of mains hum, and of any other steady line, in power spectra."""

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.dsp.common.runs import widen

MAINS_HZ = (50.0, 60.0)

LOWEST_LINE_HZ = 40.0  # the Schumann resonances below are signal
_FLOOR_BINS = 31
_GUARD_BINS = 2  # the main lobe of a Hann window; that of a steeper one is a bin wider
_MEMORY_WINDOWS = 64
_WINDOWS_PER_SEARCH = 128
_DISTINCT_HARMONICS = (1, 2, 3, 7, 9)  # none is shared between 50 and 60 Hz
_MAX_DETUNING = 0.01
_STRONG_EXCESS = 1e4  # in power; from here a Hann window's side lobes rival the signal
_STRONG_FLOOR_PERCENT = 20  # strong lines that wander can fill more than half of the bins
_RATE_REACH = (0.82, 1.18)  # a converter further off its rate than this is not taken to be the cause
_CLEAR_LINE, _SKIRT = 2.0, 0.01  # in thresholds; and of a line's power, two bins from it
_NEW_LINE = 4.0  # in thresholds


class MainsDetector:
    """Follows the mean spectrum of Hann windows whose bins are at most 2 Hz apart."""

    def __init__(self, frequency_hz: Floats, strong_excess: float = _STRONG_EXCESS) -> None:
        self._strong_excess = strong_excess
        self._frequency_hz = frequency_hz
        self._mean_power: Floats = np.zeros(1, np.float32)
        self._window_count = 0
        self._next_search = 0
        self.lines: Booleans = np.zeros(len(frequency_hz), dtype=bool)  # the bins to keep out
        self.floor: Floats = np.ones(1, np.float32)  # channels x bins: the amplitude between the lines
        self.mains_hz: float | None = None  # the last one seen
        self.is_humming = False
        self.detuning = 0.0  # of a clear line near the mains' frequency, if there is none on it; as a share
        self.has_strong_lines = False  # once true, it stays so, and windows need a steeper taper

    def feed(self, spectra: Complexes) -> None:
        """Windows x channels x bins."""
        squares = np.einsum("wcf,wcf->cf", spectra.view(np.float32), spectra.view(np.float32))
        power = (squares[:, ::2] + squares[:, 1::2]) / len(spectra)
        self._window_count += len(spectra)
        share = min(1.0, len(spectra) / min(self._window_count, _MEMORY_WINDOWS))
        self._mean_power = (1 - share) * self._mean_power + share * power
        if self._window_count >= self._next_search or self._has_new_line():
            self._next_search = self._window_count + min(self._window_count, _WINDOWS_PER_SEARCH)
            self._search()

    def forget(self) -> None:
        """Start the mean spectrum again, as a new taper needs."""
        self._window_count = self._next_search = 0

    def _threshold(self) -> float:
        """Noise alone passes this in about one bin of a million."""
        return float(2.5 + 25 / min(self._window_count, _MEMORY_WINDOWS) ** 0.8)

    def _has_new_line(self) -> bool:
        """A machine has started, or a high harmonic has wandered out of its bins."""
        excess = (self._mean_power / self.floor**2).max(axis=0)
        unguarded = ~self.lines & (self._frequency_hz > LOWEST_LINE_HZ)
        return bool((excess * unguarded).max() > _NEW_LINE * self._threshold())

    def _search(self) -> None:
        from scipy.ndimage import percentile_filter

        percent = _STRONG_FLOOR_PERCENT if self.has_strong_lines else 50
        floor = np.array(
            [percentile_filter(row, percent, _FLOOR_BINS, mode="mirror") for row in self._mean_power]
        )
        floor = np.maximum(floor, np.maximum(1e-14 * self._mean_power.max(axis=1, keepdims=True), 1e-36))
        self.floor = np.sqrt(floor)
        excess = (self._mean_power / floor).max(axis=0)
        peaks = (excess > self._threshold()) & (self._frequency_hz > LOWEST_LINE_HZ)
        self.has_strong_lines |= bool(excess[peaks].max(initial=0) > self._strong_excess)
        evidence = {mains_hz: self._evidence(np.where(peaks, excess, 0), mains_hz) for mains_hz in MAINS_HZ}
        likeliest_hz = max(MAINS_HZ, key=evidence.__getitem__)
        self.is_humming = evidence[likeliest_hz] > 0
        self.detuning = self._detuning(excess)
        if self.is_humming:
            self.mains_hz = likeliest_hz
            # Harmonics too weak to stand out singly would still add up.
            orders = np.maximum(np.round(self._frequency_hz / likeliest_hz), 1)
            peaks |= np.abs(self._frequency_hz - orders * likeliest_hz) <= self._frequency_hz[1] / 2
        guard = _GUARD_BINS + self.has_strong_lines
        self.lines = widen(peaks, guard, guard)

    def _detuning(self, excess: Floats) -> float:
        """The grid holds its frequency to 1 %, so hum elsewhere is a generator's or shows a wrong rate."""
        lowest_hz, highest_hz = _RATE_REACH[0] * MAINS_HZ[0], _RATE_REACH[1] * MAINS_HZ[1]
        near = excess * ((self._frequency_hz > lowest_hz) & (self._frequency_hz < highest_hz))
        line_hz = self._frequency_hz[near.argmax()]
        offsets_hz = np.abs(line_hz - np.array(MAINS_HZ))
        on_mains = np.abs(self._frequency_hz[:, None] - MAINS_HZ).min(axis=1) < self._frequency_hz[1]
        # A line's own skirt may reach the mains' bins, but a second line there is the grid.
        has_grid = near[on_mains].max(initial=0) > self._threshold() + _SKIRT * near.max()
        if has_grid or near.max() < _CLEAR_LINE * self._threshold():
            return 0.0
        shares = offsets_hz / MAINS_HZ
        return float(shares[shares < 1 - _RATE_REACH[0] + _MAX_DETUNING].max(initial=0.0))

    def _evidence(self, excess: Floats, mains_hz: float) -> float:
        total = 0.0
        for order in _DISTINCT_HARMONICS:
            reach_hz = max(self._frequency_hz[1], _MAX_DETUNING * order * mains_hz)
            total += excess[np.abs(self._frequency_hz - order * mains_hz) <= reach_hz].max(initial=0.0)
        return float(total)
