"""Antenna recordings with a known content, built apart from the simulator."""

import numpy as np

from tests.support.signals import noise, transmitter


def on_the_air(stations, rate_hz, length_s, rng, clock_error_ppm=0.0):
    """Each station is (kind, frequency_hz, baud, snr_db), against the white noise that is added."""
    time_s = np.arange(round(rate_hz * length_s)) / (rate_hz * (1 + clock_error_ppm * 1e-6))
    samples = noise(0, rate_hz, len(time_s), rng)
    for kind, frequency_hz, baud, snr_db in stations:
        samples += 10 ** (snr_db / 20) * transmitter(kind, frequency_hz, time_s, rng, baud).real
    return samples


def shaped(samples, rate_hz, gain):
    frequency_hz = np.maximum(np.fft.rfftfreq(len(samples), 1 / rate_hz), 1.0)
    return np.fft.irfft(np.fft.rfft(samples) * gain(frequency_hz), len(samples))


def coloured(samples, rate_hz):
    """Red, with a coil's resonance and a card's steep filter."""

    def gain(hz):
        resonance = 1 / (1 - (hz / (0.21 * rate_hz)) ** 2 + 1j * hz / (0.21 * rate_hz) / 30)
        return (1 + 8000 / hz) * resonance / (1 + (hz / (0.46 * rate_hz)) ** 120)

    return shaped(samples, rate_hz, gain)


def sferics(rate_hz, length, rng, per_s=40):
    """A typical one has a peak of 30 times the noise."""
    impulses = np.zeros(length)
    count = round(per_s * length / rate_hz)
    impulses[rng.integers(length, size=count)] = 30 * rng.lognormal(0, 1.3, count) * np.sqrt(rate_hz / 400)
    time_s = np.arange(round(1e-3 * rate_hz)) / rate_hz
    return np.convolve(impulses, np.exp(-time_s / 1e-4) * np.cos(2 * np.pi * 9000 * time_s))[:length]


def hum(rate_hz, length, rng, mains_hz, wander_hz, snr_db, step=2):
    """Harmonics of uneven size over the whole band, from mains that drifts."""
    spectrum = np.zeros(2**17 + 1, dtype=complex)
    orders = np.arange(1, int(0.48 * rate_hz / mains_hz), step)
    spectrum[orders] = [1, 1j] @ rng.standard_normal((2, len(orders))) * 10 ** (snr_db / 20) / 2
    period = np.fft.irfft(spectrum, norm="forward")
    time_s = np.arange(length) / rate_hz
    cycles = mains_hz * time_s + wander_hz * np.sin(0.5 * time_s + 6 * rng.random()) / 0.5
    return np.interp(cycles % 1 * len(period), np.arange(len(period)), period)
