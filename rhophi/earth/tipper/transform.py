"""Tippers into the TE impedance tensor (Becken & Pedersen 2003, Geophysics 68, eqs 9, 10, 14 and 15).

Arrays end in the two axes of a grid, x and y. A profile runs along y and has one cell along x.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy import ndimage

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.units import MU0
from rhophi.earth.tipper.regional import StrikeProfile, regional_profiles

TOLERANCE = 1e-5  # the largest change of Hz in a step, as a share of the normal field
_MAX_STEPS = 200
_RUNAWAY = 30  # times the first step's change
_QUIET_SHARE = 0.25
_LINE_PADDING = 16  # a line current's field falls slowly, and must not wrap round


class Fields(NamedTuple):
    """Components x polarizations x grid, for a normal field of 1 A/m along x, and along y."""

    h: Complexes
    hz: Complexes
    e_per_impedivity: Complexes  # the anomalous E over i omega mu, but for a constant
    is_measured: Booleans
    changes: list[float]  # of Hz, at each step
    e_step_m: float  # how much `e_per_impedivity` differs between the far sides of 2-D ground

    @property
    def anomaly(self) -> Floats:
        """The size of the anomalous magnetic field at each cell, as a share of the normal one."""
        horizontal = np.abs(self.h - np.eye(2)[:, :, None, None]) ** 2
        return np.asarray(np.sqrt(horizontal.sum(axis=(0, 1)) + (np.abs(self.hz) ** 2).sum(axis=0)))


class Anchor(NamedTuple):
    """Layered ground of this impedance: at a cell, or else where the magnetic field is most nearly normal."""

    impedance_ohm: complex
    cell: tuple[int, int] | None = None


class Impedances(NamedTuple):
    tensor_ohm: Complexes  # 2 x 2 x grid; NaN where nothing was measured
    te_ohm: Complexes  # the invariant that equals the TE impedance on a 2-D earth
    determinant_ohm: Complexes


def separate_fields(tipper: Complexes, steps_m: tuple[float, float], taper_m: float) -> Fields:
    """`tipper` is Tx and Ty on the grid. Beyond the data they are continued, and fade out over `taper_m`.

    What runs right across a map is instead taken to go on along its strike for ever, as on a profile.
    """
    is_measured = np.asarray(np.isfinite(tipper).all(axis=0))
    margins = [
        min(math.ceil(taper_m / step_m), count) if count > 1 else 0
        for step_m, count in zip(steps_m, is_measured.shape, strict=True)
    ]
    padded = np.pad(tipper, [(0, 0), *((margin, margin) for margin in margins)], constant_values=np.nan)
    places_m = (np.indices(padded.shape[1:]).T - margins).T * np.array(steps_m)[:, None, None]
    regional = _Regional(places_m)
    for profile in regional_profiles(tipper, steps_m) if len(is_measured) > 1 else ():
        regional.add(profile, taper_m)
    extended = regional.tipper + _extended(padded - regional.tipper, steps_m, taper_m)
    space = _Wavenumbers(extended.shape[1:], is_measured.shape, steps_m)
    hz, changes = extended, list[float]()
    while not changes or changes[-1] > TOLERANCE:
        h = regional.h + space.horizontal(hz - regional.hz)
        before, hz = hz, extended[0] * h[0] + extended[1] * h[1]
        changes.append(float(np.abs(hz - before).max()))
        if not changes[-1] <= _RUNAWAY * max(changes[0], TOLERANCE) or len(changes) > _MAX_STEPS:
            raise _diverges(tipper, changes)
    e = regional.e_per_impedivity + space.electric(hz - regional.hz)
    x, y = (slice(margin, margin + count) for margin, count in zip(margins, is_measured.shape, strict=True))
    e_step_m = regional.e_step_m if len(is_measured) > 1 else float(abs(hz[1].sum())) * steps_m[1]
    return Fields(h[..., x, y], hz[..., x, y], e[..., x, y], is_measured, changes, e_step_m)


def to_impedances(fields: Fields, frequency_hz: float, anchor: Anchor) -> Impedances:
    """Z = E / H in ohm. The tipper gives E only up to a constant, which the anchor fixes."""
    e = 2j * np.pi * frequency_hz * MU0 * fields.e_per_impedivity.astype(complex)
    h, layered = fields.h.astype(complex), anchor.impedance_ohm * np.array([[0, 1], [-1, 0]])
    if anchor.cell is None:
        # Conductors would bias a mean over the whole area, so only the least anomalous cells are used.
        anomaly = fields.anomaly
        quiet = e[
            ..., fields.is_measured & (anomaly <= np.quantile(anomaly[fields.is_measured], _QUIET_SHARE))
        ]
        level = layered - np.median(quiet.real, axis=-1) - 1j * np.median(quiet.imag, axis=-1)
    else:
        level = layered @ h[:, :, *anchor.cell] - e[:, :, *anchor.cell]
    e = np.where(fields.is_measured, e + level[:, :, None, None], complex(np.nan, np.nan))
    inverse_h = np.array([[h[1, 1], -h[0, 1]], [-h[1, 0], h[0, 0]]]) / _determinant(h)
    tensor = np.einsum("ij...,jk...->ik...", e, inverse_h)
    share = _determinant(tensor) / anchor.impedance_ohm**2
    with np.errstate(invalid="ignore"):  # Windows warns of the complex root of an empty cell's NaN
        root = np.sqrt(share)
    return Impedances(tensor, anchor.impedance_ohm * share, anchor.impedance_ohm * root)


class _Regional:
    """The normal field and the fields of 2-D ground, at these places: north and east x grid."""

    def __init__(self, places_m: Floats) -> None:
        self._places_m = places_m
        self.e_step_m = 0.0
        self.tipper, self.hz = np.zeros((2, *places_m.shape), np.complex64)
        self.e_per_impedivity = np.zeros((2, *places_m.shape), np.complex64)
        self.h = self.e_per_impedivity + np.eye(2, dtype=np.float32)[:, :, None, None]

    def add(self, profile: StrikeProfile, taper_m: float) -> None:
        across, step_m = profile.across, float(profile.distances_m[1] - profile.distances_m[0])
        at = (np.tensordot(across, self._places_m, 1) - profile.distances_m[0]) / step_m
        beyond = math.ceil(max(-at.min(), at.max() - len(profile.tipper) + 1, 0))
        along_line = np.pad(profile.tipper, beyond, constant_values=np.nan)
        line = separate_fields(np.array([0 * along_line, along_line])[:, None], (1.0, step_m), taper_m)
        h, hz, e = (
            np.interp(at + beyond, np.arange(len(along_line)), each[0])
            for each in (line.h[1, 1], line.hz[1], line.e_per_impedivity[0, 1])
        )
        strike = across[::-1] * [1, -1]
        self.e_step_m += line.e_step_m
        self.tipper += np.multiply.outer(across, hz / h)
        self.hz += np.multiply.outer(across, hz)
        self.h += np.multiply.outer(np.outer(across, across), h - 1)
        self.e_per_impedivity += np.multiply.outer(np.outer(strike, across), e)


class _Wavenumbers:
    """The horizontal H and E that follow from Hz in the air, where the magnetic field has a potential."""

    def __init__(self, shape: tuple[int, ...], data_shape: tuple[int, ...], steps_m: tuple[float, float]):
        self._shape, self._steps_m, self._is_line = shape, steps_m, shape[0] == 1
        padding = _LINE_PADDING if self._is_line else 2
        self._padded = [
            scipy.fft.next_fast_len(max(count, padding * data_count)) if count > 1 else 1
            for count, data_count in zip(shape, data_shape, strict=True)
        ]
        axes = [2 * np.pi * np.fft.fftfreq(*each) for each in zip(self._padded, steps_m, strict=True)]
        self._k = np.array(np.meshgrid(*axes, indexing="ij"), dtype=np.float32)
        self._length: Floats = np.hypot(*self._k)
        self._length[0, 0] = 1

    def horizontal(self, hz: Complexes) -> Complexes:
        return self._filtered(hz, 1j * self._k / self._length)

    def electric(self, hz: Complexes) -> Complexes:
        """From curl E = -i omega mu Hz, and div E = 0."""
        e = self._filtered(hz, 1j * np.array([-self._k[1], self._k[0]]) / self._length**2)
        # The transform loses the mean of Hz, which is what makes E differ on the two sides of a contact.
        mean = hz.sum(axis=(1, 2), keepdims=True) / math.prod(self._padded)
        x_m, y_m = (
            step_m * np.arange(count) for step_m, count in zip(self._steps_m, self._shape, strict=True)
        )
        e[0] += mean * y_m * (1 if self._is_line else 0.5)
        e[1] -= mean * x_m[:, None] * 0.5
        return e

    def _filtered(self, hz: Complexes, gains: Complexes) -> Complexes:
        spectra = scipy.fft.fft2(hz, self._padded) * gains[:, None]
        rows = scipy.fft.ifft(spectra, overwrite_x=True)[..., : self._shape[1]]
        return np.asarray(scipy.fft.ifft(rows, axis=-2)[..., : self._shape[0], :])


def _extended(tipper: Complexes, steps_m: tuple[float, float], taper_m: float) -> Complexes:
    """Each empty cell gets the nearest value, faded with the distance to it."""
    is_empty = np.asarray(~np.isfinite(tipper).all(axis=0))
    away_m, nearest = ndimage.distance_transform_edt(is_empty, steps_m, return_indices=True)
    weights = np.cos(np.pi / 2 * np.minimum(away_m / max(taper_m, 1e-9), 1)) ** 2
    return np.asarray(tipper[:, *nearest] * weights, dtype=np.complex64)


def _determinant(matrix: Complexes) -> Complexes:
    return np.asarray(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0])


def _diverges(tipper: Complexes, changes: list[float]) -> RhophiError:
    sizes = np.sqrt((np.abs(tipper) ** 2).sum(axis=0))
    return RhophiError(
        f"the transform diverges: Hz changed by {changes[0]:.2g} in step 1 and by {changes[-1]:.2g} in "
        f"step {len(changes)}. The tipper reaches {np.nanmax(sizes):.3g}, and only one below 1 is sure to "
        "converge; if it is in percent, end the headings with _percent, or else leave out power lines and "
        "fences with --max-tipper 1"
    )
