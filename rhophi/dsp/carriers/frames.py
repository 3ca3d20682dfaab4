"""A frame of the carriers' basebands, and the filter through which it came."""

from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.dsp.common.raw_faults import CellFaults

FRAME_LENGTH = 320  # baseband samples, so about three frames a second

_FILTER_TAPS = 25
_CUTOFF_CYCLES_PER_SAMPLE = 0.4


@dataclass(frozen=True)
class BasebandFrame:
    """The next third of a second. A field A cos(2 pi f t + p) appears as A exp(ip)."""

    start_index: int  # in raw samples
    baseband: Complexes  # carriers x channels x FRAME_LENGTH, in mV/km and nT
    faults: CellFaults | None


def filter_gain(length: int) -> Floats:
    """The channel filter at the frequencies of a baseband FFT of this length."""
    lags = np.arange(_FILTER_TAPS) - _FILTER_TAPS // 2
    taps = np.sinc(2 * _CUTOFF_CYCLES_PER_SAMPLE * lags) * np.kaiser(_FILTER_TAPS, 7.0)
    return np.asarray(np.cos(2 * np.pi * np.outer(np.fft.fftfreq(length), lags)) @ taps / taps.sum())
