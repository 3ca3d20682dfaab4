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


def layered_fit(
    frequency_hz: Floats, values: Complexes, size_std: Floats, phase_std: Floats, *, robust: bool = True
) -> Complexes:
    """The fitted impedances, in the unit of `values`, which must lie near the first quadrant.

    `size_std` is a share of |Z|, and `phase_std` in radians. Where a size is in doubt, give it a large error:
    the phases and the other sizes then predict it. A robust fit passes by the values that do not belong.
    """
    from scipy.optimize import nnls  # slow to import, and not needed for the first reading

    lowest_hz, highest_hz = frequency_hz.min() / _POLE_REACH, frequency_hz.max() * _POLE_REACH
    poles_hz = np.geomspace(
        lowest_hz, highest_hz, round(_POLES_PER_DECADE * np.log10(highest_hz / lowest_hz))
    )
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
