"""Test signals built in one piece, sharing no code with the simulator or the receiver."""

import numpy as np

from rhophi.core.site import Setup, Site
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.pipeline import Pipeline

OHM = 4e-4 * np.pi  # per (mV/km)/nT


def impedance(rho_a, phase_deg, frequency_hz):
    """In (mV/km)/nT, from rho = 0.2 |Z|^2 / f."""
    return np.sqrt(5 * frequency_hz * rho_a) * np.exp(1j * np.radians(phase_deg))


def transmitter(kind, frequency_hz, time_s, rng, baud=200):
    """An analytic signal whose real part has unit mean power."""
    phase = 2 * np.pi * (frequency_hz * time_s + rng.random())
    envelope = np.ones(len(time_s))
    if kind == "msk":
        bits = rng.choice([-1.0, 1.0], int(time_s[-1] * baud) + 3)
        phase += np.pi / 2 * np.interp(time_s * baud + rng.random(), np.arange(len(bits)), np.cumsum(bits))
    elif kind != "cw":
        seconds = time_s + 1 + rng.random()
        count = int(seconds[-1]) + 1
        low, lengths = {
            "dcf77": (0.15, [0.1, 0.2]),
            "msf": (0, [0.1, 0.2, 0.5]),
            "wwvb": (0.14, [0.2, 0.5, 0.8]),
        }[kind]
        envelope[seconds % 1 < rng.choice(lengths, count)[seconds.astype(int)]] = low
        if kind == "wwvb":
            envelope *= rng.choice([-1, 1], count)[(seconds - 0.1).astype(int)]
    return envelope * np.sqrt(2 / np.mean(envelope**2)) * np.exp(1j * phase)


def noise(snr_db, rate_hz, shape, rng):
    """White noise that lies `snr_db` below unit power in 200 Hz."""
    return rng.standard_normal(shape) * np.sqrt(rate_hz / 2 / 200 * 10 ** (-snr_db / 10))


def plane_wave(h, z):
    """Rows ex, hy from a real hy, for an impedance that is the same at all frequencies."""
    return np.array([np.fft.irfft(np.fft.rfft(h) * z, len(h)), h])


def pair(signal, z):
    return np.array([(z * signal).real, signal.real])


def modulation_of(kind):
    return kind if kind in ("msk", "cw") else "am"


def make_pipeline(rate_hz, carriers, channels=("ex", "hy"), detector="auto", full_scale=None):
    if not isinstance(channels, dict):
        channels = {name: {"input": n + 1, "scale": 1} for n, name in enumerate(channels)}
    site = Site(channels=channels, carriers=carriers, demodulation={"detector": detector})
    info = StreamInfo("test", rate_hz, max(each["input"] for each in channels.values()), 0, full_scale)
    return Pipeline(Setup(site), info, "test")


def measure(samples, rate_hz, carriers, **settings):
    pipeline = make_pipeline(rate_hz, carriers, **settings)
    for block in samples if isinstance(samples, list) else [Block(0, samples)]:
        pipeline.feed(block)
    return pipeline.final_reports()[0]


def value_of(reading):
    return complex(reading.re, reading.im)
