"""Noise in E leaves a band right and noise in H lowers it, at the same coherence."""

from collections import Counter

import numpy as np
import pytest

from rhophi.core.stream import Block
from rhophi.dsp.quality.dispersion import sizes_from_phases
from rhophi.earth.layered import Layer, surface_impedance_ohm
from tests.support.soundings import (
    against_truth,
    fates,
    natural_fields,
    natural_pipeline,
    rms,
    sound,
    two_d_earth,
    with_band_noise,
)

EARTH = two_d_earth()
LENGTH, MIN_HZ = 30000, 1 / 400
# Centre in Hz and width in decades: narrow, wide, and with no coherent band above or below.
PLACES = [(0.03, 0.5), (0.03, 1.2), (0.25, 1.0), (0.003, 1.0)]
E, H = ("ex", "ey"), ("hx", "hy")


def noisy(names, share, place, seed=0):
    """Without hz, so that the phases must tell."""
    fields = with_band_noise(natural_fields(EARTH, LENGTH, seed=seed), names, share, *place, seed)
    return {name: fields[name] for name in (*E, *H)}


def test_phases_predict_the_sizes_over_random_layers_within_the_stated_errors():
    rng, frequency_hz, sigmas = np.random.default_rng(0), 10 ** (np.arange(28) / 9), []
    for _ in range(100):
        thicknesses_m = [*10 ** rng.uniform(1.5, 3.5, rng.integers(1, 5)), None]
        true = surface_impedance_ohm(
            [Layer(10 ** rng.uniform(0.5, 3.5), h) for h in thicknesses_m], frequency_hz
        )
        logs, covariance = sizes_from_phases(
            frequency_hz, rng.normal(np.angle(true), 0.02), np.full(28, 0.02)
        )
        for a, b in ((10, 14), (0, 9), (3, 27)):
            error = logs[a] - logs[b] - np.log(abs(true[a] / true[b]))
            sigmas.append(error / np.sqrt(covariance[a, a] + covariance[b, b] - 2 * covariance[a, b]))
    assert 0.6 < np.std(sigmas) < 1.2


@pytest.mark.parametrize("share", [0.3, 0.5, 1.0])
def test_noise_in_e_costs_few_bands_and_noise_in_h_gives_few_wrong_ones(share):
    in_e, in_h = Counter(), Counter()
    for seed, place in enumerate(PLACES):
        in_e += fates(sound(noisy(E, share, place, seed)).readings, EARTH, MIN_HZ)
        in_h += fates(sound(noisy(H, share, place, seed)).readings, EARTH, MIN_HZ)
    print("figure:", in_e, in_h)
    assert in_e["cautioned"] > 10
    assert in_e["spoilt"] <= 0.05 * in_e.total()  # those whose error is over 10 %
    assert in_e["silent"] + in_e["uncovered"] <= 0.01 * in_e.total()
    assert in_h["silent"] + in_h["uncovered"] <= 0.02 * in_h.total()


@pytest.mark.parametrize("method", ["fourier", "mem", "multiplier"])
@pytest.mark.parametrize(("names", "flags"), [(E, "possible_bias"), (H, "low_coherence")])
def test_every_method_tells_the_two_apart(method, names, flags):
    receiver_hz = [float(f"{10 ** (n / 9):.4g}") for n in range(-20, -6)]
    fields = noisy(names, 0.7, (0.03594, 0.6))
    pipeline = natural_pipeline(list(fields), natural={"methods": [method], "receiver_hz": receiver_hz})
    pipeline.feed(Block(0, np.array(list(fields.values()))))
    readings = pipeline.final_reports()[0].readings
    assert {r.flags for r in readings if r.frequency_hz == 0.03594 and r.element == "zyx"} == {flags}


@pytest.mark.parametrize("names", [E, H])
def test_without_a_coherent_band_nothing_vouches_for_the_curve(names):
    assert set(fates(sound(noisy(names, 0.6, (0.03, 100))).readings, EARTH, MIN_HZ)) == {"spoilt"}


@pytest.mark.parametrize("method", ["fourier", "mem"])
def test_some_noise_in_every_band_is_covered_by_the_errors(method):
    report = sound(natural_fields(EARTH, LENGTH, h_noise=0.28), natural={"methods": [method]})
    counts = fates(report.readings, EARTH, 0.01)
    assert counts["spoilt"] + counts["silent"] + counts["uncovered"] <= 3


@pytest.mark.parametrize("method", ["fourier", "mem"])
@pytest.mark.parametrize("h_noise", [0.18, 0.2])
def test_the_errors_cover_a_bias_too_mild_for_a_flag(h_noise, method):
    report = sound(natural_fields(EARTH, LENGTH, h_noise=h_noise), natural={"methods": [method]})
    counts = fates(report.readings, EARTH, 0.01)
    assert counts["good"] > 0.7 * counts.total()
    assert counts["silent"] + counts["uncovered"] <= 1


def test_a_quiet_hz_shows_that_the_noise_is_the_dipoles():
    in_e, in_h = (
        with_band_noise(natural_fields(EARTH, LENGTH, e_noise=0.02), names, 0.28, 0.03, 100)
        for names in (E, H)
    )
    readings = sound(in_e).readings
    assert not any(each.flags for each in readings if each.frequency_hz >= 0.01)
    measured, true, stated = against_truth(readings, EARTH, 0.01)
    assert rms(np.abs(measured - true) / stated) / np.sqrt(2) > 0.8  # no error was widened
    del in_e["hz"]
    for fields in (in_e, in_h):
        assert "good" not in fates(sound(fields).readings, EARTH, 0.03)
