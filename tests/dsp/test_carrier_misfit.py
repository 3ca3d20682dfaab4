"""Faults that bias a carrier's reading and leave its error bar tight, and their harmless look-alikes."""

import numpy as np
import pytest

from rhophi.core.stream import Block
from tests.support.air import hum
from tests.support.signals import (
    OHM,
    impedance,
    make_pipeline,
    measure,
    modulation_of,
    noise,
    transmitter,
    value_of,
)

RATE_HZ, FREQUENCY_HZ = 8000, 2000
TIME_S = np.arange(10 * RATE_HZ) / RATE_HZ
Z = impedance(100, 40, FREQUENCY_HZ)
LEVELS = np.array([[abs(Z)], [1]])


def fields(kind="msk", e_gain=1, h_gain=1, seed=0):
    signal = transmitter(kind, FREQUENCY_HZ, TIME_S, np.random.default_rng(seed))
    return np.array([Z * e_gain * signal, h_gain * signal]).real


def read(samples, kind="msk", snr_db=25, **settings):
    samples = samples + LEVELS * noise(snr_db, RATE_HZ, samples.shape, np.random.default_rng(9))
    carrier = {"frequency_hz": FREQUENCY_HZ, "modulation": modulation_of(kind)}
    return measure(samples, RATE_HZ, [carrier], **settings).readings[0]


def assert_right(reading):
    assert reading.flags == ""
    assert value_of(reading) == pytest.approx(Z * OHM, rel=0.005)


def tone(offset_hz, level_db, heights):
    wave = transmitter("cw", FREQUENCY_HZ + offset_hz, TIME_S, np.random.default_rng(3)).real
    return 10 ** (level_db / 20) * LEVELS * np.outer(heights, wave)


@pytest.mark.parametrize("kind", ["msk", "dcf77"])
@pytest.mark.parametrize("dwell_s", [0.5, 0.05, 0.005])
@pytest.mark.parametrize("poor_gain", [1 / (1 + 1.36j), 0.85])  # the first is 30 kohm and 300 pF at 24 kHz
def test_a_jumping_contact_is_unstable(poor_gain, dwell_s, kind):
    is_poor = np.random.default_rng(1).random(2001)[(TIME_S / dwell_s).astype(int)] < 0.2
    assert "unstable" in read(fields(kind, np.where(is_poor, poor_gain, 1)), kind).flags


@pytest.mark.parametrize("kind", ["msk", "dcf77"])
@pytest.mark.parametrize(("row", "overshoot"), [(0, 0.02), (0, 0.001), (1, 0.002)])
def test_hum_that_drives_an_amplifier_into_its_rail_is_unstable(row, overshoot, kind):
    samples, peak = fields(kind), 1000 * LEVELS[row, 0]
    rail = peak * (1 - overshoot)
    spectrum = np.fft.rfft(np.clip(samples[row] + peak * np.sin(2 * np.pi * 50.02 * TIME_S), -rail, rail))
    spectrum[: len(spectrum) // 8] = 0  # a filter behind the amplifier hides the flat tops
    samples[row] = np.fft.irfft(spectrum)
    assert "unstable" in read(samples, kind).flags


@pytest.mark.parametrize("sway_hz", [0.3, 2, 7])
def test_a_swaying_coil_is_unstable(sway_hz):
    assert read(fields(h_gain=np.cos(0.33 * np.sin(2 * np.pi * sway_hz * TIME_S)))).flags == "unstable"


@pytest.mark.parametrize("kind", ["msk", "wwvb", "cw"])
def test_deep_fading_is_harmless(kind):
    fading = (1 + 0.95 * np.sin(1.3 * TIME_S)) * np.exp(1j * np.sin(0.4 * TIME_S))
    assert_right(read(fields(kind, fading, fading), kind))


@pytest.mark.parametrize("wander_hz", [0, 0.02])
def test_mains_harmonics_in_the_band_are_no_modulation(wander_hz):
    harmonics = hum(RATE_HZ, len(TIME_S), np.random.default_rng(2), 50, wander_hz, -10)
    reading = read(fields() + LEVELS * np.outer([1, -0.3], harmonics))
    assert reading.flags == ""
    assert value_of(reading) == pytest.approx(Z * OHM, abs=3.5 * reading.std)


@pytest.mark.parametrize("detector", ["auto", "multiplier"])
@pytest.mark.parametrize(("is_periodic", "rate_hz"), [(False, 10), (False, 100), (True, 0.5), (True, 10)])
def test_a_jittering_supply_is_not_taken_for_a_transmitter(is_periodic, rate_hz, detector):
    cycles = rate_hz * TIME_S
    steps = np.random.default_rng(4).standard_normal(1002)
    jitter = np.sin(2 * np.pi * cycles) if is_periodic else np.interp(cycles, np.arange(1002), steps)
    supply = np.exp(2j * np.pi * np.cumsum(FREQUENCY_HZ + 40 * jitter) / RATE_HZ)
    assert "interference" in read(np.outer([0.4 * Z, 1], supply).real, detector=detector).flags


@pytest.mark.parametrize("kind", ["dcf77", "msf", "wwvb", "cw"])
@pytest.mark.parametrize(
    ("offset_hz", "level_db", "heights"),
    [(8, -3, (0, 1)), (8, 10, (0, 1)), (-3, 0, (1, 0)), (8, 30, (1, 1)), (12, -20, (0, 1))],
)
def test_a_line_beside_a_tone_is_right(offset_hz, level_db, heights, kind):
    assert_right(read(fields(kind) + tone(offset_hz, level_db, heights), kind))


def test_two_lines_that_may_each_be_the_carrier_are_told_apart_by_keying_or_flagged():
    rng, rate_hz = np.random.default_rng(5), 192000
    time_s, z = np.arange(6 * rate_hz) / rate_hz, impedance(100, 40, 77500)
    rest = np.outer([-z, 2], transmitter("cw", 77499, time_s, rng)).real
    rest += noise(30, rate_hz, rest.shape, rng) * [[abs(z)], [1]]
    for kind in ("dcf77", "cw"):
        samples = rest + np.outer([z, 1], transmitter(kind, 77507, time_s, rng)).real
        (reading,) = measure(
            samples, rate_hz, [{"frequency_hz": 77500, "modulation": modulation_of(kind)}]
        ).readings
        if kind == "cw":
            assert "interference" in reading.flags
        else:
            assert (reading.flags, value_of(reading)) == ("", pytest.approx(z * OHM, rel=0.005))


@pytest.mark.parametrize("level_db", [-15, -5])
def test_a_tone_too_near_to_be_shut_out_is_flagged(level_db):
    assert "interference" in read(fields("dcf77") + tone(1, level_db, (0, 1)), "dcf77").flags


def test_a_line_beside_a_tone_does_not_depend_on_how_the_stream_is_cut():
    samples = fields("dcf77") + tone(8, 10, (0, 1))
    samples += LEVELS * noise(25, RATE_HZ, samples.shape, np.random.default_rng(1))
    carriers, results = [{"frequency_hz": FREQUENCY_HZ, "modulation": "am"}], []
    for length in (len(TIME_S), 1777):
        pipeline = make_pipeline(RATE_HZ, carriers)
        for start in range(0, len(TIME_S), length):
            pipeline.feed(Block(start, samples[:, start : start + length]))
            pipeline.fresh_reports()
        results += pipeline.final_reports()[0].readings
    assert_right(results[1])
    assert (results[1].re, results[1].std) == pytest.approx((results[0].re, results[0].std), rel=1e-6)


@pytest.mark.parametrize(("power", "delay_s"), [(0.5, 0), (1, 0), (0.5, 1e-4)])
def test_the_slope_of_z_across_the_band_of_msk_is_no_change_of_gain(power, delay_s):
    e, h = fields()
    frequency_hz = np.fft.rfftfreq(len(e), 1 / RATE_HZ)
    slope = (frequency_hz / FREQUENCY_HZ) ** power * np.exp(
        2j * np.pi * (frequency_hz - FREQUENCY_HZ) * delay_s
    )
    assert_right(read(np.array([np.fft.irfft(np.fft.rfft(e) * slope), h]), snr_db=40))


@pytest.mark.parametrize("is_shared", [True, False])
def test_a_change_under_one_carrier_is_told_to_those_that_could_hide_it(is_shared):
    """If it is one transmitter's own, a strong neighbour shows that the rig was steady."""
    step, rng = np.where(TIME_S < 3, 1, 0.92), np.random.default_rng(0)
    other, other_z = transmitter("msk", 3000, TIME_S, rng), impedance(100, 40, 3000)
    second = np.array([other_z * other * (step if is_shared else 1), other]).real
    samples = fields(e_gain=step) + second * (0.04 if is_shared else 1)
    samples += LEVELS * noise(35, RATE_HZ, samples.shape, rng)
    first, reading = measure(samples, RATE_HZ, [{"frequency_hz": hz} for hz in (2000, 3000)]).readings
    assert "unstable" in first.flags
    assert reading.flags == "parts_differ" * is_shared
    assert abs(value_of(reading) - other_z * OHM) < 3 * reading.std


def crowd(snr_db, knee=None, row=0):
    """Two transmitters; one input bends at `knee` times its rms."""
    rng, other_z = np.random.default_rng(0), impedance(100, 40, 2700)
    samples = fields() + (np.array([[other_z], [1]]) * transmitter("msk", 2700, TIME_S, rng)).real
    samples += LEVELS * noise(snr_db, RATE_HZ, samples.shape, rng)
    if knee:
        samples[row] = knee * samples[row].std() * np.tanh(samples[row] / samples[row].std() / knee)
    pipeline = make_pipeline(RATE_HZ, [{"frequency_hz": hz} for hz in (2000, 2700)])
    pipeline.feed(Block(0, samples))
    return pipeline.final_reports()[0].readings[0], pipeline.problems()


@pytest.mark.parametrize("row", [0, 1])
@pytest.mark.parametrize(("knee", "flag"), [(4, "suspect_wiring"), (1, "clipped")])
def test_soft_saturation_by_the_transmitters_shows_in_their_harmonics(knee, flag, row):
    reading, (problem,) = crowd(30, knee, row)
    assert flag in reading.flags
    assert problem.text.startswith(f"{('ex', 'hy')[row]} is near saturation")
    assert abs(value_of(reading) / (Z * OHM) - 1) > 0.025
    assert flag == "clipped" or abs(value_of(reading) - Z * OHM) < 3 * reading.std


@pytest.mark.parametrize(("snr_db", "knee"), [(20, None), (60, None), (200, None), (60, 20)])
def test_a_linear_input_is_not_taken_for_a_saturated_one(snr_db, knee):
    reading, problems = crowd(snr_db, knee)
    assert_right(reading)
    assert not problems
