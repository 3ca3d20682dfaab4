"""Machines near the station, and a rig that changes: the right value, or a flag."""

import numpy as np
import pytest

from rhophi.core.stream import Block
from tests.support.soundings import (
    OHM,
    add_near_source,
    fates,
    natural_fields,
    natural_pipeline,
    sound,
    two_d_earth,
)

EARTH = two_d_earth()
LENGTH, MIN_HZ = 40000, 1 / 500
TIMES = np.arange(LENGTH)


def red_noise(seed):
    return natural_fields(EARTH, LENGTH, seed=100 + seed)["hx"]


def switched(wave, is_on):
    return np.cumsum(np.diff(wave, prepend=wave[0]) * is_on)


def random_steps(seed, count):
    rng = np.random.default_rng(seed)
    return rng.standard_normal(count + 1)[np.isin(TIMES, rng.choice(LENGTH, count)).cumsum()]


def wrong_count(counts):
    return counts["silent"] + counts["uncovered"]


def by_every_method(fields):
    natural = {"methods": ["fourier", "mem", "pll", "multiplier", "lissajous"], "receiver_hz": [0.1, 0.03]}
    pipeline = natural_pipeline(list(fields), natural=natural)
    pipeline.feed(Block(0, np.array(list(fields.values()))))
    return [report.readings for report in pipeline.final_reports()]


@pytest.mark.parametrize("rate_hz", [1, 150, 2400])
@pytest.mark.parametrize("size", [10, 300])
def test_a_pulse_train_on_e_and_h_is_repaired(rate_hz, size):
    earth = two_d_earth(rate_hz)
    fields = natural_fields(earth, 1 << 17, rate_hz, slope=0.5)
    pulses = np.zeros(1 << 17)
    pulses[300::731] = size * np.diff(fields["hx"]).std()
    add_near_source(fields, pulses, earth, rate_hz, tipper=0.5)
    counts = fates(sound(fields, rate_hz).readings, earth, rate_hz / 150)
    assert counts["good"] >= 0.9 * counts.total()
    assert not wrong_count(counts)


@pytest.mark.parametrize("remote", [False, True])
@pytest.mark.parametrize("source_count", [1, 2])
def test_near_sources_that_never_rest_are_flagged(source_count, remote):
    fields = natural_fields(EARTH, LENGTH, remote=remote)
    for n in range(source_count):
        add_near_source(fields, 5 * red_noise(n), EARTH, azimuth_deg=30 + 80 * n, remote_share=0.5)
    for readings in by_every_method(fields):
        assert all("near_source" in r.flags for r in readings if r.value and r.frequency_hz > MIN_HZ)
        assert not wrong_count(fates(readings, EARTH, MIN_HZ))


@pytest.mark.parametrize(("count", "size"), [(40, 3), (40, 30), (400, 3), (4000, 5)])
def test_the_steps_of_railways_that_reach_the_remote(count, size):
    fields = natural_fields(EARTH, LENGTH, seed=1, remote=True)
    height = size * np.diff(fields["hx"]).std() * np.sqrt(LENGTH / count / 2)
    for n in range(2):
        steps = height * random_steps(n, count)
        add_near_source(fields, steps, EARTH, azimuth_deg=30 + 80 * n, tipper=0.5, remote_share=0.5)
    counts = fates(sound(fields).readings, EARTH, MIN_HZ)
    assert not wrong_count(counts)
    assert count > 40 or counts["spoilt"] < counts.total() / 3


def test_ground_with_a_phase_of_four_degrees_is_no_near_source():
    earth = two_d_earth(1, (3, 3e3, 3e3), (3, 3e3, 3e3))
    readings = sound(natural_fields(lambda hz: earth(hz / 300), LENGTH)).readings
    assert 3 < min(r.phase_deg for r in readings if r.element == "zxy" and r.value) < 6
    assert not any("near_source" in each.flags for each in readings)


@pytest.mark.parametrize("size", [3, 10])
@pytest.mark.parametrize("share", [0.3, 0.5, 0.7])
def test_the_quiet_spans_are_preferred(share, size):
    fields = natural_fields(EARTH, LENGTH, seed=2)
    add_near_source(fields, size * switched(red_noise(0), share * LENGTH > TIMES), EARTH, tipper=0.5)
    fourier, *others = by_every_method(fields)
    assert set(fates(fourier, EARTH, 1 / 200)) == {"good"}
    assert all(abs(r.value - (0.2 - 0.1j)) < 0.02 for r in fourier if r.element == "tx" and not r.flags)
    assert not any(wrong_count(fates(readings, EARTH, MIN_HZ)) for readings in others)


def test_the_quiet_windows_are_preferred():
    fields = natural_fields(EARTH, LENGTH, seed=2)
    add_near_source(fields, 3 * switched(red_noise(0), TIMES % 1500 < 800), EARTH)
    readings = sound(fields).readings
    assert not fates(readings, EARTH, 0.1)["spoilt"]
    assert not wrong_count(fates(readings, EARTH, MIN_HZ))


def with_schumann_resonances(fields, rate_hz):
    frequency_hz = np.fft.rfftfreq(len(fields["ex"]), 1 / rate_hz)
    gain = np.sqrt(1 + sum(6 / (1 + (frequency_hz - hz) ** 2) for hz in (7.8, 14.3, 20.8, 27.3, 33.8)))
    return {name: np.fft.irfft(np.fft.rfft(each) * gain) for name, each in fields.items()}


@pytest.mark.parametrize("rate_hz", [128, 2400])
@pytest.mark.parametrize("size", [0, 0.05, 1, 10])
def test_a_railway_of_16_7_hz_is_kept_out_and_the_schumann_resonances_are_not(rate_hz, size):
    earth, time_s = two_d_earth(rate_hz), np.arange(rate_hz * (400 if rate_hz < 1000 else 60)) / rate_hz
    fields = with_schumann_resonances(natural_fields(earth, len(time_s), rate_hz, slope=0.5), rate_hz)
    angle = 2 * np.pi * (16.7 * time_s + 0.2 * np.sin(time_s / 5))
    wave = sum(np.sin(n * angle) / n for n in (1, 2, 3))
    add_near_source(fields, size * fields["hx"].std() * wave, earth, rate_hz)
    counts = fates(sound(fields, rate_hz).readings, earth, 5, 30)
    assert counts["good"] >= (12 if size else 14)
    assert not wrong_count(counts)


def test_a_steady_line_that_is_not_notched_is_flagged():
    fields = natural_fields(EARTH, LENGTH, slope=0.5)
    add_near_source(fields, 0.3 * fields["hx"].std() * np.sin(2 * np.pi * 0.0221 * TIMES), EARTH)
    flagged = {each.frequency_hz for each in sound(fields).readings if "near_source" in each.flags}
    assert 0.02154 in flagged
    assert len(flagged) <= 2


def test_every_method_flags_a_cable_reversed_during_the_record():
    fields = natural_fields(EARTH, LENGTH)
    fields["ex"][int(0.3 * LENGTH) :] *= -1
    for readings in by_every_method(fields):
        assert all("unstable" in each.flags for each in readings if each.element == "zxy" and each.value)
        assert not any(
            "unstable" in r.flags for r in readings if r.element == "zyx" and r.frequency_hz > MIN_HZ
        )


def gain_step(fields):
    fields["ex"][LENGTH // 3 :] *= 1.06


def jumping_contact(fields):
    fields["ex"] *= np.where(TIMES % 300 < 60, 0.8, 1)


def turning_coil(fields):
    angle = np.radians(25) * TIMES / LENGTH
    fields["hy"] = np.cos(angle) * fields["hy"] - np.sin(angle) * fields["hx"]


def soft_saturation(fields):
    limit = 3 * fields["ex"].std()
    fields["ex"] = limit * np.tanh(fields["ex"] / limit)


@pytest.mark.parametrize("fault", [gain_step, jumping_contact, turning_coil, soft_saturation])
def test_a_rig_that_changes_a_little_is_flagged_by_every_method(fault):
    fields = natural_fields(EARTH, LENGTH, seed=3)
    fault(fields)
    for readings in by_every_method(fields):
        own = [each for each in readings if each.element == "zxy" and each.frequency_hz > MIN_HZ]
        assert all({"parts_differ", "unstable"} & set(each.flags.split()) for each in own)
        assert not wrong_count(fates(own, EARTH))


@pytest.mark.parametrize("slope", [0, 0.5, 1.5])
def test_a_natural_field_that_waxes_and_wanes_is_no_fault(slope):
    rng, frequency_hz = np.random.default_rng(0), np.maximum(np.fft.rfftfreq(LENGTH), 1 / LENGTH)
    strength = np.exp(np.interp(TIMES, np.linspace(0, LENGTH, 15), rng.standard_normal((15,))))
    h = np.fft.rfft(strength * rng.standard_normal((2, LENGTH))) * (frequency_hz + 2e-4) ** -slope
    signal = np.fft.irfft([*np.einsum("ijf,jf->if", EARTH(frequency_hz) / OHM, h), *h])
    noise = natural_fields(EARTH, LENGTH, slope=slope)
    fields = {name: each + 0.1 * noise[name] for name, each in zip(noise, signal, strict=False)}
    assert set(fates(sound(fields).readings, EARTH, 1 / 200)) == {"good"}
