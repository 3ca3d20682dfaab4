"""Physical constants, and the step from field units to SI."""

import math

MU0 = 4e-7 * math.pi
EPSILON0 = 8.8541878128e-12

# Z[ohm] = OHM_PER_FIELD_UNIT * Z[(mV/km)/nT]
OHM_PER_FIELD_UNIT = 4e-4 * math.pi


def apparent_resistivity(impedance_ohm: complex, frequency_hz: float) -> float:
    """Cagniard's |Z|^2 / (omega mu0), in ohm m."""
    return abs(impedance_ohm) ** 2 / (2 * math.pi * frequency_hz * MU0)


def phase_deg(value: complex) -> float:
    """The argument in (-180, 180]."""
    angle_deg = math.degrees(math.atan2(value.imag, value.real))
    return 180.0 if angle_deg == -180.0 else angle_deg
