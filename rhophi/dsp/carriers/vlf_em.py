"""VLF-EM: one transmitter's vertical magnetic field over its horizontal one, and their ellipse."""

import math

from rhophi.core.reading import Measurement, Row, to_reading

_QUANTITIES = (
    ("in_phase_percent", "in_phase_std"),
    ("quadrature_percent", "quadrature_std"),
    ("tilt_deg", "tilt_std"),
    ("ellipticity_percent", "ellipticity_std"),
)


def vlf_em_row(ratio: Measurement, azimuth_deg: float) -> Row:
    """`ratio` is Hz, downwards, over the horizontal field towards `azimuth_deg`."""
    checked = to_reading(ratio, "", "")
    row: Row = {"frequency_hz": ratio.frequency_hz, "label": ratio.label, "method": ratio.method}
    row |= {"azimuth_deg": None} | {name: None for names in _QUANTITIES for name in names}
    if checked.value is not None and checked.std is not None:
        row["azimuth_deg"] = float(azimuth_deg % 360)
        for names, numbers in zip(_QUANTITIES, _quantities(checked.value, checked.std), strict=True):
            row |= dict(zip(names, numbers, strict=True))
    return row | {"flags": checked.flags}


def _quantities(ratio: complex, std: float) -> list[tuple[float, float]]:
    """arctan(ratio) = tilt + i artanh(ellipticity), so its derivative carries the error to both."""
    power = abs(ratio) ** 2
    tilt_rad = math.atan2(2 * ratio.real, 1 - power) / 2
    ellipticity = 2 * ratio.imag / (1 + power + abs(1 + ratio**2))
    angle_std = std / max(abs(1 + ratio**2), 1e-12)  # a circle has no tilt
    return [
        (100 * ratio.real, 100 * std),
        (100 * ratio.imag, 100 * std),
        (math.degrees(tilt_rad), min(math.degrees(angle_std), 90.0)),
        (100 * ellipticity, 100 * (1 - ellipticity**2) * angle_std),
    ]
