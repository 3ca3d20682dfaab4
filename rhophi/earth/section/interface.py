"""Two media with a periodic interface between them (Teemull & Crossley 1982, GSC Paper 81-15 VI).

The field in each medium is the paper's sum of harmonics (its eq. 12). The paper keeps three of them and takes
the relief as small. Here the boundary conditions hold on the interface itself, with as many as that needs.
"""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.units import MU0

Mode: TypeAlias = Literal["te", "tm"]
MAX_TERMS = 20
_MAX_HARMONICS = 130
_TOLERANCE = 2e-3  # of the impedance, from one number of harmonics to the next
_LAST_RESORT = 1e-2  # where rounding sets in before that is reached


class Interface(NamedTuple):
    """At depth_m + sum of sines_m[r] sin(k y) + cosines_m[r] cos(k y), k = 2 pi (r + 1) / wavelength_m."""

    rho1: float
    rho2: float
    depth_m: float
    wavelength_m: float
    sines_m: Floats
    cosines_m: Floats

    def depths_m(self, distances_m: Floats) -> Floats:
        angles = np.outer(distances_m, self._wavenumbers)
        return np.asarray(self.depth_m + np.sin(angles) @ self.sines_m + np.cos(angles) @ self.cosines_m)

    def slopes(self, distances_m: Floats) -> Floats:
        k = self._wavenumbers
        angles = np.outer(distances_m, k)
        return np.asarray(np.cos(angles) @ (k * self.sines_m) - np.sin(angles) @ (k * self.cosines_m))

    def one_cycle_m(self) -> Floats:
        return self.depths_m(np.linspace(0, self.wavelength_m, 32 * len(self.sines_m), endpoint=False))

    @property
    def least_depth_m(self) -> float:
        return float(self.one_cycle_m().min())

    @property
    def _wavenumbers(self) -> Floats:
        return 2 * np.pi * np.arange(1.0, len(self.sines_m) + 1) / self.wavelength_m


def interface_impedance_ohm(
    interface: Interface, distances_m: Floats, frequency_hz: float, mode: Mode
) -> Complexes:
    """In ohm at each distance along the line, in the first quadrant for both modes."""
    if interface.least_depth_m <= 0:
        raise RhophiError("the interface reaches the surface; make it deeper, or use `rhophi model section`")
    harmonics = enough_harmonics(interface, frequency_hz, mode)
    if harmonics is None:
        raise RhophiError("this interface is too steep for a sum of harmonics; use `rhophi model section`")
    return truncated_impedance_ohm(interface, distances_m, frequency_hz, mode, harmonics)


def enough_harmonics(interface: Interface, frequency_hz: float, mode: Mode) -> int | None:
    """How many make the impedance converge. None if it does not, as under very steep relief."""
    places_m = np.linspace(0, interface.wavelength_m, 16 * len(interface.sines_m), endpoint=False)
    harmonics = len(interface.sines_m) + 2
    before = truncated_impedance_ohm(interface, places_m, frequency_hz, mode, harmonics)
    best, least_change = None, _LAST_RESORT
    while (harmonics := harmonics + max(2, harmonics // 2)) <= _MAX_HARMONICS:
        now = truncated_impedance_ohm(interface, places_m, frequency_hz, mode, harmonics)
        change = float(np.abs(before / now - 1).max())
        if change < _TOLERANCE:
            return harmonics
        if change < least_change:
            best, least_change = harmonics, change
        before = now
    return best


def truncated_impedance_ohm(
    interface: Interface, distances_m: Floats, frequency_hz: float, mode: Mode, harmonics: int
) -> Complexes:
    """The unknown is Ex in TE and Hx in TM. It is continuous, and so is its normal slope, times rho in TM."""
    impedivity = 2j * np.pi * frequency_hz * MU0
    orders = np.arange(-harmonics, harmonics + 1)
    k = 2 * np.pi * orders / interface.wavelength_m
    places_m = np.linspace(0, interface.wavelength_m, 8 * harmonics, endpoint=False)
    depths_m = np.maximum(interface.depths_m(places_m), 0)[:, None]
    waves = np.exp(1j * np.outer(places_m, k))
    tilt = 1j * np.outer(interface.slopes(places_m), k)
    upper, lower = (np.sqrt(k**2 + impedivity / rho) for rho in (interface.rho1, interface.rho2))
    # Reflection at the surface: Hx is constant along it, and Ex must match a field that decays upwards.
    reflection = (upper - np.abs(k)) / (upper + np.abs(k)) if mode == "te" else -np.ones(len(k))
    weight = 1.0 if mode == "te" else interface.rho2 / interface.rho1

    def conditions(field: Complexes, by_depth: Complexes, factor: float = 1.0) -> Complexes:
        sides = np.stack([field, factor * (by_depth - tilt * field) / np.abs(upper).mean()]) * waves
        return np.asarray(np.fft.fft(sides, axis=1)[:, orders].reshape(-1, len(k)))

    # Each wave is scaled to 1 where it is largest on the interface, so that none overflows.
    at_surface = np.exp(-upper * depths_m.max())
    rising = np.exp(upper * (depths_m - depths_m.max()))
    falling = np.exp(-upper * depths_m)
    echo = reflection * at_surface * falling
    below = np.exp(-lower * (depths_m - depths_m.min()))
    matrix = np.hstack(
        [conditions(rising + echo, upper * (rising - echo)), -conditions(below, -lower * below, weight)]
    )
    source = conditions(falling, -upper * falling)[:, harmonics]
    try:
        up = np.linalg.solve(matrix, -source)[: len(k)] * at_surface
    except np.linalg.LinAlgError as error:
        raise RhophiError(
            f"a wavelength of {interface.wavelength_m:g} m is too short for this relief; give it in metres"
        ) from error
    down = reflection * up + (orders == 0)
    at_stations = np.exp(1j * np.outer(distances_m, k))
    ratio = (at_stations @ (upper * (down - up))) / (at_stations @ (down + up))
    return np.asarray(impedivity / ratio if mode == "te" else interface.rho1 * ratio)
