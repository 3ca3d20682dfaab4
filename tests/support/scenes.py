"""Small scenes with an answer known from the literature."""

import pytest

# 5 m of 500 ohm m on 4000 reads 2996.14 ohm m and 38.02 degrees at 17.8 kHz (GSC Paper 81-15 IV).
EARTH = "earth.layers = [{ rho_ohm_m = 500, thickness_m = 5 }, { rho_ohm_m = 4000 }]\n"
RHO_A, PHASE_DEG = 2996.14, 38.02

PAIR_SCENE = f"""
sample_rate_hz = 48000
clock_error_ppm = 50
{EARTH}
transmitters = [{{ frequency_hz = 17800 }}]
channels.ex = {{ scale = 200, noise = 0.02 }}
channels.hy = {{ scale = 0.02, noise = 1e-6 }}
"""


def assert_published_answer(row):
    assert row["flags"] == ""
    assert row["rho_a"] == pytest.approx(RHO_A, rel=0.01)
    assert row["phase_deg"] == pytest.approx(PHASE_DEG, abs=0.3)


def without_time(rows):
    """For comparing runs whose arithmetic may differ in the last digits."""
    return [
        {
            key: pytest.approx(cell, rel=1e-6) if isinstance(cell, float) else cell
            for key, cell in row.items()
            if key != "time"
        }
        for row in rows
    ]
