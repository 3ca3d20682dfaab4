"""A finished reading with its place, from our own survey or from anybody's file."""

import math
from typing import NamedTuple

from rhophi.core.flags import spoiling
from rhophi.core.units import apparent_resistivity, impedance_of, phase_deg

SOUNDING_ELEMENTS = ("zs", "zxy", "zyx")  # those that a layered earth explains


class Observation(NamedTuple):
    """One element at one station and frequency. What the file does not state is None or empty.

    Elements are a reading's, and `ts`: Hz over the horizontal field of one transmitter, as VLF-EM has it.
    A station is known by its line and its name together, since names repeat from line to line.
    """

    station: str
    line: str = ""
    frequency_hz: float | None = None
    element: str = "zs"
    rho_a: float | None = None
    rho_a_std: float | None = None
    phase_deg: float | None = None  # in its own quadrant, so near -135 for zyx
    phase_std: float | None = None
    re: float | None = None  # a tipper as a ratio, never in percent; for an impedance use `impedance_ohm`
    im: float | None = None
    std: float | None = None
    easting_m: float | None = None  # a table's x
    northing_m: float | None = None  # a table's y
    distance_m: float | None = None  # along the line, if stated; see `earth.lines`
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    elevation_m: float | None = None
    azimuth_deg: float = 0.0  # of the element's x axis, if the file states one
    label: str = ""
    method: str = ""
    time: str = ""
    flags: str = ""
    has_bearing: bool = False  # `azimuth_deg` was measured, so the sign of `ts` is known

    @property
    def is_tipper(self) -> bool:
        return self.element.startswith("t")

    @property
    def is_trusted(self) -> bool:
        return not (self.flags and spoiling(self.flags))  # the first test is quick, for maps of millions

    @property
    def tipper(self) -> complex | None:
        if not self.is_tipper or self.re is None or self.im is None:
            return None
        return complex(self.re, self.im)

    @property
    def impedance_ohm(self) -> complex | None:
        if self.is_tipper or not self.rho_a or self.phase_deg is None or not self.frequency_hz:
            return None
        return impedance_of(self.rho_a, self.phase_deg, self.frequency_hz)

    @property
    def folded_phase_deg(self) -> float | None:
        """In [-45, 135): zyx and a reversed dipole read 45 on a uniform earth too."""
        return None if self.phase_deg is None else (self.phase_deg + 45) % 180 - 45

    def with_value(self, value: complex, std: float | None) -> "Observation":
        """From an impedance in ohm or a tipper, and the error of its real part."""
        if self.is_tipper:
            return self._replace(re=value.real, im=value.imag, std=std)
        if value == 0 or not self.frequency_hz:
            return self
        rho_a = apparent_resistivity(value, self.frequency_hz)
        return self._replace(
            rho_a=rho_a,
            rho_a_std=None if std is None else 2 * rho_a * std / abs(value),
            phase_deg=phase_deg(value),
            phase_std=None if std is None else min(math.degrees(std / abs(value)), 180.0),
        )
