"""VLF-EM: one transmitter's vertical magnetic field over its horizontal one, and their ellipse."""

import math

from rhophi.core.reading import Measurement, to_reading
from rhophi.core.tables.transmitters import VlfEmRow


def vlf_em_row(ratio: Measurement, azimuth_deg: float) -> VlfEmRow:
    """`ratio` is Hz, downwards, over the horizontal field towards `azimuth_deg`.

    In-phase (%), quadrature (%), tilt (degrees) and ellipticity (%), each with its error.

    arctan(ratio) = tilt + i artanh(ellipticity), so its derivative gives the errors of both.

    """
    checked = to_reading(ratio, "", "")
    blank = VlfEmRow(ratio.frequency_hz, ratio.label, ratio.method, flags=checked.flags)
    value, std = checked.value, checked.std
    if value is None or std is None:
        return blank
    power = abs(value) ** 2
    ellipticity = 2 * value.imag / (1 + power + abs(1 + value**2))
    angle_std = std / max(abs(1 + value**2), 1e-12)  # a circle has no tilt
    return blank._replace(
        azimuth_deg=float(azimuth_deg % 360),
        in_phase_percent=100 * value.real,
        in_phase_std=100 * std,
        quadrature_percent=100 * value.imag,
        quadrature_std=100 * std,
        tilt_deg=math.degrees(math.atan2(2 * value.real, 1 - power) / 2),
        tilt_std=min(math.degrees(angle_std), 90.0),
        ellipticity_percent=100 * ellipticity,
        ellipticity_std=100 * (1 - ellipticity**2) * angle_std,
    )
