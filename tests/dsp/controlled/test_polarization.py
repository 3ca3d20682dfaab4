"""Ellipses, the orthogonality test and the galvanic ratio."""

import numpy as np
import pytest

from rhophi.dsp.polarization.table import FALSE_ALARM_RATE
from tests.support import signals
from tests.support.bipole import VECTOR, far_vector, receive, site_of, transmit, with_noise


def turned(angle_deg):
    """From x towards y."""
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return np.array([[cos, -sin], [sin, cos]])


def rows_of(fields, rng, noise_share=0.01, length_s=10, highest=11, **sections):
    samples = with_noise(transmit(fields, 8, length_s, 200, highest=highest), noise_share, rng)
    site = site_of([8], VECTOR, "square" if highest > 1 else "cw", **sections)
    return receive(samples, 200, site).tables["polarization"]


def test_ellipses_that_were_drawn_by_hand():
    e, h = turned(160) @ [2, -0.5j], turned(55) @ [0.1, 0.03j] * np.exp(0.7j)
    (row,) = rows_of(lambda _: np.concatenate([e, h]), np.random.default_rng(1), 1e-4, highest=1)
    expected = {"e_azimuth_deg": 160, "e_ellipticity": 0.25, "h_azimuth_deg": 55, "h_ellipticity": -0.3}
    expected |= {"eh_angle_deg": 75, "rho_major": 0.2 / 8 * 20**2}
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-3)
    assert (row["orthogonal"], row["flags"]) == (False, "")


def test_a_circle_gets_no_verdict():
    (row,) = rows_of(lambda _: np.array([1, 0, 0.1, 0.1j]), np.random.default_rng(1), highest=1)
    assert (row["orthogonal"], row["flags"]) == (None, "ill_conditioned")


@pytest.mark.parametrize(("alignment_deg", "noise_share"), [(0, 0.3), (1, 0.3)])
def test_false_alarms_come_at_the_stated_rate(alignment_deg, noise_share):
    rng, rows = np.random.default_rng(2), []
    for _ in range(400):
        tensor = turned(rng.normal(0, alignment_deg)) @ [[0, 1], [-1, 0]]
        fields = far_vector(rng.uniform(0, 180), tensor)
        rows += rows_of(fields, rng, noise_share, 4, highest=1, polarization={"alignment_deg": alignment_deg})
    alarm_count, expected = sum(row["orthogonal"] is False for row in rows), 400 * FALSE_ALARM_RATE
    assert abs(alarm_count - expected) < 2.6 * np.sqrt(expected)
    errors = [(row["eh_angle_deg"] - 90) / np.hypot(row["eh_angle_std"], alignment_deg) for row in rows]
    assert np.std(errors) == pytest.approx(1, abs=0.15)


def distorted(c_across, c_along=0.2, h_azimuth_deg=130):
    """Boerner's model. `c_across` is a function of frequency."""
    plain = far_vector(h_azimuth_deg)
    return lambda hz: np.concatenate(
        [turned(h_azimuth_deg - 90) @ [1 + c_along, c_across(hz)], plain(hz)[2:]]
    )


def test_a_galvanic_distortion_is_recovered_and_passes_both_tests():
    rows = rows_of(distorted(lambda _: 0.3), np.random.default_rng(3))
    for row in rows:
        assert complex(row["galvanic_re"], row["galvanic_im"]) == pytest.approx(0.25, abs=0.01)
        assert (row["galvanic_real"], row["orthogonal"]) == (True, False)
    assert [row["galvanic_constant"] for row in rows] == [True, True, True, True, None]


def test_inductive_scattering_fails_them_below_its_corner():
    rows = rows_of(distorted(lambda hz: 0.3 if hz > 30 else 0.2 + 0.1j), np.random.default_rng(3))
    assert [row["galvanic_real"] for row in rows] == [False, False, True, True, True]
    assert [row["galvanic_constant"] for row in rows] == [False, False, True, True, None]


def test_vlf_carriers_get_the_table_too():
    rng, time_s, angles = np.random.default_rng(4), np.arange(40000) / 8000, []
    fields = distorted(lambda _: 0.3)(2000)
    sizes = np.repeat([1, np.linalg.norm(fields[2:])], 2)[:, None]
    for _ in range(60):
        samples = np.outer(fields, signals.transmitter("msk", 2000, time_s, rng)).real
        samples += sizes * signals.noise(20, 8000, samples.shape, rng)
        report = signals.measure(
            samples, 8000, [{"frequency_hz": 2000}, {"frequency_hz": 3100}], channels=VECTOR
        )
        heard, absent = report.tables["polarization"]
        assert heard["galvanic_re"] == pytest.approx(0.25, abs=0.015)
        assert heard["rho_major"] == pytest.approx(100 * (1.2**2 + 0.3**2), rel=0.03)
        assert (absent["eh_angle_deg"], absent["flags"]) == (None, "no_signal")
        angles.append((heard["eh_angle_deg"], heard["eh_angle_std"]))
    values, stds = np.array(angles).T
    scatter = np.sqrt(np.mean((values - 90 + np.degrees(np.arctan(0.25))) ** 2))
    assert scatter == pytest.approx(np.sqrt(np.mean(stds**2)), rel=0.3)  # three sigma for 60 trials
