"""The potential on the current's input, and cautions on rows of V/I."""

import numpy as np
import pytest

from rhophi.core.report import widened_row
from rhophi.core.tables.two_sites import TelluricRow
from tests.support.bipole import transmit
from tests.support.four_electrodes import LAYOUT, cole_cole, measure, samples_of, site_of, true_ohm, value_of

RATE_HZ = 97.3


@pytest.mark.parametrize(
    "wires", [LAYOUT, {"stations": {"other": LAYOUT | {"current_m": [[9, 0], [0, 0]]}, "S": LAYOUT}}]
)
@pytest.mark.parametrize(("modulation", "highest"), [("square", 11), ("cw", 1)])
def test_swapped_inputs_get_errors_that_cover_the_truth(modulation, highest, wires):
    samples = samples_of(1, 40, RATE_HZ, np.random.default_rng(1), 0.001, highest=highest)
    rows = measure(site_of([1], modulation, wires=wires), samples[::-1], RATE_HZ)
    assert {row["flags"] for row in rows} == {"suspect_wiring"}
    assert rows[0]["reference_hz"] == 1
    for row in rows:
        assert 0.3 < abs(value_of(row) - true_ohm(row["frequency_hz"])) / row["mutual_std_ohm"] < 2.01


def test_the_lead_of_wires_side_by_side_is_left_alone():
    """A gradient array, with about as much inductance as two wires of 100 m that lie 1 m apart."""
    layout = {"current_m": [[-500, 0], [500, 0]], "potential_m": [[-50, 1], [50, 1]]}

    def fields(frequency_hz):
        return np.array(
            [1000 * (cole_cole(frequency_hz, 20, 0.01) / 7775 + 2j * np.pi * frequency_hz * 86e-6), 1]
        )

    samples = transmit(fields, 1, 40, RATE_HZ) + 1e-4 * np.random.default_rng(1).standard_normal((2, 3892))
    rows = measure(site_of([1], wires=layout), samples, RATE_HZ)
    assert rows[0]["phase_mrad"] > 100
    assert rows[1]["rho_abs"] > 1.1 * rows[0]["rho_abs"]
    assert {row["flags"] for row in rows} == {""}


def test_all_errors_of_a_cautioned_row_grow_alike():
    row = TelluricRow("B", 1.0, "1 Hz", "fourier", "wxy", 3.0, 4.0, 0.3, rho_w_std=6.0, phase_std=120.0)
    wider = widened_row(row, 0.16)
    assert (wider.std, wider.rho_w_std, wider.phase_std) == pytest.approx((0.5, 10.0, 180.0))
