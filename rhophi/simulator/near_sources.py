"""Tones, switching supplies, fences and railways: waveforms that reach the sensors directly."""

import math

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.simulator.fault_settings import SceneNearSource
from rhophi.simulator.parts import FilteredFields
from rhophi.simulator.scene import Scene
from rhophi.simulator.truth import raw_per_field


class NearSourcePickup:
    """Raw inputs. A sensor's high-pass pole may outlast any filter of taps, so it is a recursive filter."""

    def __init__(self, scene: Scene, source: SceneNearSource, rng: np.random.Generator) -> None:
        self._scene, self._source = scene, source
        rate_hz = scene.true_rate_hz
        # The bilinear transform of s / (s + 2π fc) is a (1 − 1/z) / (1 − (2a − 1) / z).
        gains = [1 / (1 + math.pi * (each.highpass_hz or 0.0) / rate_hz) for each in scene.sensors]
        self._poles = {row: ([a, -a], [1, 1 - 2 * a]) for row, a in enumerate(gains) if a < 1}
        self._states = {row: np.zeros(1) for row in self._poles}
        waveform = _NearWaveform(source, rate_hz, rng)
        self._filtered = FilteredFields([waveform], self._rest_of_response, rate_hz, is_on_time=True)

    def render(self, time_s: Floats) -> Floats:
        from scipy.signal import lfilter

        raw = self._filtered.render(time_s)
        for row, pole in self._poles.items():
            raw[row], self._states[row] = lfilter(*pole, raw[row], zi=self._states[row])
        return raw

    def _rest_of_response(self, frequency_hz: Floats) -> Complexes:
        scene, source = self._scene, self._source
        amplitudes = np.array([source.amplitudes.get(name, 0.0) for name in scene.channel_names])
        response = raw_per_field(scene, frequency_hz) * amplitudes[:, None]
        delay = np.exp(-2j * np.pi * frequency_hz / scene.true_rate_hz)
        for row, (above, below) in self._poles.items():
            response[row] *= (below[0] + below[1] * delay) / (above[0] + above[1] * delay)
        phases_rad = np.radians([source.phases_deg.get(name, 0.0) for name in scene.channel_names])
        shares = np.transpose([np.cos(phases_rad), np.sin(phases_rad)])
        return np.asarray(response[:, None] * shares[:, : 2 if source.waveform == "tone" else 1, None])


class _NearWaveform:
    """Pulses with a height of 1; or steps, or a tone's sine and cosine, with an rms of 1."""

    def __init__(self, source: SceneNearSource, rate_hz: float, rng: np.random.Generator) -> None:
        self._source, self._rate_hz, self._rng = source, rate_hz, rng
        self._cycles, self._level = rng.random(), rng.standard_normal()
        self._jitter: Floats = np.empty(0)  # one value every jitter_s, from the first sample
        self._first_jitter, self._count = 0, 0

    def render(self, time_s: Floats) -> Floats:
        source, length = self._source, len(time_s)
        if source.waveform == "steps":
            wave = self._steps(length)
        else:
            edges = self._cycles + np.cumsum(np.append(0.0, self._frequencies_hz(length))) / self._rate_hz
            self._cycles = edges[-1] % 1
            wave = self._tone(edges[:-1]) if source.waveform == "tone" else self._pulses(edges)
        is_on = (time_s >= (source.on_s or -math.inf)) & (time_s < (source.off_s or math.inf))
        return np.atleast_2d(wave * is_on).astype(np.float32)

    def _frequencies_hz(self, length: int) -> Floats:
        source = self._source
        places = (self._count + np.arange(length)) / max(1.0, source.jitter_s * self._rate_hz)
        self._count += length
        spent = int(places[0]) - self._first_jitter
        missing = int(places[-1]) + 2 - self._first_jitter - len(self._jitter)
        self._jitter = np.append(self._jitter, self._rng.standard_normal(missing))[spent:]
        self._first_jitter += spent
        wander = np.interp(places - self._first_jitter, np.arange(len(self._jitter)), self._jitter)
        # Straight lines between independent values keep 2/3 of their variance.
        return np.asarray(source.frequency_hz + source.jitter_hz * math.sqrt(1.5) * wander)

    def _tone(self, cycles: Floats) -> Floats:
        orders = np.arange(1, self._source.harmonics + 1, 2)
        orders = orders[orders * self._source.frequency_hz < self._rate_hz / 2, None]
        angles = (2 * np.pi * (orders * cycles % 1)).astype(np.float32)
        return np.asarray(math.sqrt(2) * (np.array([np.sin(angles), np.cos(angles)]) / orders).sum(axis=1))

    def _pulses(self, edges: Floats) -> Floats:
        """Each sample is the mean over its own interval, so that a pulse shorter than that keeps its area."""
        frequency_hz = self._source.frequency_hz
        duty = self._source.width_s * frequency_hz
        area = np.floor(edges) * duty + np.minimum(edges % 1, duty)
        return np.asarray(np.diff(area) * self._rate_hz / frequency_hz)

    def _steps(self, length: int) -> Floats:
        """A new Gaussian level at random times, like the current of a DC railway."""
        is_step = self._rng.random(length) < self._source.frequency_hz / self._rate_hz
        levels = np.append(self._level, self._rng.standard_normal(np.count_nonzero(is_step)))
        self._level = float(levels[-1])
        return np.asarray(levels[np.cumsum(is_step)])
