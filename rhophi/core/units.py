"""Physical constants, and the step from field units to SI."""

import cmath
import math

MU0 = 4e-7 * math.pi
EPSILON0 = 8.8541878128e-12

# Z[ohm] = OHM_PER_FIELD_UNIT * Z[(mV/km)/nT]
OHM_PER_FIELD_UNIT = 4e-4 * math.pi

METRES_PER_UNIT = {"m": 1.0, "ft": 0.3048}


def apparent_resistivity(impedance_ohm: complex, frequency_hz: float) -> float:
    """Cagniard's |Z|^2 / (omega mu0), in ohm m."""
    return abs(impedance_ohm) ** 2 / (2 * math.pi * frequency_hz * MU0)


def impedance_of(rho_a: float, angle_deg: float, frequency_hz: float) -> complex:
    """In ohm, from apparent resistivity and phase."""
    return cmath.rect(math.sqrt(rho_a * 2 * math.pi * frequency_hz * MU0), math.radians(angle_deg))


def skin_depth_m(rho_ohm_m: float, frequency_hz: float) -> float:
    """Without displacement currents."""
    return math.sqrt(rho_ohm_m / (math.pi * frequency_hz * MU0))


def phase_deg(value: complex) -> float:
    """The argument in (-180, 180]."""
    angle_deg = math.degrees(math.atan2(value.imag, value.real))
    return 180.0 if angle_deg == -180.0 else angle_deg
