"""The table `polarization`, with errors by Monte Carlo and the tests that rest on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import fdtrc, stdtr

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.flags import Flag, flag_text
from rhophi.core.tables.transmitters import PolarizationRow
from rhophi.core.units import MU0, OHM_PER_FIELD_UNIT
from rhophi.dsp.polarization.ellipse import galvanic_ratios, major_azimuths_rad, semi_axes

FALSE_ALARM_RATE = 0.05

_DRAW_COUNT = 128
_MAX_BATCHES = 64
_SEED = 1993
_MAX_ANGLE_STD_DEG = 10.0  # beyond it the angle is not near normal, and a verdict would mean little
_MAX_ELLIPTICITY = 0.9  # a circle has no major axis
_GALVANIC_TOLERANCE = 0.005  # what calibration and a finite distance leave of the ratio, as a std
_SAME_POLARIZATION_DEG = 10.0


@dataclass(frozen=True)
class Wave:
    """One source's fields at one frequency, in mV/km and nT up to a common factor."""

    frequency_hz: float
    label: str
    source: int
    replicas: Complexes | None  # x (ex, ey, hx, hy): the estimate, then the jackknife's; None if not heard
    batch_count: float
    flags: frozenset[Flag]


def polarization_rows(waves: Sequence[Wave], alignment_deg: float) -> list[PolarizationRow]:
    heard = [wave for wave in waves if wave.replicas is not None]
    measured = iter(_measure(heard, alignment_deg) if heard else [])
    rows = []
    for wave in waves:
        row = PolarizationRow(wave.frequency_hz, wave.label, wave.source, flags=flag_text(wave.flags))
        if wave.replicas is not None:
            cells, is_defined = next(measured)
            row = row._replace(**cells)
            if not is_defined:
                row = row._replace(
                    orthogonal=None, orthogonal_p=None, galvanic_real=None, galvanic_constant=None
                )
                row = row._replace(flags=flag_text(wave.flags, [Flag.ILL_CONDITIONED]))
        rows.append(row)
    return rows


@cache
def _normal_draws() -> Floats:
    """A row of zeros, then draws whose mean and covariance are exact, so that few are needed."""
    draws = np.random.default_rng(_SEED).standard_normal((_DRAW_COUNT, _MAX_BATCHES))
    exact = np.linalg.qr(draws - draws.mean(axis=0)).Q * np.sqrt(_DRAW_COUNT)
    return np.vstack([np.zeros(_MAX_BATCHES), exact])


def _draw_fields(waves: Sequence[Wave]) -> Complexes:
    """Channels x waves x draws, with the jackknife's covariance. The first draw is the estimate."""
    replicas = np.empty((len(waves), _MAX_BATCHES + 1, 4), dtype=complex)
    for padded, wave in zip(replicas, waves, strict=True):
        assert wave.replicas is not None
        padded[:], padded[: len(wave.replicas)] = wave.replicas[0], wave.replicas
    # The common factor differs from replica to replica, and is no error.
    replicas /= replicas[..., 2:] @ replicas[:, 0, 2:, None].conj()
    spread = np.sqrt([1 - 1 / wave.batch_count for wave in waves])[:, None, None]
    shifts = (replicas[:, 1:] - replicas[:, :1]) * spread
    draws = (_normal_draws() @ shifts.view(float)).view(complex) + replicas[:, :1]
    return np.ascontiguousarray(np.moveaxis(draws, -1, 0))


def _scatter(draws: Floats) -> Floats:
    return np.asarray(np.sqrt(((draws[:, 1:] - draws[:, :1]) ** 2).mean(axis=1)))


def _measure(waves: Sequence[Wave], alignment_deg: float) -> list[tuple[dict[str, Any], bool]]:
    """Each wave's cells, and whether its axes are well enough defined for a verdict."""
    ex, ey, hx, hy = _draw_fields(waves)
    frequency_hz = np.array([wave.frequency_hz for wave in waves])
    freedom = np.array([wave.batch_count - 1 for wave in waves])
    e_rad, h_rad = major_azimuths_rad(ex, ey), major_azimuths_rad(hx, hy)
    (e_major, e_minor), (h_major, h_minor) = semi_axes(ex, ey), semi_axes(hx, hy)
    e_ellipticity, h_ellipticity = e_minor[:, 0] / e_major[:, 0], h_minor[:, 0] / h_major[:, 0]
    angles_deg = np.degrees(h_rad - e_rad)
    angle_deg, angle_std = _half_turn(angles_deg[:, 0]), _scatter(angles_deg)
    # In ohm m, from the major axes (Boerner et al. 1993): |E / H|^2 / (omega mu0).
    rho_major = (OHM_PER_FIELD_UNIT * e_major / h_major) ** 2 / (2 * np.pi * MU0 * frequency_hz[:, None])
    ratios = galvanic_ratios(ex, ey, h_rad)
    ratio_re_std, ratio_im_std = _scatter(ratios.real), _scatter(ratios.imag)

    is_round = np.maximum(np.abs(e_ellipticity), np.abs(h_ellipticity)) > _MAX_ELLIPTICITY
    is_defined = ~is_round & (angle_std <= _MAX_ANGLE_STD_DEG)
    is_sound = is_defined & np.array([wave.flags <= {Flag.GAP} for wave in waves])
    orthogonal_p = _p_of_zero(angle_deg - 90, angle_std, freedom, alignment_deg)
    constant = _constancy(ratios[:, 0].real, ratio_re_std, freedom, frequency_hz, h_rad[:, 0], is_sound)
    real_p = _p_of_zero(ratios[:, 0].imag, ratio_im_std, freedom, _GALVANIC_TOLERANCE)
    columns = {
        "e_azimuth_deg": _half_turn(np.degrees(e_rad[:, 0])),
        "e_ellipticity": e_ellipticity,
        "h_azimuth_deg": _half_turn(np.degrees(h_rad[:, 0])),
        "h_ellipticity": h_ellipticity,
        "eh_angle_deg": angle_deg,
        "eh_angle_std": angle_std,
        "orthogonal": orthogonal_p >= FALSE_ALARM_RATE,
        "orthogonal_p": orthogonal_p,
        "rho_major": rho_major[:, 0],
        "rho_major_std": _scatter(rho_major),
        "galvanic_re": ratios[:, 0].real,
        "galvanic_im": ratios[:, 0].imag,
        "galvanic_re_std": ratio_re_std,
        "galvanic_im_std": ratio_im_std,
        "galvanic_real": real_p >= FALSE_ALARM_RATE,
        "galvanic_constant": np.array(constant),
    }
    cells = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [(dict(zip(columns, each, strict=True)), ok) for each, ok in zip(cells, is_defined, strict=True)]


def _half_turn(angle_deg: Floats) -> Floats:
    """Into [0, 180). Rounding can leave 180 after the first remainder."""
    return np.asarray(angle_deg % 180 % 180)


def _widened(std: Floats, freedom: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """An estimated variance plus a known one, and the degrees of freedom of the sum (Welch-Satterthwaite)."""
    estimated = std**2 + 1e-24
    return estimated + tolerance**2, freedom * np.minimum(1 + tolerance**2 / estimated, 1e3) ** 2


def _p_of_zero(values: Floats, std: Floats, freedom: Floats, tolerance: float) -> Floats:
    variance, freedom = _widened(std, freedom, tolerance)
    return np.asarray(2 * stdtr(freedom, -np.abs(values) / np.sqrt(variance)))


def _constancy(
    values: Floats, std: Floats, freedom: Floats, frequency_hz: Floats, h_rad: Floats, is_sound: Booleans
) -> list[bool | None]:
    """Whether the ratio is constant from each frequency upwards, over the waves of like polarization."""
    variance, freedom = _widened(std, freedom, _GALVANIC_TOLERANCE)
    is_alike = np.abs(np.sin(h_rad[:, None] - h_rad)) <= np.sin(np.radians(_SAME_POLARIZATION_DEG))
    members = is_alike & (frequency_hz >= frequency_hz[:, None]) & is_sound
    counts, weights = members.sum(axis=1), members / variance
    means = weights @ values / (weights.sum(axis=1) + 1e-300)
    misfits = (weights * (values - means[:, None]) ** 2).sum(axis=1) / np.maximum(counts - 1, 1)
    chances = fdtrc(np.maximum(counts - 1, 1), np.maximum(members @ freedom, 1), misfits)
    return [
        bool(chance >= FALSE_ALARM_RATE) if count > 1 and sound else None
        for chance, count, sound in zip(chances, counts, is_sound, strict=True)
    ]
