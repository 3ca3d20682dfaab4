"""Whatever goes wrong, a reading is right or flagged."""

import numpy as np
import pytest

from rhophi.core.stream import Block
from tests.support import signals
from tests.support.signals import OHM, noise, pair, plane_wave, transmitter, value_of

RATE_HZ, FREQUENCY_HZ = 8000, 2000
TIME_S = np.arange(10 * RATE_HZ) / RATE_HZ
E_SCALE = 1000  # mV/km per raw unit, for a plausible 60 ohm m
CHANNELS = {"ex": {"input": 1, "scale": E_SCALE}, "hy": {"input": 2, "scale": 1}}
CARRIER = {"frequency_hz": FREQUENCY_HZ}
Z = 0.8 * np.exp(0.7j)


def measure(samples, rate_hz, carriers, **settings):
    return signals.measure(samples, rate_hz, carriers, **{"channels": CHANNELS} | settings)


def clean(seed=0, snr_db=30, kind="msk"):
    """Scaled to a tenth of full scale."""
    rng = np.random.default_rng(seed)
    return 0.1 * (
        pair(transmitter(kind, FREQUENCY_HZ, TIME_S, rng), Z) + noise(snr_db, RATE_HZ, (2, len(TIME_S)), rng)
    )


def during(start_s, end_s):
    return slice(int(start_s * RATE_HZ), int(end_s * RATE_HZ))


def read(samples, **settings):
    return measure(samples, RATE_HZ, [CARRIER], full_scale=1.0, **settings).readings[0]


def assert_right(reading):
    assert value_of(reading) == pytest.approx(Z * E_SCALE * OHM, rel=0.005)


def hum(rate_hz, length, rng, mains_hz):
    spectrum = np.zeros((2, length // 2 + 1), dtype=complex)
    orders = np.arange(1, rate_hz / 2 / mains_hz - 1, 2)
    bins = np.round(orders * mains_hz * length / rate_hz).astype(int)
    spectrum[:, bins] = (
        rng.lognormal(0, 0.4, len(bins)) * np.exp(2j * np.pi * rng.random(len(bins))) * [[Z], [1]]
    )
    return np.fft.irfft(spectrum, length, norm="forward")


@pytest.mark.parametrize("seconds", [2, 10])
@pytest.mark.parametrize("kind", ["white", "plane wave", "red", "sferics", "bursts", "mains 50", "mains 60"])
def test_noise_alone_never_gives_an_unflagged_reading(kind, seconds):
    rate_hz, rng = 48000, np.random.default_rng(seconds)
    length = seconds * rate_hz
    h = rng.standard_normal(length)
    if kind == "red":
        h = np.cumsum(h)
    elif kind == "sferics":
        h *= 1 + 300 * (rng.random(length) < 1e-3)
    elif kind == "bursts":
        h *= np.repeat(rng.lognormal(0, 2, 5 * seconds), rate_hz // 5)
    samples = plane_wave(h, Z) + (10 if kind == "white" else 0.01) * rng.standard_normal((2, length))
    if kind.startswith("mains"):
        samples += hum(rate_hz, length, rng, int(kind[-2:]))
    carriers = [
        {
            "frequency_hz": 1000 + 350 * n,
            "modulation": ["msk", "msk", "am", "cw"][n % 4],
            "baud": [200, 100][n % 2],
            "detector": ["auto", "pll", "multiplier"][n % 3],
        }
        for n in range(60)
    ]
    readings = measure(samples, rate_hz, carriers).readings
    assert len(readings) == 60
    assert [each for each in readings if "no_signal" not in each.flags or each.rho_a is not None] == []


@pytest.mark.parametrize("modulation", ["msk", "am"])
@pytest.mark.parametrize("offset_hz", [100, -220, 350, 600])
def test_a_neighbour_is_not_taken_for_an_absent_carrier(offset_hz, modulation):
    rng = np.random.default_rng(0)
    samples = pair(transmitter("msk", FREQUENCY_HZ + offset_hz, TIME_S, rng, baud=100), Z)
    samples += noise(60, RATE_HZ, samples.shape, rng)
    (reading,) = measure(samples, RATE_HZ, [CARRIER | {"modulation": modulation}]).readings
    assert reading.flags == "no_signal"


@pytest.mark.parametrize("row", [0, 1])
def test_an_unplugged_sensor_gives_no_number(row):
    samples = clean()
    samples[row] = 0.1 * noise(30, RATE_HZ, len(TIME_S), np.random.default_rng(5))
    reading = read(samples)
    assert (reading.flags, reading.rho_a, reading.re) == ("no_signal", None, None)


@pytest.mark.parametrize("level", [0.0, 0.25, np.nan])
@pytest.mark.parametrize("row", [0, 1])
def test_a_constant_channel_is_called_dead(row, level):
    samples = clean()
    samples[row] = level
    reading = read(samples)
    assert "dead_channel" in reading.flags
    assert reading.rho_a is None


def test_silence_and_no_samples_give_no_number():
    assert read(np.zeros((2, len(TIME_S)))).flags == "no_signal"
    assert read(np.zeros((2, 10))).flags == "settling"


def test_an_overloaded_input_is_flagged():
    samples = clean()
    samples[1] = np.clip(8 * samples[1], -1, 1)
    assert "clipped" in read(samples).flags


def test_a_short_overload_is_flagged_and_left_out():
    samples = clean()
    samples[1, during(3, 5)] = np.clip(samples[1, during(3, 5)] + np.sin(300 * TIME_S[during(3, 5)]), -1, 1)
    reading = read(samples)
    assert reading.flags == "clipped"
    assert_right(reading)


def test_stray_full_scale_spikes_and_bad_numbers_are_cut_out():
    samples = clean()
    samples[0, 500::7001] = 1.0
    samples[1, 900::9001] = np.nan
    samples[1, 1900::19001] = np.inf
    reading = read(samples)
    assert reading.flags == ""
    assert_right(reading)


@pytest.mark.parametrize("detector", ["pll", "multiplier"])
@pytest.mark.parametrize("span_s", [(0, 1), (4, 6)])
@pytest.mark.parametrize("row", [0, 1])
def test_a_long_burst_counts_for_little(row, span_s, detector):
    samples = clean() / 1000
    burst = samples[row, during(*span_s)]
    burst += 0.01 * np.random.default_rng(1).standard_normal(len(burst))
    reading = read(samples, detector=detector)
    assert reading.flags == ""
    assert_right(reading)


@pytest.mark.parametrize("detector", ["pll", "multiplier"])
def test_a_gap_is_flagged_and_no_window_spans_it(detector):
    samples = clean()
    reading = read([Block(0, samples[:, :30000]), Block(31235, samples[:, 31235:])], detector=detector)
    assert reading.flags == "gap"
    assert_right(reading)


def test_digital_silence_is_a_gap_only_between_signals():
    samples = clean()
    samples[:, during(0, 2.1)] = samples[:, during(8.5, 10)] = 0
    assert read(samples).flags == ""
    samples[:, during(5, 5.04)] = 0
    assert read(samples).flags == "gap"
    assert_right(read(samples))


def test_a_transmitter_that_goes_off_loses_the_lock():
    samples = clean()
    samples[:, during(6, 10)] = 0.1 * noise(30, RATE_HZ, (2, 4 * RATE_HZ), np.random.default_rng(2))
    report = measure(samples, RATE_HZ, [CARRIER], detector="pll")
    assert report.readings[0].flags == "lost_lock"
    assert_right(report.readings[0])
    assert report.tables["carriers"][0]["locked"] is False


def test_the_default_uses_the_multiplier_where_the_loop_cannot_lock():
    wrong_baud = [CARRIER | {"baud": 150}]
    (forced,) = measure(clean(), RATE_HZ, wrong_baud, detector="pll").readings
    assert (forced.flags, forced.rho_a) == ("lost_lock", None)
    (chosen,) = measure(clean(), RATE_HZ, wrong_baud).readings
    assert (chosen.method, chosen.flags) == ("multiplier", "")
    assert_right(chosen)
    assert read(clean()).method == "pll"


@pytest.mark.parametrize("detector", ["pll", "multiplier"])
@pytest.mark.parametrize("heights", [(0, 0.3), (0, 1), (1, 0), (0.3, 1), (0, 1.5), (-1, 1), (0, 4)])
def test_a_tone_in_the_band_leaves_the_reading_right_or_flagged(heights, detector):
    flags = []
    for offset_hz in (3, 13, -25, 31, 50):
        tone = transmitter("cw", FREQUENCY_HZ + offset_hz, TIME_S, np.random.default_rng(1)).real
        reading = read(clean() + 0.1 * np.outer(heights, tone), detector=detector)
        flags.append(reading.flags)
        if not reading.flags:
            assert value_of(reading) == pytest.approx(Z * E_SCALE * OHM, abs=4 * reading.std)
    if detector == "pll" and max(heights) <= 1:
        assert flags.count("") >= 3


def test_another_transmitter_in_the_band_is_flagged():
    other = pair(transmitter("msk", FREQUENCY_HZ + 40, TIME_S, np.random.default_rng(1)), -Z)
    assert read(clean() + 0.03 * other, detector="multiplier").flags == "interference"
    assert read(clean() + 0.03 * other).flags == ""
    assert "interference" in read(clean() + 0.09 * other).flags


@pytest.mark.parametrize("through", ["a mono input", "a splitter"])
def test_one_signal_on_both_inputs_is_miswired(through):
    h = clean()[1]
    own_noise = 0.01 * noise(30, RATE_HZ, len(h), np.random.default_rng(1))
    delayed = {"ex": CHANNELS["ex"], "hy": {"input": 2, "scale": 1, "delay_s": -6e-5}}
    reading = (
        read(np.array([h, h]), channels=delayed) if "mono" in through else read(np.array([h + own_noise, h]))
    )
    assert reading.flags == "miswired"


def test_a_change_during_the_visit_is_flagged():
    samples = clean()
    samples[0, during(6, 10)] *= 1.05
    assert read(samples).flags == "unstable"


def test_a_channel_without_calibration_is_flagged():
    assert read(clean(), channels=CHANNELS | {"hy": {"input": 2}}).flags == "uncalibrated"
