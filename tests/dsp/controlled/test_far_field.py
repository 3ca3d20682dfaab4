"""A source at an unknown distance, against the closed form for a half-space and a plane wave on layers."""

import numpy as np
import pytest

from rhophi.core.site import Site
from rhophi.earth.half_space_wire import half_space_fields
from tests.support.bipole import (
    PAIR,
    VECTOR,
    far_pair,
    reading_of,
    receive,
    site_of,
    transmit,
    true_ohm,
    with_noise,
)
from tests.support.signals import OHM

MU0 = 4e-7 * np.pi


@pytest.fixture
def rng():
    return np.random.default_rng(8)


def near_wire(range_m, azimuth_deg, channels=PAIR):
    receiver = (range_m * np.cos(np.radians(azimuth_deg)), range_m * np.sin(np.radians(azimuth_deg)))

    def fields(frequency_hz):
        all_five = half_space_fields(100, ((-250, 0), (250, 0)), receiver, np.array([frequency_hz]))[:, 0]
        in_field_units = all_five * [1e6, 1e6, *[1e9 * MU0] * 3]
        return in_field_units[[(*VECTOR, "hz").index(name) for name in channels]]

    return fields


def heard(fields, rng, channels=PAIR, modulation="square"):
    samples = transmit(fields, 4, 12, 200, highest=11 if modulation == "square" else 1)
    noisy = with_noise(samples, 0.002, rng, samples.std(axis=1))
    return receive(noisy, 200, site_of([4], channels, modulation))


@pytest.mark.parametrize("channels", [PAIR, (*VECTOR, "hz")])
@pytest.mark.parametrize("azimuth_deg", [5, 20, 55, 85])
def test_every_value_is_right_or_has_an_error_that_covers_the_near_field(rng, azimuth_deg, channels):
    for range_m in (700, 2000, 4000, 7000, 10000, 14000):
        for each in heard(near_wire(range_m, azimuth_deg, channels), rng, channels).readings:
            if each.element == "zxy" and each.flags in ("", "unknown_distance"):
                miss = np.log(each.value / true_ohm(each.frequency_hz))
                is_right = abs(miss.real) < 0.025 and abs(miss.imag) < np.radians(2)
                assert is_right or abs(each.value - true_ohm(each.frequency_hz)) < 3 * each.std


@pytest.mark.parametrize("modulation", ["square", "cw"])
def test_two_kilometres_at_four_hertz_are_cautioned_and_thirty_are_not(rng, modulation):
    assert reading_of(heard(near_wire(2000, 90), rng, PAIR, modulation), "4 Hz").flags == "unknown_distance"
    assert {each.flags for each in heard(near_wire(30000, 90), rng, PAIR, modulation).readings} == {""}


def two_layers(basement_ohm_m):
    """Far from a wire, H goes as Z / f."""

    def fields(frequency_hz):
        top, below = (np.sqrt(2j * np.pi * frequency_hz * MU0 * each) for each in (100, basement_ohm_m))
        tanh = np.tanh(top / 100 * 800)
        impedance = top * (below + top * tanh) / (top + below * tanh) / OHM
        return np.array([impedance, 1]) * impedance / frequency_hz

    return fields


@pytest.mark.parametrize("basement_ohm_m", [5, 1000])
def test_the_far_field_on_layers_shows_in_how_h_falls(rng, basement_ohm_m):
    assert {each.flags for each in heard(two_layers(basement_ohm_m), rng).readings} == {""}


def test_a_sine_with_a_call_sign_is_a_distant_transmitter(rng):
    samples = with_noise(transmit(two_layers(1000), 23, 6, 1000, highest=1), 0.01, rng)
    unnamed = site_of([23], modulation="cw")
    named = Site(
        channels=unnamed.channels, carriers=[{"frequency_hz": 23, "modulation": "cw", "call_sign": "far"}]
    )
    assert [receive(samples, 1000, each).readings[0].flags for each in (unnamed, named)] == [
        "unknown_distance",
        "",
    ]


def test_steps_of_four_cycles_are_read_once_they_have_ended(rng):
    steps = [transmit(far_pair, each, 4 / each, 1000, cycle=rng.random()) for each in (2, 4, 8, 1)]
    report = receive(with_noise(np.hstack(steps), 0.002, rng), 1000, site_of([2, 4, 8]))
    for label in ("2 Hz", "4 Hz", "8 Hz"):
        assert (reading_of(report, label).rho_a, reading_of(report, label).flags) == (
            pytest.approx(100, rel=0.01),
            "",
        )
    assert [row["frequency_hz"] for row in report.tables["schedule"]] == [2, 4, 8]


def test_a_sine_in_the_radio_bands_is_a_distant_transmitter(rng):
    samples = with_noise(transmit(two_layers(1000), 20000, 3, 48000, highest=1, ppm=0), 0.01, rng)
    samples += transmit(lambda hz: far_pair(hz) * [1, 1j**0.3], 12000, 3, 48000, highest=1, ppm=0)
    readings = receive(samples, 48000, site_of([12000, 20000], modulation="cw")).readings
    assert len(readings) == 2
    assert all(each.value and "unknown_distance" not in each.flags for each in readings)


@pytest.mark.parametrize(("order", "flags"), [([0, 1, 2, 3], ""), ([0, 1, 3, 2], "suspect_wiring")])
def test_the_wire_s_place_shows_swapped_coils_that_distortion_hides(rng, order, flags):
    twist = np.radians(-15)
    twisted = np.array([[np.cos(twist), -np.sin(twist)], [np.sin(twist), np.cos(twist)]])
    uniform, receiver = near_wire(40000, 64, VECTOR), 40000 * np.exp(1j * np.radians(64))
    samples = transmit(lambda hz: np.append(twisted @ uniform(hz)[:2], uniform(hz)[2:]), 4, 12, 200)
    samples = with_noise(samples, 0.002, rng)
    source = {"wires_m": [[[-250, 0], [250, 0]]], "receivers_m": {"here": [receiver.real, receiver.imag]}}
    site = site_of([4], VECTOR, controlled_source=source)
    sound, found = (receive(each, 200, site).readings for each in (samples, samples[order]))
    assert {each.flags for each in found} == {flags}
    assert all(abs(new.rho_a - old.rho_a) < 3 * new.rho_a_std for old, new in zip(sound, found, strict=True))
