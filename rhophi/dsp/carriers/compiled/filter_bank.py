"""The tables for filter_bank.c, the twin of `NumpyFilterBank`.

The window's samples n = 16 m + p make sixteen phases p. Read as they lie in memory, the lower eight are the
real parts and the upper eight the imaginary parts of eight complex series in m, which are transformed side
by side. The sum over p that completes the transform is made only for the bins that a carrier needs.
"""

import ctypes
from ctypes import c_double, c_int64, c_void_p

import numpy as np

from rhophi.core.arrays import Complexes, Floats, Integers
from rhophi.dsp.carriers.compiled.tables import LANES, Fft, Tables, as_lanes, grouped, plan_fft, roots_of_one
from rhophi.dsp.carriers.filter_bank import BankTuning, Filtered
from rhophi.dsp.common.raw_faults import LARGEST_SAMPLE

PHASES = 2 * LANES
_BIN = np.dtype([("row", "i4"), ("mirror_row", "i4"), ("upper_turn", "c8")])
_TABLES = "bins centre_turns offset_turns filters fine_tuning start_phasors clip_levels spectra narrow"


class _BankStruct(ctypes.Structure):
    _fields_ = (
        ("long_fft", Fft),
        ("short_fft", Fft),
        *((name, c_int64) for name in ("carriers", "channels", "length")),
        ("largest_sample", c_double),
        *((name, c_void_p) for name in _TABLES.split()),
    )


class CompiledFilterBank:
    frames_per_call = 1

    def __init__(self, library: ctypes.CDLL, tuning: BankTuning, clip_levels: Floats) -> None:
        """The window's length is a multiple of PHASES."""
        self._filter_window, self._window_length = library.filter_window, tuning.fft_length
        self._filter_window.argtypes = [c_void_p, c_void_p, c_int64, c_void_p]
        channels, carriers, bin_count = tuning.filters.shape
        self._shape = (channels, tuning.fine_tuning.shape[1], carriers)
        self._start_phasors = np.zeros(carriers, np.complex64)
        self._tables = tables = Tables()

        def turns(powers: Integers) -> Floats:
            return as_lanes(roots_of_one(np.outer(powers, range(LANES)), tuning.fft_length))

        _, long_rows = plan_fft(tuning.fft_length // PHASES)
        wanted = grouped(tuning.bins)
        bins = np.empty(wanted.shape, _BIN)
        bins["row"], bins["mirror_row"] = (long_rows[each % len(long_rows)] for each in (wanted, -wanted))
        bins["upper_turn"] = roots_of_one(LANES * wanted, tuning.fft_length)
        # Parting the real from the imaginary series doubles both.
        filters = np.array([grouped(each) for each in tuning.filters]) / (2 * bin_count)
        self._bank = _BankStruct(
            long_fft=tables.fft(len(long_rows)),
            short_fft=tables.fft(bin_count),
            carriers=carriers,
            channels=channels,
            length=self._shape[1],
            largest_sample=LARGEST_SAMPLE,
            bins=tables.copy(bins, _BIN),
            centre_turns=tables.copy(turns(wanted[:, 0]), np.float32),
            offset_turns=tables.copy(turns(tuning.bins[0] - tuning.bins[0, 0]), np.float32),
            filters=tables.copy(as_lanes(filters), np.float32),
            fine_tuning=tables.copy(as_lanes(grouped(tuning.fine_tuning)), np.float32),
            start_phasors=tables.address(self._start_phasors, np.complex64),
            clip_levels=tables.copy(np.minimum(clip_levels, LARGEST_SAMPLE), np.float32),
            spectra=tables.room(len(long_rows)),
            narrow=tables.room(bin_count),
        )

    def filter(self, samples: Floats, start_phasors: Complexes) -> list[Filtered]:
        is_planned = samples.shape == (self._shape[0], self._window_length) and samples.dtype == np.float32
        if not (is_planned and samples.flags.c_contiguous):
            raise ValueError(f"C needs one contiguous window of float32, not {samples.shape}")
        (self._start_phasors[:],) = start_phasors
        baseband = np.empty(self._shape, np.complex64)
        is_suspect = self._filter_window(
            ctypes.byref(self._bank), samples.ctypes.data, self._window_length, baseband.ctypes.data
        )
        return [Filtered(baseband.transpose(2, 0, 1), bool(is_suspect))]
