"""Faults that multiply the signal are flagged; noise, tones and a changing current are not."""

import numpy as np
import pytest

from tests.support import four_electrodes
from tests.support.bipole import far_pair, hum, reading_of, receive, site_of, transmit, true_ohm, with_noise

RATE_HZ = 1000


def jumping(samples, time_s, rng):
    samples[0] *= 1 - 0.3 * (rng.random(400) < 0.2)[(time_s * 10).astype(int)]


def swaying(samples, time_s, rng):
    samples[1] *= np.cos(0.4 * np.sin(2 * np.pi * 1.3 * time_s))


def saturated(samples, time_s, rng):
    size = 10 * samples[0].std()
    samples[0] = 2.5 * size * np.tanh((samples[0] + size * np.sin(2 * np.pi * 50.03 * time_s)) / (2.5 * size))


def stepping_early(samples, time_s, rng):
    samples[0] *= 1 + 0.1 * (time_s > time_s[-1] / 4)


def sagging_current(samples, time_s, rng):
    samples *= 1 + 0.08 * np.sin(2 * np.pi * 0.11 * time_s)


def humming(samples, time_s, rng):
    samples += hum(50.02, samples.std(axis=1) * [1, 0.1], len(time_s), RATE_HZ, rng)


def tone_beside_the_line(samples, time_s, rng):
    samples[1] += 0.1 * samples[1].std() * np.sin(2 * np.pi * 32.7 * time_s)


def fundamental(kind, fault, frequency_hz=32, length_s=20):
    """Its flags, and its error in stated errors."""
    rng = np.random.default_rng(4)
    if kind == "wires":
        samples = four_electrodes.samples_of(frequency_hz, length_s, RATE_HZ, rng, 0)
    else:
        samples = transmit(far_pair, frequency_hz, length_s, RATE_HZ)
    samples += 0.02 * samples.std(axis=1, keepdims=True) * rng.standard_normal(samples.shape)
    fault(samples, np.arange(samples.shape[1]) / RATE_HZ, rng)
    if kind == "wires":
        row = four_electrodes.measure(four_electrodes.site_of([frequency_hz]), samples, RATE_HZ)[0]
        return row["flags"], 1000 * abs(four_electrodes.misfit_of(row)) / row["phase_std_mrad"]
    reading = reading_of(receive(samples, RATE_HZ, site_of([frequency_hz])), f"{frequency_hz} Hz")
    return reading.flags, abs(reading.value - true_ohm(frequency_hz)) / reading.std


@pytest.mark.parametrize("kind", ["impedance", "wires"])
@pytest.mark.parametrize(
    ("fault", "frequency_hz", "length_s"),
    [(jumping, 32, 20), (swaying, 32, 20), (swaying, 1, 40), (saturated, 32, 20), (stepping_early, 1, 40)],
)
def test_a_changing_gain_is_flagged(kind, fault, frequency_hz, length_s):
    assert "unstable" in fundamental(kind, fault, frequency_hz, length_s)[0]


def test_saturation_shows_in_a_short_record_too():
    assert "unstable" in fundamental("wires", saturated, 32, 1)[0]


@pytest.mark.parametrize("kind", ["impedance", "wires"])
@pytest.mark.parametrize("disturbance", [sagging_current, humming, tone_beside_the_line])
def test_what_leaves_the_value_right_is_not_flagged(kind, disturbance):
    flags, sigmas = fundamental(kind, disturbance)
    assert flags == ""
    assert sigmas < 4


def test_a_step_under_one_frequency_puts_the_next_in_doubt():
    rng = np.random.default_rng(3)
    samples = np.hstack([transmit(far_pair, 32, 12, 1000), transmit(far_pair, 19, 6, 1000)])
    samples[0, 6000:] *= 1.15
    report = receive(with_noise(samples, 0.002, rng), 1000, site_of([32, 19]))
    later = reading_of(report, "19 Hz")
    assert "unstable" in reading_of(report, "32 Hz").flags
    assert later.flags == "suspect_wiring"
    assert 1 < abs(later.value - true_ohm(19)) / later.std < 2


def test_a_gain_that_wavers_under_one_frequency_puts_the_next_in_doubt():
    rng = np.random.default_rng(3)
    samples = np.hstack([transmit(far_pair, 32, 12, 1000), transmit(far_pair, 19, 6, 1000)])
    samples[0] *= np.interp(np.arange(18000), (0, 12000), (1, 1.05))
    report = receive(with_noise(samples, 0.03, rng), 1000, site_of([32, 19]))
    later = reading_of(report, "19 Hz")
    assert "unstable" in reading_of(report, "32 Hz").flags
    assert later.flags == "suspect_wiring"
    assert abs(later.value - true_ohm(19)) < 4 * later.std
