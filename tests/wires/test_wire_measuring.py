"""V/I from time series."""

import numpy as np
import pytest
from pydantic import ValidationError

from tests.support.bipole import hum
from tests.support.four_electrodes import (
    FACTOR_M,
    LAYOUT,
    measure,
    misfit_of,
    samples_of,
    site_of,
    true_ohm,
    value_of,
)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_every_column_against_the_half_space(rng):
    rows = measure(site_of([1]), samples_of(1, 40, 97.3, rng, 0.001), 97.3)
    assert [row["frequency_hz"] for row in rows] == [1, 3, 5, 7, 9]
    for row in rows:
        ohm = true_ohm(row["frequency_hz"])
        assert row["flags"] == ""
        assert complex(row["rho_re"], row["rho_im"]) == pytest.approx(FACTOR_M * ohm, rel=2e-4)
        assert row["phase_mrad"] == pytest.approx(1000 * np.angle(ohm), abs=0.2)
        assert row["pfe_percent"] == pytest.approx(100 * (abs(true_ohm(1) / ohm) - 1), abs=0.02)
        assert complex(row["normalised_re"], row["normalised_im"]) == pytest.approx(
            ohm / true_ohm(1).real, rel=2e-4
        )
        assert row["current_a"] == pytest.approx(10 / row["frequency_hz"], rel=1e-3)


def test_the_physical_chains_and_a_sine(rng):
    raw = samples_of(2, 20, 100, rng, highest=1) * [[1e-3 * 50 / 2.5], [0.05 * 2 / 5]]
    vmn, iab = {"volts_full_scale": 2.5, "gain": 50}, {"volts_full_scale": 5, "gain": 2, "shunt_ohm": 0.05}
    (row,) = measure(site_of([2], "cw", vmn, iab), raw, 100)
    assert row["flags"] == ""
    assert abs(misfit_of(row)) < 3e-4


@pytest.mark.parametrize(
    "drift_mv",
    [
        lambda share: 500 + 300 * share,
        lambda share: 1000 * share**2,
        lambda share: 200 * np.exp(-share / 0.15),
        lambda share: 30.0 * (share > 0.48),
    ],
)
def test_self_potential_and_drift_far_above_the_signal_leave_no_bias(rng, drift_mv):
    samples = samples_of(0.01, 2000, 2, rng, 0.002)
    samples[0] += drift_mv(np.linspace(0, 1, samples.shape[1]))
    rows = measure(site_of([0.01]), samples, 2)
    assert [row["flags"] for row in rows] == [""] * 5
    assert max(abs(misfit_of(row)) for row in rows) < 2e-4


@pytest.mark.parametrize(("noise_mv", "wander_mv"), [(0.5, 0), (0.01, 0.02)])
def test_errors_match_the_scatter(rng, noise_mv, wander_mv):
    sigmas, effect_sigmas = [], []
    for _ in range(30):
        samples = samples_of(1, 40, 40, rng, noise_mv)
        samples[0] += wander_mv * rng.standard_normal(samples.shape[1]).cumsum()
        rows = measure(site_of([1]), samples, 40)
        sigmas += [1000 * misfit_of(row) / row["phase_std_mrad"] for row in rows]
        effect = 100 * (abs(true_ohm(1) / true_ohm(3)) - 1)
        effect_sigmas.append((rows[1]["pfe_percent"] - effect) / rows[1]["pfe_std"])
    assert np.sqrt(np.mean(np.abs(sigmas) ** 2) / 2) == pytest.approx(1, abs=0.15)
    assert np.std(effect_sigmas) == pytest.approx(1, abs=0.35)


def test_the_cut_into_blocks_does_not_matter_and_a_gap_is_flagged(rng):
    samples, site = samples_of(1, 60, 40, rng), site_of([1])
    cut = measure(site, samples, 40, [(at, at + 75) for at in range(0, 2400, 75)])
    assert list(map(value_of, cut)) == pytest.approx(
        list(map(value_of, measure(site, samples, 40))), rel=1e-9
    )
    row = measure(site, samples, 40, [(0, 1100), (1177, 2400)])[0]
    assert row["flags"] == "gap"
    assert abs(misfit_of(row)) < 3e-4


@pytest.mark.parametrize(
    ("spoil", "settings", "flag", "has_value"),
    [
        (lambda s, rng: s * [[-1], [1]], {}, "miswired", True),
        (lambda s, rng: s * [[1], [0]], {}, "dead_channel", False),
        (lambda s, rng: np.array([rng.standard_normal(s.shape[1]), s[1]]), {}, "no_signal", False),
        (lambda s, rng: s * [np.repeat([1, 1.01], 1600), np.ones(3200)], {}, "unstable", True),
        (lambda s, rng: s * [np.repeat([1, 1.3], 1600), np.ones(3200)], {}, "unstable", True),
        (
            lambda s, rng: s.clip([[-5], [-99]], [[5], [99]]),
            {"vmn": {"scale": 1, "clip_level": 5}},
            "clipped",
            True,
        ),
        (lambda s, rng: s, {"iab": {"invert": False}}, "uncalibrated", True),
        (lambda s, rng: s, {"wires": {"stations": {"another": LAYOUT}}}, "no_geometry", True),
    ],
)
def test_faults_are_flagged(rng, spoil, settings, flag, has_value):
    row = measure(site_of([1], **settings), spoil(samples_of(1, 80, 40, rng), rng), 40)[0]
    assert flag in row["flags"].split()
    assert (row["mutual_re_ohm"] is not None) == has_value
    assert (row["rho_abs"] is not None) == (has_value and flag != "no_geometry")


def test_hum_on_a_harmonic_is_flagged_and_a_frequency_that_never_came_is_empty(rng):
    samples = samples_of(10, 12, 1000, rng) + hum(50, [0.1, 0], 12000, 1000, rng)
    rows = {row["frequency_hz"]: row for row in measure(site_of([10, 4]), samples, 1000)}
    assert "interference" in rows[50]["flags"]
    assert (rows[4]["rho_abs"], rows[4]["flags"]) == (None, "no_signal settling")
    assert (rows[10]["flags"], rows[30]["reference_hz"]) == ("", 10)


def test_each_station_has_its_own_layout(rng):
    near = LAYOUT | {"potential_m": [[100, 0], [200, 0]]}
    site = site_of([1], wires={"stations": {"n1": near, "n6": LAYOUT}})
    row = measure(site, samples_of(1, 20, 40, rng), 40, station="n1")[0]
    assert row["geometric_factor_m"] == pytest.approx(np.pi * 100 * 1 * 2 * 3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"wires": None}, "need a layout"),
        ({"wires": LAYOUT | {"stations": {"a": LAYOUT}}}, "either current_m"),
        ({"wires": LAYOUT | {"potential_m": [[0, 0], [50, 0]]}}, "same spot"),
        ({"modulation": "msk"}, "square"),
        ({"iab": {"gain": 10}}, "lacks shunt_ohm"),
        ({"vmn": {"dipole_m": 100}}, "takes no dipole_m"),
        ({"natural": {}}, "no effect"),
    ],
)
def test_mistakes_in_the_site_file_are_named(settings, message):
    with pytest.raises(ValidationError, match=message):
        site_of([1], **settings)
