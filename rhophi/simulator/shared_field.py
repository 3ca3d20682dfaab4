"""A natural field that is a function of UTC alone, so that separate processes can stand under the same one.

Each two-octave band is made on a fixed grid of times, from noise seeded by its place on that grid.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Final

import numpy as np
import scipy.fft
from scipy.ndimage import map_coordinates, spline_filter1d

from rhophi.core.arrays import Floats
from rhophi.core.stream import to_unix_ns
from rhophi.simulator.natural import BAND_STEP, FFT_LENGTH, FILTER_TAPS, HANDOVER, TURN_SAMPLES, band_filters
from rhophi.simulator.natural_spectrum import LOWEST_HZ
from rhophi.simulator.scene import NaturalSource, Scene

_TOP = HANDOVER[1]  # of a band's rate
_MARGIN = 64  # for the spline
_CHUNK = FFT_LENGTH - FILTER_TAPS - 2 * _MARGIN
_NOISE_BLOCK = 4096
_ORDER: Final = 5


class SharedField:
    """Raw inputs. Sites with the same `shared_seed` and sample rate see the same field."""

    def __init__(self, scene: Scene, source: NaturalSource) -> None:
        self._rate_hz = scene.sample_rate_hz / 2 / _TOP
        start_s = Fraction(to_unix_ns(scene.start_time), 10**9) + Fraction(scene.start_late_s)
        # Seconds since 1970 are too many for a float to hold a small fraction of a sample.
        whole, fraction = divmod(start_s * Fraction(self._rate_hz), 1)
        self._origin, self._fraction = int(whole), float(fraction)
        self._band = _FieldBand(scene, source, self._rate_hz, 0)

    def render(self, time_s: Floats) -> Floats:
        return self._band.at(self._origin, self._fraction + time_s * self._rate_hz).astype(np.float32)


class _FieldBand:
    """With all the slower ones."""

    def __init__(self, scene: Scene, source: NaturalSource, rate_hz: float, depth: int) -> None:
        self._source, self._depth, self._own_seed = source, depth, scene.seed
        self._filters = band_filters(scene, source, rate_hz, is_fastest=False)
        self._noise_shares = np.array([sensor.noise_share for sensor in scene.sensors])
        is_last = rate_hz / BAND_STEP * _TOP <= LOWEST_HZ / 2
        self._slower = None if is_last else _FieldBand(scene, source, rate_hz / BAND_STEP, depth + 1)
        self._spline = lru_cache(maxsize=3)(self._make_spline)

    def at(self, origin: int, offsets: Floats) -> Floats:
        first_chunk, into = divmod(origin, _CHUNK)
        chunks, places = np.divmod(into + offsets, _CHUNK)
        values = np.empty((len(self._filters), len(offsets)))
        for chunk in range(int(chunks[0]), int(chunks[-1]) + 1):
            inside = chunks == chunk
            for row, spline in zip(values, self._spline(first_chunk + chunk), strict=True):
                row[inside] = map_coordinates(
                    spline, [places[inside] + _MARGIN], order=_ORDER, prefilter=False
                )
        return values

    def _make_spline(self, chunk: int) -> Floats:
        start = chunk * _CHUNK - _MARGIN
        white = self._white([self._source.shared_seed or 0, 0], 2, start - FILTER_TAPS)
        angle_rad = (start % (TURN_SAMPLES * 7) + np.arange(FFT_LENGTH)) * (math.tau / (TURN_SAMPLES * 7))
        major, minor = white * np.sqrt([[1 + self._source.polarization], [1 - self._source.polarization]])
        cos, sin = np.cos(angle_rad), np.sin(angle_rad)
        hx, hy = scipy.fft.rfft([major * cos - minor * sin, major * sin + minor * cos])
        mixed = self._filters[:, 0] * hx + self._filters[:, 1] * hy
        if self._noise_shares.any():
            noise = scipy.fft.rfft(self._white([self._own_seed, 1], len(mixed), start - FILTER_TAPS))
            mixed += self._filters[:, 2] * noise * self._noise_shares[:, None]
        raw = scipy.fft.irfft(mixed)[:, FILTER_TAPS:]
        if self._slower is not None:
            raw += self._slower.at(
                start // BAND_STEP, (start % BAND_STEP + np.arange(raw.shape[1])) / BAND_STEP
            )
        return np.asarray(spline_filter1d(raw, _ORDER, axis=1))

    def _white(self, key: list[int], row_count: int, start: int) -> Floats:
        first, into = divmod(start, _NOISE_BLOCK)
        blocks = [
            np.random.default_rng([*key, self._depth, number % 2**64]).standard_normal(
                (row_count, _NOISE_BLOCK)
            )
            for number in range(first, first + FFT_LENGTH // _NOISE_BLOCK + 1)
        ]
        return np.hstack(blocks)[:, into : into + FFT_LENGTH]
