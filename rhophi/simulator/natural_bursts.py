"""Bursts of noise on single inputs, as from a fence, a car or a loose cable."""

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.simulator.scene import Scene


class Bursts:
    """Raw white noise that starts at random times, unrelated between inputs."""

    def __init__(self, scene: Scene, rng: np.random.Generator) -> None:
        self._sensors = scene.sensors
        self._rate_hz = scene.sample_rate_hz
        self._rng = rng
        self._samples_left = [0] * len(self._sensors)  # of a burst that began in an earlier stretch

    def render(self, time_s: Floats) -> Floats:
        length, rng = len(time_s), self._rng
        raw = np.zeros((len(self._sensors), length), np.float32)
        for row, sensor in enumerate(self._sensors):
            burst_length = max(1, round(sensor.burst_s * self._rate_hz))
            starts = rng.integers(length, size=rng.poisson(sensor.bursts_per_s * length / self._rate_hz))
            spans = [
                (0, self._samples_left[row]),
                *((start, start + burst_length) for start in starts.tolist()),
            ]
            for start, end in spans:
                raw[row, start:end] = sensor.burst_height * rng.standard_normal(min(end, length) - start)
            self._samples_left[row] = max(0, max(end for _, end in spans) - length)
        return raw
