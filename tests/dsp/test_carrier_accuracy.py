"""Accuracy, bias and honesty of the error bars, against signals with a known impedance."""

import functools

import numpy as np
import pytest

from tests.support.air import shaped
from tests.support.signals import (
    OHM,
    impedance,
    measure,
    modulation_of,
    noise,
    pair,
    plane_wave,
    transmitter,
    value_of,
)

DETECTORS = ["pll", "multiplier"]
RHO_A, PHASE_DEG = 800.0, 33.0


@functools.lru_cache(maxsize=1)
def hostile_recording(kind, frequency_hz, baud, ppm):
    """10 s at 30 dB with a wrong clock, and a neighbour 20 dB stronger that reads another impedance."""
    rng = np.random.default_rng(int(frequency_hz))
    time_s = np.arange(10 * 192000) / (192000 * (1 + ppm * 1e-6))
    z = impedance(RHO_A, PHASE_DEG, frequency_hz)
    samples = pair(transmitter(kind, frequency_hz, time_s, rng, baud), z)
    samples += 10 * pair(transmitter("msk", frequency_hz + 6 * ppm, time_s, rng), 0.6j * z)
    return samples + noise(30, 192000, samples.shape, rng) * [[abs(z)], [1]]


@pytest.mark.parametrize(
    ("kind", "frequency_hz", "baud", "ppm"),
    [
        ("msk", 24000, 200, 100),
        ("msk", 22100, 100, -100),
        ("dcf77", 77500, 1, 100),
        ("msf", 60000, 1, -100),
        ("wwvb", 60000, 1, 100),
        ("cw", 17200, 1, -100),
    ],
)
def test_ten_seconds_at_30_db_give_one_percent_and_a_third_of_a_degree(kind, frequency_hz, baud, ppm):
    carrier = {"frequency_hz": frequency_hz, "modulation": modulation_of(kind), "baud": baud}
    rng = np.random.default_rng(1)
    for spiked_row in (0, 1):
        samples = hostile_recording(kind, frequency_hz, baud, ppm).copy()
        places = [4000, *rng.integers(samples.shape[1], size=100)]
        heights = samples[spiked_row].std() * 10 ** rng.uniform(0, 4, 101) * rng.choice([-1, 1], 101)
        samples[spiked_row, places] += heights
        for detector in DETECTORS:
            report = measure(samples, 192000, [carrier], detector=detector)
            (reading,) = report.readings
            assert (reading.method, reading.element, reading.flags) == (detector, "zxy", "")
            assert reading.rho_a == pytest.approx(RHO_A, rel=0.01)
            assert reading.phase_deg == pytest.approx(PHASE_DEG, abs=0.3)
            assert report.tables["carriers"][0]["clock_error_ppm"] == pytest.approx(ppm, abs=0.5)


def noisy_readings(kind, snr_db, noise_kind, detector, runs, seconds=10):
    """25 carriers a run, each with its own bits and noise. Returns readings and the true impedances."""
    rate_hz, frequencies_hz = 54000, np.arange(1000, 26000, 1000)
    time_s = np.arange(seconds * 1000) / 1000
    z = impedance(RHO_A, PHASE_DEG, 10000)
    carriers = [
        {"frequency_hz": each, "modulation": modulation_of(kind), "baud": 200} for each in frequencies_hz
    ]
    readings = []
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        h = side_by_side([transmitter(kind, 0.1, time_s, rng) for _ in frequencies_hz], rate_hz // 1000)
        samples = pair(h, z)
        if noise_kind == "sensor":
            samples += noise(snr_db, rate_hz, samples.shape, rng) * [[abs(z)], [1]]
        else:
            # Atmospheric noise comes from all sides, so over uneven ground it reads another impedance.
            samples += plane_wave(noise(snr_db + 1, rate_hz, len(h), rng), 0.7 * np.exp(0.5j) * z)
            samples += noise(snr_db + 7, rate_hz, samples.shape, rng) * [[abs(z)], [1]]
        samples[0] = shaped(samples[0], rate_hz, lambda hz: layered_gain(np.maximum(hz.round(-3), 1000)))
        readings += measure(samples, rate_hz, carriers, detector=detector).readings
    return readings, z * OHM * layered_gain(np.tile(frequencies_hz, runs))


def layered_gain(frequency_hz):
    """How |Z| goes with frequency over ground whose phase is the same at all."""
    return (frequency_hz / 10000) ** (PHASE_DEG / 90)


def side_by_side(basebands, oversampling):
    """Basebands of one rate, centred on 1, 2, 3... times that rate."""
    length = len(basebands[0])
    spectrum = np.zeros(length * oversampling, dtype=complex)
    bands = np.fft.fftshift(np.fft.fft(basebands, norm="forward"), axes=1).ravel()
    spectrum[length // 2 :][: len(bands)] = bands
    return np.fft.ifft(spectrum, norm="forward")


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize(
    ("kind", "snr_db", "noise_kind"),
    [("msk", 6, "sensor"), ("msk", 6, "atmosphere"), ("msf", 6, "sensor"), ("msk", 30, "sensor")],
)
def test_no_bias_and_honest_error_bars_over_200_estimates(kind, snr_db, noise_kind, detector):
    readings, true_ohm = noisy_readings(kind, snr_db, noise_kind, detector, runs=8)
    assert np.mean([reading.flags == "" for reading in readings]) > 0.97
    true_rho_a = np.array([RHO_A * (each.frequency_hz / 10000) ** (PHASE_DEG / 45 - 1) for each in readings])
    assert np.mean([each.rho_a for each in readings] / true_rho_a) == pytest.approx(1, abs=0.01)
    scores = np.array(
        [
            [
                abs(value_of(each) - ohm) / each.std / np.sqrt(2),
                (each.rho_a - rho_a) / each.rho_a_std,
                (each.phase_deg - PHASE_DEG) / each.phase_std,
            ]
            for each, ohm, rho_a in zip(readings, true_ohm, true_rho_a, strict=True)
        ]
    )
    for rms in np.sqrt(np.mean(scores**2, axis=0)):
        assert 0.8 < rms < 1.25


def test_error_bars_stay_honest_once_batches_are_merged():
    readings, true_ohm = noisy_readings("msk", 10, "sensor", "auto", runs=2, seconds=45)
    scores = (
        abs([value_of(each) for each in readings] - true_ohm) / [each.std for each in readings] / np.sqrt(2)
    )
    assert 0.8 < np.sqrt(np.mean(np.square(scores))) < 1.25
