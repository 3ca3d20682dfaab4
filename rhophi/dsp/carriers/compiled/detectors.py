"""Drives gate.c and loops.c, the twin of `NumpyDetectors`. They work in the bands' and loops' own state."""

import ctypes
from ctypes import c_double, c_int64, c_void_p

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats, Integers
from rhophi.dsp.carriers import gate, pll
from rhophi.dsp.carriers.bands import BinWeights, CarrierBands
from rhophi.dsp.carriers.compiled.tables import LANES, Fft, Tables, aligned_zeros, from_lanes, grouped
from rhophi.dsp.carriers.frames import FRAME_LENGTH
from rhophi.dsp.common import matrices

_COUNTS = "carriers channels length updates stretches"
_SETTINGS = (
    "jump_limit outlier_limit relative_floor least_floor "
    "phase_gain frequency_gain lock_smoothing unlock_below"
)
_ARRAYS = (
    "taper usable band_weights noise_weights passbands clear combination baud watched loops locked "
    "locked_frames exposure in_band noise demodulated gated spectrum narrow wide"
)


class _DetectorsStruct(ctypes.Structure):
    _fields_ = (
        ("fft", Fft),
        *((name, c_int64) for name in _COUNTS.split()),
        *((name, c_double) for name in _SETTINGS.split()),
        *((name, c_void_p) for name in _ARRAYS.split()),
    )


class CompiledDetectors:
    def __init__(self, library: ctypes.CDLL, bands: CarrierBands, loops: pll.LoopBank) -> None:
        self._library, self._bands, self._loops = library, bands, loops
        library.take_frame.argtypes = [c_void_p, c_void_p]
        carriers, channels, _ = self._shape = bands.spectra.shape
        groups = -(-carriers // LANES)
        self._usable = np.zeros(FRAME_LENGTH, bool)
        self._weights = aligned_zeros((4, groups, FRAME_LENGTH, LANES), np.float32)
        self._weights_source: BinWeights | None = None
        self._combination = np.zeros((channels, carriers), np.complex64)
        self._exposure = np.zeros(groups * LANES, np.float32)
        self._matrices = np.zeros((3, channels, channels, carriers), np.complex64)
        self._gated = aligned_zeros((groups, channels, FRAME_LENGTH, 2, LANES), np.float32)
        self._narrow, self._wide = aligned_zeros((2, groups, FRAME_LENGTH, 2, LANES), np.float32)
        self._tables = tables = Tables()
        band, noise, passbands, clear = (tables.address(each, np.float32) for each in self._weights)
        in_band, beside, demodulated = (tables.address(each, np.complex64) for each in self._matrices)
        self._state = ctypes.pointer(
            _DetectorsStruct(
                fft=tables.fft(FRAME_LENGTH),
                carriers=carriers,
                channels=channels,
                length=FRAME_LENGTH,
                updates=pll.UPDATES_PER_FRAME,
                stretches=pll.STRETCHES_PER_FRAME,
                jump_limit=gate.JUMP_LIMIT,
                outlier_limit=gate.outlier_limit(channels),
                relative_floor=2 * matrices.FLOAT32_FLOOR,
                least_floor=matrices.DEAD_CHANNEL_POWER,
                phase_gain=pll.PHASE_GAIN,
                frequency_gain=pll.FREQUENCY_GAIN,
                lock_smoothing=pll.LOCK_SMOOTHING,
                unlock_below=pll.UNLOCK_BELOW,
                taper=tables.copy(gate.TAPER, np.float32),
                usable=tables.address(self._usable, bool),
                band_weights=band,
                noise_weights=noise,
                passbands=passbands,
                clear=clear,
                combination=tables.address(self._combination, np.complex64),
                baud=tables.copy(loops.baud, np.float64),
                watched=tables.address(bands.spectra.transpose(1, 2, 0), np.float64),
                loops=tables.address(loops.state, np.float64),
                locked=tables.address(loops.locked, bool),
                locked_frames=tables.address(loops.locked_frames, np.int64),
                exposure=tables.address(self._exposure, np.float32),
                in_band=in_band,
                noise=beside,
                demodulated=demodulated,
                gated=tables.address(self._gated, np.float32),
                spectrum=tables.room(groups, channels, FRAME_LENGTH),
                narrow=tables.address(self._narrow, np.float32),
                wide=tables.address(self._wide, np.float32),
            )
        )

    def take(self, baseband: Complexes, usable: Booleans) -> Floats:
        if baseband.shape != self._shape:
            raise ValueError(f"C needs a frame of the shape {self._shape}, not {baseband.shape}")
        samples = np.ascontiguousarray(baseband.transpose(1, 2, 0), np.complex64)
        self._usable[:] = usable
        self._follow_weights()
        self._library.take_frame(self._state, samples.ctypes.data)
        self._bands.frame_count += 1
        return self._exposure[: len(baseband)] / gate.OPEN_EXPOSURE

    def multiply(self) -> Complexes:
        self._follow_weights()
        self._library.multiply(self._state)
        return self._matrices[:2].transpose(0, 3, 1, 2).copy()

    def lock_in(self, combination: Complexes) -> Complexes:
        self._combination[:] = combination.T
        self._library.combine(self._state)
        for n in self._loops.unlocked():
            real, imaginary = self._narrow[n // LANES, :, :, n % LANES].T
            self._loops.search(n, np.square(real + 1j * imaginary))
        self._library.demodulate(self._state)
        return np.array(self._matrices[2].transpose(2, 0, 1), order="C")

    def gated(self, carriers: Integers) -> Complexes:
        return from_lanes(self._gated, carriers)

    def combined(self) -> Complexes:
        return np.array([from_lanes(each, np.arange(self._shape[0])) for each in (self._narrow, self._wide)])

    def _follow_weights(self) -> None:
        if self._bands.weights is not self._weights_source:
            self._weights_source = self._bands.weights
            self._weights[:] = [grouped(each) for each in self._weights_source]
