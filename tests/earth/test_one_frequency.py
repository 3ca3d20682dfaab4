"""Every model that gives one reading, its errors, and the reasons for none."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from rhophi.core.observation import Observation
from rhophi.earth.inversion.assumption import Assumption
from rhophi.earth.inversion.data import with_errors
from rhophi.earth.inversion.one_frequency import invert_readings
from rhophi.earth.inversion.response import response_and_slopes, response_of
from rhophi.earth.layered import Layer
from tests.support.ground import noisy, reading


def log_uniform(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


def solve(each, fixed, layers=2, cover=None, **options):
    return invert_readings([each], Assumption(layers, fixed, **options), cover)[0]


def typed(rho_a, phase_deg):
    return with_errors(Observation("1", frequency_hz=20000, rho_a=rho_a, phase_deg=phase_deg))


def assert_found(model, each, solutions):
    assert any(found.values == pytest.approx(model, rel=1e-4) for found in solutions if found.values), (
        solutions
    )
    for found in solutions:
        again = reading(found.values, each.frequency_hz)
        assert (again.rho_a, again.phase_deg) == pytest.approx((each.rho_a, each.phase_deg), rel=1e-7)


@settings(max_examples=300)
@given(log_uniform(1, 1e5), log_uniform(0.002, 5), log_uniform(1e-3, 1e3), log_uniform(1, 1e5))
def test_the_true_two_layer_earth_is_among_the_solutions(rho1, skin_depths, contrast, frequency_hz):
    assume(abs(np.log(contrast)) > 0.05)
    model = [rho1, skin_depths * 503.3 * np.sqrt(rho1 / frequency_hz), rho1 * contrast]
    each = reading(model, frequency_hz)
    for fixed in ({"rho1": rho1}, {"rho2/rho1": contrast}):
        assert_found(model, each, solve(each, fixed))


@pytest.mark.parametrize(
    "names",
    [
        ("h1",),
        ("rho2",),
        ("h1", "rho2/rho1", "rho3/rho2"),
        ("h2/h1", "rho2/rho1", "rho3/rho1"),
        ("rho1", "rho2", "rho3"),
        ("rho1", "h1", "rho2"),
    ],
)
def test_the_true_earth_is_found_whatever_is_fixed(names):
    rng, layers = np.random.default_rng(1), (len(names) + 3) // 2
    for _ in range(12):
        rho = 10 ** rng.uniform(1, 4, layers)
        model = np.insert(
            rho, range(1, layers), 3.5 * np.sqrt(rho[:-1]) * 10 ** rng.uniform(-2, 0, layers - 1)
        )
        known = dict(zip(("rho1", "h1", "rho2", "h2", "rho3"), model, strict=False)) | {"": 1}
        fixed = {name: known[name.partition("/")[0]] / known[name.partition("/")[2]] for name in names}
        each = reading(model, 20000)
        assert_found(model, each, solve(each, fixed, layers))


def test_slopes_are_the_derivatives_of_the_response():
    model, frequency_hz = np.array([300.0, 4, 20, 9, 2000]), np.array(20000.0)
    differences = response_of(model * np.exp(1e-6 * np.eye(5)), frequency_hz) - response_of(
        model, frequency_hz
    )
    assert response_and_slopes(model, frequency_hz)[1] == pytest.approx(differences / 1e-6, abs=1e-5)


def test_errors_agree_with_monte_carlo_wherever_they_are_not_flagged():
    rng, ratios = np.random.default_rng(2), []
    for _ in range(60):
        rho1, contrast = 10 ** rng.uniform(1, 3), 10 ** rng.uniform(-2, 2)
        model = [rho1, 3.5 * np.sqrt(rho1) * 10 ** rng.uniform(-1.7, 0.1), rho1 * contrast]
        each = reading(model, 20000, 0.05, 0.5)
        for fixed in ({"rho1": rho1}, {"rho2/rho1": contrast}):
            solutions = solve(each, fixed)
            at = min(range(len(solutions)), key=lambda at: abs(solutions[at].values[1] - model[1]))
            if {"uncertain", "unresolved"} & set(solutions[at].flags):
                continue
            trials = invert_readings([noisy(each, rng) for _ in range(600)], Assumption(2, fixed))
            values = [own[at].values for own in trials if len(own) > at and own[at].values]
            assert len(values) > 0.97 * len(trials)
            stated = np.array(solutions[at].stds)
            ratios += list(np.std(values, axis=0)[stated > 0] / stated[stated > 0])
    print(f"{len(ratios)} errors; scatter over stated:", np.percentile(ratios, [0, 5, 50, 95, 100]))
    assert len(ratios) > 150
    assert np.median(ratios) == pytest.approx(1, abs=0.02)
    assert np.percentile(ratios, [5, 95]) == pytest.approx([1, 1], abs=0.1)
    assert 0.8 < min(ratios) < max(ratios) < 1.3


def test_doubt_in_the_assumption_joins_the_errors():
    rng, each = np.random.default_rng(3), reading([100, 8, 2000], 20000, 0.02, 0.2)
    (found,) = solve(each, {"rho1": 100}, error_share=0.05)
    trials = [solve(noisy(each, rng), {"rho1": rng.normal(100, 5)})[0].values for _ in range(400)]
    assert found.stds == pytest.approx(np.std(trials, axis=0), rel=0.12)


def test_a_thaw_layer_is_taken_off_with_its_effect_on_the_errors():
    rng, each, thaw = np.random.default_rng(4), reading([40, 2, 5000, 15, 50], 18600, 0.02, 0.2), Layer(40, 2)
    found = solve(each, {"rho2/rho1": 0.01}, cover=thaw)[0]
    assert found.values == pytest.approx([5000, 15, 50])
    trials = invert_readings(
        [noisy(each, rng) for _ in range(1000)], Assumption(2, {"rho2/rho1": 0.01}), thaw
    )
    assert found.stds == pytest.approx(np.std([own[0].values for own in trials], axis=0), rel=0.1)


@pytest.mark.parametrize(
    "fixed", [{"rho1": 500}, {"rho1": 50}, {"rho2/rho1": 8}, {"rho2/rho1": 0.1}, {"h1": 5}]
)
def test_a_phase_near_45_degrees_is_unresolved(fixed):
    for phase_deg in (43.5, 44.9, 45, 45.3, 47):
        assert all("unresolved" in found.flags for found in solve(typed(500, phase_deg), fixed))
    assert not any("unresolved" in found.flags for found in solve(typed(500, 41), fixed))


def test_a_reading_without_a_model_says_why():
    assert solve(typed(1000, 30), {"rho2/rho1": 5})[0].flags == ["no_solution", "least_contrast=5.474"]
    assert len(solve(typed(1000, 30), {"rho2/rho1": 5.48})) == 2
    assert solve(typed(1000, 95), {"rho1": 5})[0].flags == ["no_solution", "not_layered"]
    assert solve(typed(1000, None), {"rho1": 5})[0].flags == ["not_measured"]


def test_zyx_and_a_reversed_dipole_give_the_same_ground():
    assert solve(typed(3000, 38 - 180), {"rho1": 500}) == solve(typed(3000, 38), {"rho1": 500})


def test_bounds_choose_among_the_solutions():
    (found,) = solve(reading([500, 5, 4000], 17800), {"rho2/rho1": 8}, bounds={"h1": (1, 50)})
    assert found.values == pytest.approx([500, 5, 4000])


def test_ground_where_displacement_currents_matter_is_flagged():
    assert "dielectric" in solve(typed(20000, 38.7), {"rho1": 500})[0].flags
