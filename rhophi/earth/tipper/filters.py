"""The Fraser and Karous-Hjelt filters for VLF-EM.

Both take evenly spaced values of Hz, downwards, over the field along the line. That ratio rises through zero
above a conductor, and the results are then positive. A result is NaN wherever a value that it needs is.
"""

import numpy as np

from rhophi.core.arrays import Complexes

_KAROUS_HJELT_WEIGHTS = (-0.102, 0.059, -0.561, 0.0, 0.561, -0.059, 0.102)
KAROUS_HJELT_LENGTH = len(_KAROUS_HJELT_WEIGHTS)


def fraser(tipper: Complexes) -> Complexes:
    """(c + d) - (a + b) of each four stations in a row, which is placed midway between b and c."""
    return np.asarray(tipper[3:] + tipper[2:-1] - tipper[1:-2] - tipper[:-3])


def karous_hjelt(tipper: Complexes, level: int) -> Complexes:
    """The equivalent current density `level` spacings down, under all but 3 * level stations at each end."""
    count = max(len(tipper) - (KAROUS_HJELT_LENGTH - 1) * level, 0)
    terms = [weight * tipper[at * level :][:count] for at, weight in enumerate(_KAROUS_HJELT_WEIGHTS)]
    return np.asarray(np.sum(terms, axis=0))
