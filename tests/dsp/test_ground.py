"""Could ground do this? Against the layered recursion, spoilt in known ways, and against real soundings."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhophi.core.flags import CAUTIONS, Flag, spoiling
from rhophi.core.reading import Measurement
from rhophi.core.units import impedance_of
from rhophi.dsp.quality.dispersion import layered_fit
from rhophi.dsp.quality.ground import with_ground_flags
from rhophi.earth.layered import Layer, surface_impedance_ohm
from tests.support.command import mistake, results, rhophi
from tests.support.outside import shared_data

SOUNDING_HZ = np.logspace(-2, 3, 46)
CARRIERS_HZ = np.array([16400.0, 23400.0, 37500.0])
EARTH = [Layer(300, 200), Layer(10, 800), Layer(2000)]


def judged(frequency_hz, values, element="zxy", error=0.003):
    return with_ground_flags(
        [
            Measurement(f, "", "", element, complex(z), error * abs(z))
            for f, z in zip(frequency_hz, values, strict=True)
        ]
    )


def assert_honest(measurements, true):
    """Whatever is handed over lies within three of its stated errors, or within 5 % and 2 degrees."""
    for each, z in zip(measurements, true, strict=True):
        ratio = each.value / z
        is_close = abs(abs(ratio) ** 2 - 1) < 0.05 and abs(np.angle(ratio, deg=True)) < 2
        assert is_close or (each.flags and abs(each.value - z) < 3 * each.std), each


@given(st.lists(st.tuples(st.floats(0, 4.5), st.floats(0, 4)), min_size=1, max_size=6))
def test_no_layered_earth_is_cautioned(logs):
    layers = [*(Layer(10**rho, 10**h) for rho, h in logs[:-1]), Layer(10 ** logs[-1][0])]
    values = surface_impedance_ohm(layers, SOUNDING_HZ)
    assert not any(each.flags for each in judged(SOUNDING_HZ, values) + judged(SOUNDING_HZ, -values, "zyx"))


def test_the_phases_and_the_other_sizes_predict_the_sizes_in_a_dead_band():
    true, dead = surface_impedance_ohm(EARTH, SOUNDING_HZ), abs(np.log10(SOUNDING_HZ)) < 0.6
    fitted = layered_fit(
        SOUNDING_HZ, true * np.where(dead, 0.6, 1), np.where(dead, 10, 0.01), np.full(46, 0.01)
    )
    assert fitted == pytest.approx(true, rel=0.01)


def test_bands_lowered_by_noise_in_h_are_cautioned_with_errors_that_cover_it():
    true = surface_impedance_ohm(EARTH, SOUNDING_HZ)
    factors = np.ones(46)
    factors[20:23] = 0.6
    found = judged(SOUNDING_HZ, true * factors)
    assert [n for n, each in enumerate(found) if each.flags] == [20, 21, 22]
    assert_honest(found, true)


@pytest.mark.parametrize("element", ["zxy", "zs"])
@pytest.mark.parametrize("samples", [1, -1, 2, -2, 3])
def test_a_delay_cautions_every_carrier_that_it_has_turned(element, samples):
    true = np.array([impedance_of(100, 45, each) for each in CARRIERS_HZ])
    found = judged(CARRIERS_HZ, true * np.exp(-2j * np.pi * CARRIERS_HZ * samples / 192000), element)
    assert all(each.flags and each.flags <= CAUTIONS for each in found)
    assert_honest(found, true)


@pytest.mark.parametrize("phase_deg", [115, 100, -10, 3, 170, -60])
def test_a_lone_phase_outside_its_quadrant_or_at_its_edge_is_cautioned(phase_deg):
    (each,) = judged([24000], [impedance_of(100, phase_deg, 24000)])
    assert each.flags == {Flag.UNUSUAL_PHASE}
    assert_honest([each], [impedance_of(100, 45, 24000)])


def test_a_low_phase_stands_where_the_slope_supports_it():
    values = surface_impedance_ohm([Layer(5, 0.7), Layer(20000)], CARRIERS_HZ)
    assert np.angle(values, deg=True).max() < 10
    assert not any(each.flags for each in judged(CARRIERS_HZ, values, "zs"))


def test_transmitters_in_two_directions_may_differ_by_anisotropy():
    values = [impedance_of(rho, 45, f) for rho, f in zip((100, 500, 150), CARRIERS_HZ, strict=True)]
    assert not any(each.flags for each in judged(CARRIERS_HZ, values, "zs"))


def test_a_reversed_curve_is_cautioned_and_keeps_its_errors():
    values = surface_impedance_ohm(EARTH, SOUNDING_HZ)
    found = judged(SOUNDING_HZ, values, "zyx")
    assert {each.flags for each in found} == {frozenset({Flag.SUSPECT_WIRING})}
    assert [each.std for each in found] == pytest.approx(0.003 * abs(values))


@pytest.mark.parametrize(
    ("rho_a", "frequency_hz", "flag"),
    [
        (5e-4, 1, Flag.IMPLAUSIBLE),
        (7e6, 1, Flag.IMPLAUSIBLE),
        (1e6, 24000, Flag.IMPLAUSIBLE),  # beyond the impedance of free space
        (0.01, 1, Flag.UNUSUAL_RESISTIVITY),
        (5e5, 1, Flag.UNUSUAL_RESISTIVITY),
        (0.25, 1, None),
        (5e4, 24000, None),
    ],
)
def test_the_size(rho_a, frequency_hz, flag):
    (each,) = judged([frequency_hz], [impedance_of(rho_a, 45, frequency_hz)])
    assert each.flags == {flag} - {None}


def test_real_soundings_get_few_cautions_and_none_is_spoilt():
    rows = results("check", shared_data("mt/east_tennant"), status=1)
    assert len(rows) > 5000
    assert not any(spoiling(row["flags"]) for row in rows)
    assert np.mean([bool(row["flags"]) for row in rows]) < 0.042


def test_real_vlf_readings_get_none():
    files = sorted(shared_data("vlf/tables").glob("v37*.xyz"))
    rows = [row for file in files for row in results("check", file, "--frequency", 20000)]
    assert len(rows) == 1153
    assert not any(row["flags"] for row in rows)


def test_check_names_the_odd_rows_of_a_table(tmp_path):
    (tmp_path / "line.csv").write_text("station,rho_a,phase_deg\n1,120,44\n2,130,115\n3,0.0005,45\n")
    done = rhophi("check", "line.csv", "--frequency", 24000, cwd=tmp_path, status=1)
    assert [line.split()[-1] for line in done.stdout.splitlines()[1:]] == ["unusual_phase", "implausible"]
    assert "1 of 3 values are flagged unusual_phase" in done.stderr
    assert "--seconds" in mistake("check", "line.csv", "--seconds", 3, cwd=tmp_path)


def test_check_upholds_an_objection_whose_error_is_already_widened(tmp_path):
    (tmp_path / "line.csv").write_text("station,rho_a,phase_deg\n1,120,44\n2,130,115\n3,0.0005,45\n")
    once = rhophi("check", "line.csv", "--frequency", 24000, "--format", "csv", cwd=tmp_path, status=1)
    (tmp_path / "checked.csv").write_text(once.stdout)
    assert rhophi("check", "checked.csv", cwd=tmp_path, status=1).stderr == once.stderr


@pytest.mark.parametrize("turn_deg", [-25, -14, 14, 25])
def test_a_small_delay_at_the_top_of_a_precise_sounding_is_cautioned(turn_deg):
    true = surface_impedance_ohm(EARTH, SOUNDING_HZ)
    assert_honest(
        judged(SOUNDING_HZ, true * np.exp(1j * np.radians(turn_deg) * SOUNDING_HZ / 1e3), error=0.001), true
    )


def tensor_of(xy, yx):
    return with_ground_flags(
        [
            Measurement(f, "", "", element, complex(z), 0.004 * abs(z))
            for element, values in (("zxy", xy), ("zyx", -yx))
            for f, z in zip(SOUNDING_HZ, values, strict=True)
        ]
    )


@pytest.mark.parametrize("turn_deg", [-8, 6, 12])
def test_a_delay_in_one_channel_shows_against_the_other_curve(turn_deg):
    true = surface_impedance_ohm(EARTH, SOUNDING_HZ)
    found = tensor_of(true * np.exp(1j * np.radians(turn_deg) * SOUNDING_HZ / 1e3), 1.7 * true)
    assert_honest(found, [*true, *-1.7 * true])


@pytest.mark.parametrize(
    "other", [[Layer(100, 200), *EARTH[1:]], [Layer(30, 5), *EARTH], [EARTH[0], Layer(50, 800), EARTH[2]]]
)
def test_anisotropy_is_no_delay(other):
    curves = (surface_impedance_ohm(layers, SOUNDING_HZ) for layers in (EARTH, other))
    assert not any(each.flags for each in tensor_of(*curves))
