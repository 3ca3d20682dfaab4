"""Scans of recordings whose content is known."""

import numpy as np
import pytest

from rhophi.core.catalogue import TRANSMITTERS
from rhophi.core.position import Position
from rhophi.dsp.scan.layout import layout_advice, path_to
from rhophi.dsp.scan.signals import clock_error_ppm, find_signals
from tests.support.air import coloured, hum, on_the_air, sferics, shaped
from tests.support.signals import noise


def scan(samples, rate_hz):
    return find_signals(np.atleast_2d(samples), rate_hz, TRANSMITTERS, 150)


def described(signals):
    return [(each.frequency_hz, each.label, each.modulation, each.baud) for each in signals]


@pytest.mark.parametrize(
    ("rate_hz", "length_s", "error_ppm"), [(48000, 2, -100), (44100, 5, 100), (96000, 2, 37)]
)
def test_stations_are_found_among_hum_sferics_and_coloured_noise(rate_hz, length_s, error_ppm):
    rng = np.random.default_rng(rate_hz)
    stations = [
        ("msk", 16400, 100, 12),
        ("cw", 14321, 0, 14),
        ("msk", 18750, 50, 15),
        ("msk", 19580, 200, 35),
    ]
    samples = on_the_air(stations, rate_hz, length_s, rng, error_ppm)
    samples += sferics(rate_hz, len(samples), rng) + hum(rate_hz, len(samples), rng, 50.02, 0.003, -8)
    signals = scan(coloured(samples, rate_hz), rate_hz)
    assert described(signals) == [
        (14321, "14.321 kHz", "cw", None),
        (16400, "JXN", "msk", 100),  # the catalogue says 200
        (18750, "18.75 kHz", "msk", 50),
        (19580, "GBZ", "msk", 200),
    ]
    assert clock_error_ppm(signals) == pytest.approx(error_ppm, abs=1)


@pytest.mark.parametrize("code", ["dcf77", "msf", "wwvb"])
def test_a_time_signal_is_one_row_with_its_strength(code):
    samples = on_the_air([(code, 40000, 0, 25)], 96000, 3, np.random.default_rng(1), 80)
    (signal,) = scan(samples, 96000)
    assert described([signal]) == [(40000, "JJY40", "am", None)]
    assert signal.snr_db == pytest.approx(25, abs=1)
    assert signal.clock_error_ppm == pytest.approx(80, abs=3)


def test_a_weak_station_is_heard_through_a_thunderstorm():
    rng = np.random.default_rng(2)
    samples = on_the_air([("msk", 18300, 200, 6)], 48000, 2, rng) + 30 * sferics(48000, 96000, rng)
    assert described(scan(samples, 48000)) == [(18300, "HWU", "msk", 200)]


def test_a_signal_without_any_noise_is_one_row():
    samples = on_the_air([("msk", 19800, 200, 140)], 48000, 2, np.random.default_rng(3))
    assert described(scan(samples, 48000)) == [(19800, "NWC", "msk", 200)]


def test_a_tone_is_not_taken_for_the_station_on_its_frequency():
    samples = on_the_air([("cw", 21400, 0, 20)], 48000, 2, np.random.default_rng(4))
    assert described(scan(samples, 48000)) == [(21400, "21.4 kHz", "cw", None)]


@pytest.mark.parametrize("seed", range(6))
def test_nothing_is_found_in_noise(seed):
    rng, rate_hz, length = np.random.default_rng(seed), 48000, 96000
    white = noise(0, rate_hz, length, rng)
    mains_hz = [50, 60, 49.97][seed % 3]
    kinds = [
        white,
        shaped(white, rate_hz, lambda hz: 1 / hz),
        coloured(white + sferics(rate_hz, length, rng), rate_hz),
        white + hum(rate_hz, length, rng, mains_hz, 0.003 * (seed % 2), rng.uniform(-15, 25), 1 + seed // 3),
    ]
    for samples in kinds:
        assert described(scan(samples, rate_hz)) == []


def test_silence_and_missing_values_are_harmless():
    samples = on_the_air([("msk", 19800, 200, 20)], 48000, 2, np.random.default_rng(5))
    samples[5000:5100] = np.nan
    assert scan(np.zeros(96000), 48000) == []
    assert described(scan([np.zeros(96000), samples], 48000)) == [(19800, "NWC", "msk", 200)]


def test_bearing_distance_strength_and_layout():
    stations = [
        ("msk", 24000, 200, 25),
        ("msk", 24800, 200, 12),
        ("msk", 21400, 200, 12),
        ("wwvb", 60000, 0, 15),
    ]
    signals = scan(on_the_air(stations, 192000, 2, np.random.default_rng(6)), 192000)
    assert signals[-1].label == "MSF/WWVB/JJY60"
    # Ten degrees due south of Cutler. A degree of latitude is 111.03 km there.
    paths = {
        each.transmitter.call_sign: each for each in (path_to(s, Position(34.65, -67.28)) for s in signals)
    }
    assert set(paths) == {"NPM", "NAA", "NLK", "WWVB"}
    assert paths["NAA"].bearing_deg == pytest.approx(0, abs=1e-6)
    assert paths["NAA"].distance_km == pytest.approx(1110.3, abs=0.2)
    # A megawatt spread over that hemisphere is E^2 / (2 * 376.7 ohm) on each square metre.
    field_v_per_m = paths["NAA"].expected_mv_per_m / 1000
    assert field_v_per_m**2 / (2 * 376.7) * 2 * np.pi * 1110.3e3**2 == pytest.approx(1e6, rel=1e-3)
    dipole, tensor = layout_advice(list(paths.values()))
    assert "along 0° from true north, towards NAA" in dipole
    assert "NPM (21400 Hz) and NAA" in tensor


def test_a_weak_station_that_is_off_its_frequency_does_not_set_the_clock():
    stations = [("msk", 23400, 200, 25), ("msk", 81010, 100, 10)]
    signals = scan(on_the_air(stations, 192000, 2, np.random.default_rng(1), 18), 192000)
    assert [each.label for each in signals] == ["DHO38", "GYN2"]
    assert clock_error_ppm(signals) == pytest.approx(18, abs=1)
