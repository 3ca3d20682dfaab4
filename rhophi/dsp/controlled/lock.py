"""The transmitter's phase through one steady stretch, and the test for its presence."""

import math
from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.dsp.common.jackknife import effective_count
from rhophi.dsp.controlled.changes import MIN_WINDOWS, is_outranked
from rhophi.dsp.controlled.tuning import SourceTuning
from rhophi.dsp.controlled.windows import CycleWindows

OVERLAP_VARIANCE = 4 / 3  # of a mean over half-overlapping Hann windows, against independent ones

_FALSE_LOCK_RATE = 1e-9  # for one trial; the search over frequency and phase makes many
_USUAL_FLOOR_RANGE = 4.0
_SELF_REFERENCE_SNR = 500.0  # above it a window's own phase leaves a bias under 0.05 %
_REFERENCE_SNR = 100.0
_MAX_REFERENCE_SPAN = 48
_SKIRT_STEEPNESS = 400.0  # no sidelobe falls so fast


@dataclass(frozen=True)
class Lock:
    """A stretch with the transmitter's phase taken out. Amplitudes are along each sensor."""

    windows: CycleWindows
    aligned: Complexes  # windows x harmonics x channels
    pairs: Complexes  # the windows' sidebands, aligned likewise
    weights: Floats  # about the inverse variance of each window
    fundamental: Complexes  # the mean of each channel
    variance: Floats  # of that mean
    offset_hz: float
    offset_std_hz: float
    is_on_frequency: bool


def find_lock(windows: CycleWindows, tuning: SourceTuning) -> Lock | None:
    weights = _weights(windows)
    shares = weights / weights.sum()
    count = float(effective_count(shares))
    floor = shares @ windows.floor[:, 0]
    power = shares @ np.abs(windows.lines[:, 0]) ** 2
    if count < MIN_WINDOWS / 2 or not _is_own_line(windows, tuning, shares, power, floor):
        return None

    whitened = windows.lines[:, 0] / np.sqrt(floor)
    levels, vectors = np.linalg.eigh((whitened.T * shares) @ whitened.conj())
    snr = max(float(levels[-1]) - 1, 1e-3)
    phase_rad = _track(whitened @ vectors[:, -1].conj() * weights / weights.max(), snr)
    middle = np.arange(len(shares)) - shares @ np.arange(len(shares))
    spread = float(shares @ middle**2)
    offset_hz = float(shares @ (middle * phase_rad)) / spread / (2 * np.pi * tuning.hop_s)
    offset_std_hz = 1 / math.sqrt(snr * count * spread) / (2 * np.pi * tuning.hop_s)

    detuning = np.minimum(np.abs(tuning.harmonics * offset_hz * tuning.window_s), 1.2)
    window_gain = np.sinc(detuning) + (np.sinc(detuning - 1) + np.sinc(detuning + 1)) / 2
    turn_back = np.exp(-1j * np.outer(phase_rad, tuning.harmonics)) / window_gain
    aligned = windows.lines * turn_back[..., None]
    fundamental = shares @ aligned[:, 0]
    variance = OVERLAP_VARIANCE * shares**2 @ windows.floor[:, 0] / window_gain[0] ** 2
    freedom = count * max(1.5, tuning.floor_bins.shape[1] / 4)
    if (np.abs(fundamental) ** 2 / variance).max() < freedom * (_FALSE_LOCK_RATE ** (-1 / freedom) - 1):
        return None
    is_on_frequency = abs(offset_hz) <= tuning.tolerance_hz + 4 * offset_std_hz
    pairs = windows.pairs * turn_back[:, :1, None] ** 2
    return Lock(
        windows, aligned, pairs, weights, fundamental, variance, offset_hz, offset_std_hz, is_on_frequency
    )


def _weights(windows: CycleWindows) -> Floats:
    """Weights from the noise beside the lines. They are the same for all channels, so they add no bias."""
    usual = np.quantile(windows.floor, 0.3, axis=0)
    excess = (windows.floor / usual).mean(axis=1).max(axis=1)
    weights = _USUAL_FLOOR_RANGE / np.maximum(excess, _USUAL_FLOOR_RANGE)
    faulty = (windows.clipped | windows.dead) & ((windows.clipped | windows.dead).mean(axis=0) < 0.5)
    sound = ~faulty.any(axis=1)
    alive = ~windows.dead.all(axis=0)
    level = np.exp(np.log(usual[:, alive]).mean()) if alive.any() else 1.0
    return np.asarray(weights * (sound if sound.sum() >= MIN_WINDOWS else 1.0) / level)


def _is_own_line(
    windows: CycleWindows, tuning: SourceTuning, shares: Floats, power: Floats, floor: Floats
) -> bool:
    """False for the leakage of a strong neighbour, and for a harmonic of a lower frequency."""
    sides = (np.tensordot(shares, windows.sides, 1) / floor).sum(axis=1)
    height = (power / floor).sum()
    if height <= sides.max() and height <= _SKIRT_STEEPNESS * sides.min():
        return False
    return not is_outranked(tuning, power, np.tensordot(shares, windows.rivals, 1) - 1.5 * floor, floor)


def _track(signal: Complexes, snr: float) -> Floats:
    """The unwrapped phase. For a weak signal it comes from other windows, whose noise is independent."""
    count = len(signal)
    spectrum = np.abs(np.fft.fft(signal, 16 << count.bit_length()))
    steady_rad = 2 * np.pi * np.fft.fftfreq(len(spectrum))[spectrum.argmax()] * np.arange(count)
    reference = signal * np.exp(-1j * steady_rad)
    if snr < _SELF_REFERENCE_SNR:
        span = min(max(3, math.ceil(_REFERENCE_SNR / snr)), _MAX_REFERENCE_SPAN)
        neighbours = np.abs(np.arange(-span, span + 1)) > 1
        reference = np.convolve(reference, neighbours)[span:-span]
        return np.asarray(steady_rad + np.unwrap(np.angle(reference)))
    # A window that a spike has spoilt must not add a turn.
    sound = np.abs(reference) > 0.1 * np.median(np.abs(reference))
    unwrapped_rad = np.unwrap(np.angle(reference[sound]))
    return np.asarray(steady_rad + np.interp(np.arange(count), np.flatnonzero(sound), unwrapped_rad))
