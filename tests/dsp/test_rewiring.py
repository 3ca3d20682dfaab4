"""Swapped and reversed cables under natural fields and a controlled source."""

import itertools

import numpy as np
import pytest

from rhophi.core.flags import spoiling
from tests.support import bipole, soundings

RATE_HZ = 1024
SWAPS = list(itertools.combinations(range(4), 2))
SHEARED = ((-0.3, 1), (-1, 0.3))


def received(fields, order, signs=1):
    """Two square waves. The sensors' scales make E and H alike on the card, as a crew's gains do."""
    rng, names = np.random.default_rng(1), bipole.PAIR if len(order) == 2 else bipole.VECTOR
    scales = np.repeat([1, abs(bipole.far_pair(32)[1])], len(order) // 2)
    raw = np.hstack([bipole.transmit(fields, each, 5, RATE_HZ) for each in (32, 13)]) / scales[:, None]
    site = bipole.Site(
        channels={name: {"input": n + 1, "scale": scales[n]} for n, name in enumerate(names)},
        carriers=[{"frequency_hz": each, "modulation": "square"} for each in (32, 13)],
    )
    samples = bipole.with_noise((raw.T * signs).T[order], 0.003, rng)
    return [each for each in bipole.receive(samples, RATE_HZ, site).readings if each.value]


def swapped(first, second):
    order = [0, 1, 2, 3]
    order[first], order[second] = second, first
    return order


def is_honest(reading):
    """Spoilt, or right within three errors."""
    return bool(spoiling(reading.flags)) or abs(reading.rho_a - 100) < max(3 * reading.rho_a_std, 5)


def test_a_dipole_swapped_with_its_coil_is_miswired_though_the_distance_is_unknown():
    readings = received(bipole.far_pair, [1, 0])
    assert len(readings) == 10
    assert all("miswired" in each.flags for each in readings)


@pytest.mark.parametrize("azimuth_deg", [25, 120])
@pytest.mark.parametrize("swap", SWAPS)
def test_any_swap_under_one_source_is_spoilt_or_covered(swap, azimuth_deg):
    readings = received(bipole.far_vector(azimuth_deg), swapped(*swap))
    assert len(readings) > 15
    assert [each for each in readings if not is_honest(each)] == []


def test_a_reversed_dipole_widens_zs_and_leaves_the_other_pair_alone():
    readings = received(bipole.far_vector(70), [0, 1, 2, 3], [1, -1, 1, 1])
    assert all(map(is_honest, readings))
    assert {(each.element, each.flags) for each in readings} == {
        ("zs", "suspect_wiring"),
        ("zxy", ""),
        ("zyx", "suspect_wiring"),
    }
    assert max(each.std / abs(each.value) for each in readings if each.element == "zyx") < 0.02


def test_shear_that_reverses_the_smaller_ratio_leaves_the_larger_alone():
    readings = received(bipole.far_vector(80, SHEARED), [0, 1, 2, 3])
    assert {each.flags for each in readings if each.element == "zxy"} == {""}
    assert not any(spoiling(each.flags) for each in readings)


def natural_readings(order, signs=1):
    earth = soundings.two_d_earth()
    fields = soundings.natural_fields(earth, 2**14, e_noise=0.02)
    rows = (np.array([fields[name] for name in bipole.VECTOR]).T * signs).T[order]
    readings = soundings.sound(dict(zip(bipole.VECTOR, rows, strict=True))).readings
    return [each for each in readings if each.element in ("zxy", "zyx") and each.frequency_hz > 0.01], earth


@pytest.mark.parametrize("swap", [(0, 2), (1, 3)])
def test_a_dipole_swapped_with_the_coil_along_it_leaves_no_value_unflagged(swap):
    """The coils' inputs then hold nearly one signal, so noise biases the tensor and any rewiring of it."""
    readings, _ = natural_readings(swapped(*swap))
    assert len(readings) > 15
    assert all(spoiling(each.flags) or "suspect_wiring" in each.flags for each in readings)


@pytest.mark.parametrize("swap", [(0, 1), (2, 3), (0, 3), (1, 2)])
def test_other_swaps_under_natural_fields_are_spoilt_or_covered(swap):
    counts = soundings.fates(*natural_readings(swapped(*swap)))
    assert counts["spoilt"] + counts["cautioned"] == counts.total() > 15


def test_a_sounding_turned_by_180_degrees_keeps_its_errors():
    sound, turned = (natural_readings([0, 1, 2, 3], signs)[0] for signs in (1, [-1, -1, 1, 1]))
    assert {each.flags for each in sound} == {""}
    assert {each.flags for each in turned} == {"suspect_wiring"}
    assert [each.std for each in turned] == pytest.approx([each.std for each in sound], rel=0.01)
