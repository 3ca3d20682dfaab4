"""Joint and smooth inversions, and the work along a line."""

import numpy as np
import pytest

from rhophi.core.observation import Observation
from rhophi.earth.inversion.along_line import follow_branch, low_pass
from rhophi.earth.inversion.assumption import Assumption
from rhophi.earth.inversion.data import to_data, with_errors
from rhophi.earth.inversion.joint import invert_jointly
from rhophi.earth.inversion.one_frequency import invert_readings
from rhophi.earth.inversion.smooth import invert_smoothly, niblett_bostick
from rhophi.earth.lines import line_axis
from tests.support.ground import noisy, reading


def vlf_and_lf(model, rho_a_share=0.01, phase_deg=0.2):
    return [reading(model, frequency_hz, rho_a_share, phase_deg) for frequency_hz in (17800, 60000)]


def test_vlf_with_lf_needs_no_assumption():
    rng = np.random.default_rng(0)
    for _ in range(25):
        rho1 = 10 ** rng.uniform(1, 3.5)
        model = [rho1, 3.7 * np.sqrt(rho1) * 10 ** rng.uniform(-1.2, 0), rho1 * 10 ** rng.uniform(-2, 2)]
        assert invert_jointly(vlf_and_lf(model), Assumption(2, {}))[0].values == pytest.approx(
            model, rel=1e-3
        )


def test_joint_errors_agree_with_monte_carlo():
    rng, readings, assumption = np.random.default_rng(1), vlf_and_lf([100, 10, 2000]), Assumption(2, {})
    (found,) = invert_jointly(readings, assumption)
    trials = [invert_jointly([noisy(each, rng) for each in readings], assumption)[0] for _ in range(150)]
    assert found.flags == []
    assert found.stds == pytest.approx(np.std([each.values for each in trials], axis=0), rel=0.2)


def test_a_bound_that_holds_the_model_back_is_named():
    found = invert_jointly(vlf_and_lf([100, 10, 2000]), Assumption(2, {}, {"h1": (1, 5)}))[0]
    assert found.values[1] == pytest.approx(5)
    assert {"at_bound=h1", "poor_fit"} <= set(found.flags)


def test_three_layers_from_two_frequencies_need_one_thing_fixed():
    readings = vlf_and_lf([50, 2, 3000, 30, 40])
    assert "too_few_frequencies" in invert_jointly(readings, Assumption(3, {}))[0].flags
    solutions = invert_jointly(readings, Assumption(3, {"rho1": 50, "rho2": 3000}))
    assert solutions[0].values == pytest.approx([50, 2, 3000, 30, 40], rel=1e-3)


def test_a_thin_conductor_known_only_by_its_conductance_is_uncertain():
    assert "uncertain" in invert_jointly(vlf_and_lf([20, 0.3, 2000], 0.05, 1), Assumption(2, {}))[0].flags


def test_a_flagged_reading_takes_no_part():
    readings = [*vlf_and_lf([100, 10, 2000]), reading([5], 24000, flags="rejected")]
    assert invert_jointly(readings, Assumption(2, {}))[0].values == pytest.approx([100, 10, 2000], rel=1e-4)


def test_the_smooth_earth_fits_to_the_errors_and_finds_a_buried_conductor():
    rng, frequencies_hz = np.random.default_rng(2), np.logspace(4, -2, 37)
    readings = [noisy(reading([100, 500, 10, 1000, 1000], each, 0.03, 0.86), rng) for each in frequencies_hz]
    model = invert_smoothly(to_data(readings))
    layers = np.insert(model.rho, range(1, len(model.rho)), np.diff(model.tops_m))
    misses = [(reading(layers, each.frequency_hz).phase_deg - each.phase_deg) / 0.86 for each in readings]
    assert 0.9 < model.misfit < 1.15
    assert np.std(misses) < 1.3
    at_depths = model.rho[np.searchsorted(model.tops_m, [100, 900, 20000]) - 1]
    assert np.log10(at_depths) == pytest.approx([2, 1, 3], abs=0.25)


def test_uniform_ground_stays_uniform():
    data = to_data([reading([100], each) for each in (1, 10, 100)])
    depths_m, rho = niblett_bostick(data)
    assert depths_m == pytest.approx([3558.8, 1125.4, 355.88], rel=1e-4)
    assert rho == pytest.approx(100)
    assert invert_smoothly(data).rho == pytest.approx(100)


def test_the_filter_halves_its_wavelength_in_the_complex_impedance():
    along = np.arange(0, 400, 2.5)
    impedances = 3 + 3j + (0.5 - 1j) * np.cos(2 * np.pi * along / 50)
    readings = [with_errors(Observation("1", frequency_hz=2e4).with_value(each, None)) for each in impedances]
    readings[0] = readings[0]._replace(rho_a=1e9, flags="clipped")
    filtered = low_pass(readings, along, 50)
    assert filtered[0] == readings[0]
    assert filtered[1].rho_a < 1000
    expected = (impedances + 3 + 3j) / 2
    assert [each.impedance_ohm for each in filtered[30:-30]] == pytest.approx(expected[30:-30], abs=1e-4)


def test_filtered_errors_agree_with_the_scatter():
    rng, along = np.random.default_rng(3), np.arange(4000.0)
    filtered = low_pass([noisy(reading([100], 2e4), rng) for _ in along], along, 8)
    assert np.std([each.rho_a for each in filtered]) == pytest.approx(filtered[50].rho_a_std, rel=0.12)
    assert np.std([each.phase_deg for each in filtered]) == pytest.approx(filtered[50].phase_std, rel=0.12)


def test_the_steady_branch_follows_bedrock_that_dips_from_one_solution_to_the_other():
    depths_m = np.linspace(2, 40, 39)
    stations = invert_readings(
        [reading([100, each, 3000], 2e4) for each in depths_m], Assumption(2, {"rho2/rho1": 30})
    )

    def depths_on(branch):
        return np.array(
            [own[at].values[1] for own, at in zip(stations, follow_branch(stations, branch), strict=True)]
        )

    assert depths_on("steady") == pytest.approx(depths_m)
    assert depths_on("shallow")[:5] == pytest.approx(depths_m[:5])
    assert depths_on("deep")[-5:] == pytest.approx(depths_m[-5:])
    assert (depths_on("shallow") < depths_on("deep")).all()


def test_a_branch_leaves_a_gap_and_never_jumps_to_a_solution_that_is_too_deep():
    readings = [reading([100, 5, 3000], 2e4), reading([100, 70, 3000], 2e4, 0.001, 0.01)]
    stations = invert_readings(readings, Assumption(2, {"rho2/rho1": 30}))
    assert stations[1][0].values
    assert follow_branch(stations, "shallow") == [0, None]


def test_distances_come_from_degrees_or_from_names():
    north = [Observation(str(n), latitude_deg=60 + n / 1000, longitude_deg=25.0) for n in (2, 0, 1)]
    assert line_axis(north).positions == pytest.approx([222.82, 0, 111.41], abs=0.01)
    assert list(line_axis([Observation("a", easting_m=5), Observation("b", easting_m=30)]).positions) == [
        5,
        30,
    ]
    assert list(line_axis([Observation(name) for name in ("50W", "0", "25E")]).positions) == [-50, 0, 25]
    assert list(line_axis([Observation(name) for name in ("L1-007", "L1-009")]).positions) == [7, 9]
