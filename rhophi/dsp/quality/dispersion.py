"""The curve of a layered earth that lies nearest to measured impedances.

Over any layers Z = iw (a0 + sum of a_n / (l_n + iw)), with no a_n or l_n negative (Parker's D+). That is the
exact form of the dispersion relation: it ties the phase to the slope of rho_a, and keeps it in its quadrant.
"""

import numpy as np

from rhophi.core.arrays import Complexes, Floats

_POLES_PER_DECADE = 8  # a pole half-way between two of these is matched to 0.3 %
_POLE_REACH = 30.0  # beyond the frequencies, on each side; further poles look like the two end terms
_ROBUST_ROUNDS = 5
_OUTLIER_SIGMAS = 2.0  # a misfit of this size has half of its weight
_SLOPE_STD = (
    0.35  # of d ln|Z| / d ln f about a half, as for a slope that swings between its bounds of 0 and 1
)
_SLOPE_MEMORY_DECADES = 0.5


def folded_phase_rad(impedances: Complexes | complex) -> Floats:
    """From -45 to 135 degrees, where zyx and a reversed dipole read as zxy does."""
    return np.asarray((np.angle(impedances) + np.pi / 4) % np.pi - np.pi / 4)


def layered_fit(
    frequency_hz: Floats, values: Complexes, size_std: Floats, phase_std: Floats, *, robust: bool = True
) -> Complexes:
    """The fitted impedances, in the unit of `values`, which must lie near the first quadrant.

    `size_std` is a share of |Z|, and `phase_std` in radians. Where a size is in doubt, give it a large error:
    the phases and the other sizes then predict it. A robust fit passes by the values that do not belong.
    """
    from scipy.optimize import nnls  # slow to import, and not needed for the first reading

    poles_hz = _poles_hz(frequency_hz, _POLE_REACH)
    rising = 1j * frequency_hz[:, None]
    terms = np.hstack([rising, np.ones_like(rising), rising / (poles_hz + rising)]) / values[:, None]
    # Fitted over measured should be 1: its real part is for the size, its imaginary part for the phase.
    design, wanted = np.vstack([terms.real, terms.imag]), np.repeat([1.0, 0.0], len(values))
    design /= np.abs(terms).max(axis=0)
    weights = first_weights = 1 / np.concatenate([size_std, phase_std])
    for _ in range(_ROBUST_ROUNDS if robust else 1):
        fitted = design @ nnls(design * weights[:, None], wanted * weights, maxiter=100 * terms.shape[1])[0]
        weights = first_weights / np.hypot(1, (fitted - wanted) * first_weights / _OUTLIER_SIGMAS)
    return np.asarray(values * (fitted[: len(values)] + 1j * fitted[len(values) :]))


def sizes_from_phases(frequency_hz: Floats, phases_rad: Floats, phase_std: Floats) -> tuple[Floats, Floats]:
    """ln |Z| but for a constant, and the covariance of its errors, which `layered_fit` cannot give.

    The logarithm of the D+ form is ln Z = c + the integral of s(l) d[-ln(l + if)], where s, from 0 to 1, is
    the slope that |Z| would keep from the pole l on. That is linear in s, so least squares gives errors too.
    """
    poles_hz = _poles_hz(frequency_hz, _POLE_REACH**2)
    terms = -np.diff(np.log(poles_hz + 1j * frequency_hz[:, None]), axis=1)
    places = np.log10(poles_hz[1:])
    prior = _SLOPE_STD**2 * np.exp(-np.abs(places - places[:, None]) / _SLOPE_MEMORY_DECADES)
    with_phases, of_phases = terms.real @ prior @ terms.imag.T, terms.imag @ prior @ terms.imag.T
    turns_rad, variances = phases_rad - np.pi / 4, phase_std**2
    for _ in range(_ROBUST_ROUNDS):
        inverse = np.linalg.inv(of_phases + np.diag(variances))
        variances = np.maximum(phase_std, np.abs(variances * (inverse @ turns_rad)) / _OUTLIER_SIGMAS) ** 2
    gain = with_phases @ inverse
    logs = np.log(frequency_hz) / 2 + gain @ turns_rad
    return logs, terms.real @ prior @ terms.real.T - gain @ with_phases.T


def _poles_hz(frequency_hz: Floats, reach: float) -> Floats:
    lowest_hz, highest_hz = frequency_hz.min() / reach, frequency_hz.max() * reach
    count = round(_POLES_PER_DECADE * np.log10(highest_hz / lowest_hz))
    return np.asarray(np.geomspace(lowest_hz, highest_hz, count))
