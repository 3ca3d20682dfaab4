"""The natural field, as a sum of two-octave bands that are each made at their own sample rate.

No single filter could carry the earth's response over eight decades.
"""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from rhophi.core.arrays import Complexes, Floats
from rhophi.simulator.natural_spectrum import LOWEST_HZ, amplitude_nt
from rhophi.simulator.scene import NaturalSource, Scene
from rhophi.simulator.truth import raw_per_nt

BAND_STEP = 4  # between the rates of two bands
HANDOVER = (0.1, 0.2)  # of a band's rate: here it fades out and the faster band fades in
FILTER_TAPS = 2048
FFT_LENGTH = 16384
_INTERPOLATOR_TAPS = 20
TURN_SAMPLES = 2000  # of a band's own samples, for its polarization to wander by a radian


def _interpolator() -> Floats:
    """Taps x phases. Each phase sums to one, so that the huge slow field leaves no image."""
    count = _INTERPOLATOR_TAPS * BAND_STEP
    taps = np.sinc((np.arange(count) - (count - 1) / 2) / BAND_STEP) * np.kaiser(count, 16.0)
    phases = taps.reshape(_INTERPOLATOR_TAPS, BAND_STEP)[::-1]
    return np.asarray(phases / phases.sum(axis=0))


_INTERPOLATOR = _interpolator()


class NaturalField:
    """Raw inputs from one band and all slower ones."""

    def __init__(self, scene: Scene, source: NaturalSource, rng: np.random.Generator, depth: int = 0) -> None:
        rate_hz = scene.true_rate_hz / BAND_STEP**depth
        self._rng, slower_rng = rng.spawn(2)
        self._axes = np.sqrt([[1 + source.polarization], [1 - source.polarization]])
        self._angle_rad = self._rng.uniform(0, np.pi)
        self._noise_shares = np.array([sensor.noise_share for sensor in scene.sensors])
        self._filters = band_filters(scene, source, rate_hz, is_fastest=depth == 0)
        self._history = self._white(FILTER_TAPS)
        self._ready: Floats = np.empty((len(scene.channels), 0))
        self._slower = None
        if rate_hz / BAND_STEP * HANDOVER[1] > LOWEST_HZ / 2:
            self._slower = NaturalField(scene, source, slower_rng, depth + 1)
            self._slower_history = self._slower.take(_INTERPOLATOR_TAPS - 1)

    def render(self, time_s: Floats) -> Floats:
        return self.take(len(time_s)).astype(np.float32)

    def take(self, length: int) -> Floats:
        while self._ready.shape[1] < length:
            self._ready = np.concatenate([self._ready, self._next_stretch()], axis=1)
        taken, self._ready = self._ready[:, :length], self._ready[:, length:]
        return taken

    def _white(self, length: int) -> Floats:
        """Hx and Hy on a wandering ellipse, then one row for each noisy sensor."""
        white = self._rng.standard_normal((2 + np.count_nonzero(self._noise_shares), length))
        angle_rad = self._angle_rad + np.cumsum(self._rng.standard_normal(length)) / TURN_SAMPLES**0.5
        self._angle_rad = angle_rad[-1] % (2 * np.pi)
        (major, minor), cos, sin = white[:2] * self._axes, np.cos(angle_rad), np.sin(angle_rad)
        white[0], white[1] = major * cos - minor * sin, major * sin + minor * cos
        return white

    def _next_stretch(self) -> Floats:
        length = FFT_LENGTH - FILTER_TAPS
        white = np.concatenate([self._history, self._white(length)], axis=1)
        self._history = white[:, -FILTER_TAPS:]
        spectra, noisy = scipy.fft.rfft(white), self._noise_shares > 0
        mixed = self._filters[:, 0] * spectra[0] + self._filters[:, 1] * spectra[1]
        mixed[noisy] += self._filters[noisy, 2] * spectra[2:] * self._noise_shares[noisy, None]
        raw: Floats = scipy.fft.irfft(mixed)[:, FILTER_TAPS:]
        if self._slower is None:
            return raw
        slow = np.concatenate([self._slower_history, self._slower.take(length // BAND_STEP)], axis=1)
        self._slower_history = slow[:, 1 - _INTERPOLATOR_TAPS :]
        windows = np.ascontiguousarray(sliding_window_view(slow, _INTERPOLATOR_TAPS, axis=1))
        return np.asarray(raw + (windows @ _INTERPOLATOR).reshape(raw.shape))


def band_filters(scene: Scene, source: NaturalSource, rate_hz: float, *, is_fastest: bool) -> Complexes:
    """Inputs x 3 x frequencies: raw units for unit white Hx, Hy, and noise as strong as both."""
    cycles = np.fft.rfftfreq(FILTER_TAPS)
    cycles[0] = cycles[1] / 100
    upper = _faded(cycles, 0.46, 0.5) if is_fastest else _faded(cycles, *HANDOVER)
    power_share = upper * (1 - _faded(cycles * BAND_STEP, *HANDOVER))
    gain = source.strength * amplitude_nt(cycles * rate_hz) * np.sqrt(power_share * rate_hz / 2)
    signal = raw_per_nt(scene, cycles * rate_hz)
    responses = np.concatenate([signal, np.linalg.norm(signal, axis=1, keepdims=True)], axis=1) * gain
    taps = np.fft.fftshift(np.fft.irfft(responses), axes=-1)
    taper = 1 - np.linspace(-1, 1, FILTER_TAPS, endpoint=False) ** 4  # flat on top, so that it blurs nothing
    return np.fft.rfft(taps * taper**4, FFT_LENGTH)


def _faded(cycles: Floats, start: float, end: float) -> Floats:
    """From 1 down to 0, so smoothly that its root and that of its complement are smooth too."""
    progress = np.clip((cycles - start) / (end - start), 0, 1)
    return np.asarray(np.cos(np.pi / 2 * np.sin(np.pi / 2 * progress) ** 2) ** 2)
