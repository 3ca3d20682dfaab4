"""Narrowband filtering of many carriers at once, by fast convolution (overlap-save)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.stream import Block
from rhophi.dsp.carriers.faults import RawFaults, find_faults

MIN_BASEBAND_RATE_HZ = 1000.0
FRAME_LENGTH = 320  # baseband samples, so about three frames a second
MAX_DELAY_S = 0.005  # what the margin holds besides the filter
_MARGIN = 20  # baseband samples discarded at each end of a transform
_FILTER_TAPS = 25
_CUTOFF_CYCLES_PER_SAMPLE = 0.4
_BINS = FRAME_LENGTH + 2 * _MARGIN
_FRAMES_PER_CALL = 4  # the FFT works on four rows at a time, whatever the channel count


@dataclass(frozen=True)
class Frame:
    """The next third of a second. A field A cos(2 pi f t + p) appears as A exp(ip)."""

    start_index: int  # in raw samples
    baseband: Complexes  # carriers x channels x FRAME_LENGTH, in mV/km and nT
    faults: RawFaults


def filter_gain(length: int) -> Floats:
    """The channel filter at the frequencies of a baseband FFT of this length."""
    lags = np.arange(_FILTER_TAPS) - _FILTER_TAPS // 2
    taps = np.sinc(2 * _CUTOFF_CYCLES_PER_SAMPLE * lags) * np.kaiser(_FILTER_TAPS, 7.0)
    return np.asarray(np.cos(2 * np.pi * np.outer(np.fft.fftfreq(length), lags)) @ taps / taps.sum())


class Channelizer:
    """One real FFT of each channel, then a short inverse FFT of each carrier's bins."""

    def __init__(
        self,
        sample_rate_hz: float,
        carriers_hz: Floats,
        calibrate: Callable[[Floats], Complexes],
        rotation: Floats,
        clip_levels: Floats,
    ) -> None:
        """`calibrate` gives channels x frequencies. It is applied bin by bin, so delays are exact."""
        self._decimation = scipy.fft.prev_fast_len(int(sample_rate_hz // MIN_BASEBAND_RATE_HZ), real=True)
        self.baseband_rate_hz = sample_rate_hz / self._decimation
        self.hop = FRAME_LENGTH * self._decimation
        self._fft_length = _BINS * self._decimation
        self._cycles_per_sample = carriers_hz / sample_rate_hz
        self._clip_levels = clip_levels
        self._rotation = None if np.allclose(rotation, np.eye(len(rotation))) else rotation.astype(np.float32)

        centre_bins = np.round(self._cycles_per_sample * self._fft_length).astype(int)
        bins = centre_bins[:, None] + np.round(np.fft.fftfreq(_BINS) * _BINS).astype(int)
        self._bins = np.clip(bins, 1, self._fft_length // 2 - 1)
        gain = filter_gain(_BINS) * (bins == self._bins) * 2 / self._decimation
        factors = calibrate(self._bins.ravel() * sample_rate_hz / self._fft_length)
        self._filters = (factors.reshape(-1, *bins.shape) * gain).astype(np.complex64)
        between_bins = self._cycles_per_sample - centre_bins / self._fft_length
        kept_samples = np.arange(_MARGIN, _MARGIN + FRAME_LENGTH) * self._decimation
        self._fine_tuning = np.exp(-2j * np.pi * np.outer(between_bins, kept_samples))

        capacity = self._fft_length + (_FRAMES_PER_CALL - 1) * self.hop
        self._buffer = np.zeros((len(clip_levels), capacity), dtype=np.float32)
        self._buffer_start = 0
        self._filled = 0

    def frames(self, block: Block) -> Iterator[Frame]:
        """Frames from the block's first rows, four at a time. A gap discards the unfinished one."""
        if block.start_index != self._buffer_start + self._filled:
            yield from self.flush()
            self._buffer_start, self._filled = block.start_index, 0
        rows, capacity = self._buffer.shape
        taken = 0
        while taken < block.length:
            count = min(block.length - taken, capacity - self._filled)
            self._buffer[:, self._filled : self._filled + count] = block.samples[:rows, taken : taken + count]
            self._filled += count
            taken += count
            if self._filled == capacity:
                yield from self.flush()

    def flush(self) -> list[Frame]:
        """The frames that are complete but still waiting for others."""
        if self._filled < self._fft_length:
            return []
        filled = self._buffer[:, : self._filled]
        windows = sliding_window_view(filled, self._fft_length, axis=1)[:, :: self.hop]
        channels, count = windows.shape[:2]
        margin = _MARGIN * self._decimation
        cells = windows[..., margin:-margin].reshape(channels, count, FRAME_LENGTH, -1)
        faults = find_faults(cells, self._clip_levels)
        # A channel at a time, its spectra are still in the processor's cache when their bins are taken.
        groups = windows[:, None] if count == _FRAMES_PER_CALL else windows[None]
        bins = np.concatenate([self._carrier_bins(group) for group in groups])
        frames = [self._frame(bins[:, n], self._buffer_start + n * self.hop, faults[n]) for n in range(count)]
        used = count * self.hop
        self._buffer[:, : self._filled - used] = self._buffer[:, used : self._filled]
        self._buffer_start += used
        self._filled -= used
        return frames

    def _carrier_bins(self, windows: Floats) -> Complexes:
        spectra: Complexes = scipy.fft.rfft(windows)
        if not np.isfinite(spectra[..., 0]).all():
            spectra = scipy.fft.rfft(np.nan_to_num(windows, posinf=0.0, neginf=0.0))
        return np.asarray(spectra.take(self._bins, axis=-1))

    def _frame(self, bins: Complexes, window_start: int, faults: RawFaults) -> Frame:
        filtered = bins * self._filters
        baseband = scipy.fft.ifft(filtered, overwrite_x=True)[..., _MARGIN:-_MARGIN].swapaxes(0, 1)
        # The oscillator's phase comes from the sample index, so no error builds up over days.
        start_phasors = np.exp(-2j * np.pi * (self._cycles_per_sample * window_start % 1))
        oscillators = (self._fine_tuning * start_phasors[:, None]).astype(np.complex64)
        tuned: Complexes = np.multiply(baseband, oscillators[:, None], order="C")
        if self._rotation is not None:
            tuned = (self._rotation @ tuned.view(np.float32)).view(np.complex64)
        return Frame(window_start + _MARGIN * self._decimation, tuned, faults)
