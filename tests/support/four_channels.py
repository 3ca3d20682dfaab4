"""Transmitters over two-dimensional ground, built apart from the simulator."""

import numpy as np

from rhophi.core.stream import Block
from tests.support.signals import impedance, make_pipeline, noise, transmitter

RATE_HZ = 48000
NAMES = ("ex", "ey", "hx", "hy")


def along(azimuth_deg):
    return np.array([np.cos(np.radians(azimuth_deg)), np.sin(np.radians(azimuth_deg))])


def fields(bearings, rng, ratio=1.0, strike_deg=0.0, phases_deg=(45, 45), snr_db=25, length_s=2.5):
    """Rows ex, ey, hx, hy, for frequencies and their bearings. E along the strike sees 100 ohm m."""
    time_s = np.arange(round(RATE_HZ * length_s)) / RATE_HZ
    samples = noise(snr_db, RATE_HZ, (4, len(time_s)), rng)
    samples[:2] *= abs(impedance(100, 0, 20000))
    strike, across = along(strike_deg), along(strike_deg + 90)
    for frequency_hz, bearing_deg in bearings.items():
        tensor = impedance(100, phases_deg[0], frequency_hz) * np.outer(strike, across)
        tensor -= impedance(100 * ratio, phases_deg[1], frequency_hz) * np.outer(across, strike)
        h = along(bearing_deg + 90)
        samples += np.outer([*(tensor @ h), *h], transmitter("msk", frequency_hz, time_s, rng)).real
    return samples


def examine(samples, frequencies_hz, channels=NAMES, **settings):
    """The readings and the problems."""
    pipeline = make_pipeline(RATE_HZ, [{"frequency_hz": hz} for hz in frequencies_hz], channels, **settings)
    pipeline.feed(Block(0, samples))
    return pipeline.final_reports()[0].readings, pipeline.problems()
