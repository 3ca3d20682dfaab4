"""Windows of raw samples to each carrier's baseband: a long FFT, then a short inverse FFT of its bins."""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from rhophi.core.arrays import Complexes, Floats, Integers
from rhophi.dsp.common.raw_faults import is_missing


class BankTuning(NamedTuple):
    fft_length: int
    bins: Integers  # carriers x bins around each, in an FFT's order
    filters: Complexes  # channels x carriers x bins; zero at a bin beyond the spectrum's ends
    fine_tuning: Complexes  # carriers x the samples that are kept, which are the middle ones


class Filtered(NamedTuple):
    baseband: Complexes  # carriers x channels x samples
    may_have_faults: bool


class NumpyFilterBank:
    frames_per_call = 4  # the FFT works on four rows at a time, whatever the channel count

    def __init__(self, tuning: BankTuning) -> None:
        bin_count, kept_count = tuning.bins.shape[1], tuning.fine_tuning.shape[1]
        self._length, self._hop = tuning.fft_length, tuning.fft_length // bin_count * kept_count
        self._bins = np.clip(tuning.bins, 0, tuning.fft_length // 2)
        self._filters, self._fine_tuning = tuning.filters.astype(np.complex64), tuning.fine_tuning
        self._kept = slice((bin_count - kept_count) // 2, (bin_count + kept_count) // 2)

    def filter(self, samples: Floats, start_phasors: Complexes) -> list[Filtered]:
        """`samples` holds overlapping windows, one for each row of phasors. Missing ones count as zero."""
        windows = sliding_window_view(samples, self._length, axis=1)[:, :: self._hop]
        # A channel at a time, its spectra are still in the processor's cache when their bins are taken.
        groups = windows[:, None] if len(start_phasors) == self.frames_per_call else windows[None]
        bins = np.concatenate([self._carrier_bins(group) for group in groups])
        return [Filtered(self._baseband(bins[:, n], each), True) for n, each in enumerate(start_phasors)]

    def _carrier_bins(self, windows: Floats) -> Complexes:
        spectra: Complexes = scipy.fft.rfft(windows)
        if is_missing(spectra[..., :2].real).any():
            spectra = scipy.fft.rfft(np.where(is_missing(windows), 0, windows))
        return np.asarray(spectra.take(self._bins, axis=-1))

    def _baseband(self, bins: Complexes, start_phasors: Complexes) -> Complexes:
        baseband = scipy.fft.ifft(bins * self._filters, overwrite_x=True)[..., self._kept].swapaxes(0, 1)
        oscillators = (self._fine_tuning * start_phasors[:, None]).astype(np.complex64)
        return np.asarray(np.multiply(baseband, oscillators[:, None], order="C"))
