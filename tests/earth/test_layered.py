import numpy as np
import pytest

from rhophi.core.units import apparent_resistivity, phase_deg
from rhophi.earth.layered import Layer, surface_impedance_ohm


@pytest.mark.parametrize(
    ("layers", "frequency_hz", "rho_a", "phase"),
    [
        ([Layer(100)], 0.001, 100, 45),
        ([Layer(500, 5), Layer(4000)], 17800, 2996.14, 38.02),
        ([Layer(4000, 5), Layer(500)], 17800, 554.53, 47.78),
        ([Layer(20000, relative_permittivity=10)], 20000, 19522, 38.73),
        ([Layer(5000, relative_permittivity=80)], 20000, 4568, 33.0),
    ],
)
def test_published_cases_of_gsc_paper_81_15(layers, frequency_hz, rho_a, phase):
    impedance = complex(surface_impedance_ohm(layers, np.array(frequency_hz)))
    assert apparent_resistivity(impedance, frequency_hz) == pytest.approx(rho_a, rel=2e-4)
    assert phase_deg(impedance) == pytest.approx(phase, abs=0.02)
