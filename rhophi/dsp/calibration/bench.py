"""Spectra of a signal generator on the card's inputs: noise, tones or a sweep."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhophi.core.arrays import Booleans, Floats, Integers

FIRST_BIN = 4  # clear of the offset at 0 Hz
EDGE_MARGIN = 1.02  # a curve holds this far beyond its outermost frequencies

_WINDOW_S = 0.04
_MIN_WINDOW, _MAX_WINDOW = 256, 8192
_DYNAMIC_RANGE = 1e-6  # weaker bins may hold only the leakage of a tone
_POINTS_PER_OCTAVE = 6


def bench_taper(sample_rate_hz: float) -> Floats:
    wanted = 2 ** round(np.log2(max(_WINDOW_S * sample_rate_hz, 1)))
    return np.kaiser(min(max(wanted, _MIN_WINDOW), _MAX_WINDOW), 11.0)


def driven_bins(power: Floats) -> Booleans:
    """Those that hold the generator's signal."""
    is_driven: Booleans = power > _DYNAMIC_RANGE * power[FIRST_BIN:].max()
    # The bins beside a tone have the tone's phase, not that of their own frequency.
    is_driven &= power > 0.5 * sliding_window_view(np.pad(power, 4), 9).max(axis=1)
    is_driven[:FIRST_BIN] = is_driven[-1] = False
    return is_driven


def band_starts(frequency_hz: Floats) -> Integers:
    """Where each band of a curve begins among these rising frequencies."""
    bands = np.floor(_POINTS_PER_OCTAVE * np.log2(frequency_hz))
    return np.flatnonzero(np.diff(bands, prepend=-np.inf))
