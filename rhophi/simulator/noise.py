"""Atmospheric noise, mains pick-up, and the sensors' own noise and bursts."""

import math

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.simulator.scene import Mains, Scene
from rhophi.simulator.truth import flaw_response, sensor_response, unit_vector

_SFERIC_RING_HZ = 9000.0
_SFERIC_DECAY_S = 1e-4
_MAINS_TABLE_LENGTH = 1 << 17


def white_noise(rng: np.random.Generator, densities: Floats, rate_hz: float, length: int) -> Floats:
    """One row for each one-sided density per root hertz. Its rms is density × √(rate / 2)."""
    noise = rng.standard_normal((len(densities), length), dtype=np.float32)
    noise *= (densities * math.sqrt(rate_hz / 2)).astype(np.float32)[:, None]
    return noise


class AtmosphereField:
    """Hx and Hy in nT from distant lightning: a hiss, and sferics of log-normal size from all sides."""

    def __init__(self, scene: Scene, rng: np.random.Generator) -> None:
        self._atmosphere = scene.atmosphere
        self._rate_hz = scene.sample_rate_hz
        self._rng = rng
        time_s = np.arange(math.ceil(12 * _SFERIC_DECAY_S * self._rate_hz)) / self._rate_hz
        self._waveform = np.exp(-time_s / _SFERIC_DECAY_S) * np.cos(2 * np.pi * _SFERIC_RING_HZ * time_s)
        self._tail: Floats = np.zeros((2, len(time_s)), dtype=np.float32)

    def render(self, time_s: Floats) -> Floats:
        length, rng, tail_length = len(time_s), self._rng, len(self._waveform)
        field_nt = np.concatenate([self._tail, np.zeros((2, length), dtype=np.float32)], axis=1)
        for _ in range(rng.poisson(self._atmosphere.sferics_per_s * length / self._rate_hz)):
            peak_nt = self._atmosphere.sferic_nt * rng.lognormal() * unit_vector(rng.uniform(0, 360))
            start = rng.integers(length)
            field_nt[:, start : start + tail_length] += np.outer(peak_nt, self._waveform)
        field_nt, self._tail = field_nt[:, :length], field_nt[:, length:]
        if self._atmosphere.noise_nt:
            field_nt += white_noise(rng, np.full(2, self._atmosphere.noise_nt), self._rate_hz, length)
        return field_nt


class MainsPickup:
    """Raw hum. It is no plane wave: each harmonic has its own phase on each input."""

    def __init__(self, scene: Scene, mains: Mains, rng: np.random.Generator) -> None:
        self._frequency_hz = mains.frequency_hz
        orders = np.arange(1, mains.harmonics + 1, 2)
        orders = orders[orders * mains.frequency_hz < scene.sample_rate_hz / 2]
        spectrum = np.zeros((len(scene.channels), _MAINS_TABLE_LENGTH // 2 + 1), dtype=complex)
        for row, name in enumerate(scene.channel_names):
            sensor = scene.channels[name]
            rms = (mains.e_mv_km if name.startswith("e") else mains.h_nt) / sensor.scale / orders
            phasors = np.exp(2j * np.pi * rng.random(len(orders)))
            lines_hz = orders * mains.frequency_hz
            response = sensor_response(sensor, lines_hz) * flaw_response(sensor, lines_hz)
            spectrum[row, orders] = rms / math.sqrt(2) * phasors * response
        self._one_period = np.fft.irfft(spectrum, norm="forward").astype(np.float32)

    def render(self, time_s: Floats) -> Floats:
        positions = (time_s * self._frequency_hz * _MAINS_TABLE_LENGTH).astype(np.int64)
        return self._one_period.take(positions % _MAINS_TABLE_LENGTH, axis=1)


class SensorNoise:
    """Raw white noise and one-sample spikes, unrelated between inputs."""

    def __init__(self, scene: Scene, rng: np.random.Generator) -> None:
        self._sensors = scene.sensors
        self._rate_hz = scene.sample_rate_hz
        self._rng = rng

    def render(self, time_s: Floats) -> Floats:
        length, rng = len(time_s), self._rng
        densities = np.array([sensor.noise / sensor.scale for sensor in self._sensors])
        raw = white_noise(rng, densities, self._rate_hz, length)
        for row, sensor in zip(raw, self._sensors, strict=True):
            count = rng.poisson(sensor.spikes_per_s * length / self._rate_hz)
            row[rng.integers(length, size=count)] += sensor.spike_height * rng.choice([-1.0, 1.0], count)
        return raw


class Bursts:
    """Raw white noise that starts at random times on single inputs, as from a fence or a loose cable."""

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
