"""Controlled-source signals summed harmonic by harmonic, sharing no code with the simulator or receiver."""

import numpy as np

from rhophi.core.site import Setup, Site
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.pipeline import Pipeline
from rhophi.survey.derived.registry import with_derived_tables
from tests.support.signals import OHM, impedance

PAIR = ("ex", "hy")
VECTOR = ("ex", "ey", "hx", "hy")


def far_pair(frequency_hz):
    """Ex and Hy far from the source on 100 ohm m, with Ex of unit size."""
    return np.array([1, 1 / impedance(100, 45, frequency_hz)])


def far_vector(h_azimuth_deg, tensor=((0, 1), (-1, 0))):
    """The same on four channels. The tensor is in units of the half-space's impedance."""
    h = np.array([np.cos(np.radians(h_azimuth_deg)), np.sin(np.radians(h_azimuth_deg))])
    return lambda frequency_hz: np.concatenate([np.array(tensor) @ h, h * far_pair(frequency_hz)[1]])


def true_ohm(frequency_hz):
    return OHM * impedance(100, 45, frequency_hz)


def transmit(fields, frequency_hz, length_s, rate_hz, *, ppm=100, ppm_per_s=0, highest=11, cycle=0.3):
    """A square wave through `fields`, a function of frequency; a sine if `highest` is 1."""
    time_s = np.arange(round(length_s * rate_hz)) / rate_hz
    cycles = frequency_hz * time_s * (1 - 1e-6 * (ppm + ppm_per_s * time_s / 2)) + cycle
    orders = [order for order in range(1, highest + 1, 2) if order * frequency_hz < rate_hz / 2]
    amplitudes = np.array([fields(order * frequency_hz) / order for order in orders]).T
    return (amplitudes @ np.exp(2j * np.pi * np.outer(orders, cycles))).real


def with_noise(samples, share, rng, sizes=None):
    """White noise, as a share of the largest rms among E, and among H."""
    if sizes is None:
        sizes = np.repeat(samples.std(axis=1).reshape(2, -1).max(axis=1), len(samples) // 2)
    return samples + rng.standard_normal(samples.shape) * share * np.array(sizes)[:, None]


def hum(mains_hz, sizes, length, rate_hz, rng):
    time_s = np.arange(length) / rate_hz
    return np.array(sizes)[:, None] * sum(
        np.cos(2 * np.pi * (order * mains_hz * time_s + rng.random((len(sizes), 1)))) / order
        for order in range(1, min(25, int(rate_hz / 2 / mains_hz)), 2)
    )


def site_of(frequencies_hz, channels=PAIR, modulation="square", **sections):
    return Site(
        channels={name: {"input": n + 1, "scale": 1} for n, name in enumerate(channels)},
        carriers=[{"frequency_hz": each, "modulation": modulation} for each in frequencies_hz],
        **sections,
    )


def receive(samples, rate_hz, site, full_scale=None):
    """The final report of samples or of a list of blocks, as the daemon would store it."""
    pipeline = Pipeline(Setup(site), StreamInfo("test", rate_hz, len(site.channels), 0, full_scale), "here")
    for block in samples if isinstance(samples, list) else [Block(0, samples)]:
        pipeline.feed(block)
    (report,) = pipeline.final_reports()
    return with_derived_tables(report, site)


def reading_of(report, label, element="zxy"):
    (reading,) = (each for each in report.readings if (each.label, each.element) == (label, element))
    return reading


def trusted(report):
    return [reading for reading in report.readings if not reading.flags]
