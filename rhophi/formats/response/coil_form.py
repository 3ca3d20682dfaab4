"""An induction coil's response below its table, as far down as its physics and the table settle it.

A coil is a first-order high-pass, G s / (s + corner) with s = i f, and so is an AC-coupled amplifier. The
inverse of their product is a + b / s + c / s², with c = 0 for DC coupling. The real a, b and c are fitted to
the lowest rows, and their errors say how far down the formula can be trusted.
"""

from typing import Literal, TypeAlias

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.response import LOWEST_HZ, Response

# What the maker says of the amplifier. If nothing, its corner may hide just below the table.
Coupling: TypeAlias = Literal["dc", "ac", "unknown"]

_FITTED_SPAN = 10.1  # in frequency, from the first row: a decade, however its end was rounded
_FEWEST_ROWS = 4
_SMALLEST_MISFIT = 2e-4  # rms; measured tables fit to 6e-4 at best, and a computed one shows no more
_LARGEST_DOUBT = 0.01  # two standard errors, as a share of the response: 2 % in rho_a, or 0.6 degrees


def extend_coil(table: Response, coupling: Coupling) -> Response:
    """The table as it is, unless it has a coil's form and reaches below that coil's corner."""
    first_hz = float(table.frequency_hz[0])
    count = max(int(np.sum(table.frequency_hz <= _FITTED_SPAN * first_hz)), _FEWEST_ROWS)
    if count > len(table.frequency_hz) or first_hz <= LOWEST_HZ:
        return table

    def terms(frequency_hz: Floats) -> Complexes:
        powers = np.arange(2 if coupling == "dc" else 3)
        return np.asarray((first_hz / (1j * frequency_hz[:, None])) ** powers)

    # Each row asks that response times inverse is 1, so all misfits are relative.
    products = terms(table.frequency_hz[:count]) * table.values[:count, None]
    design, wanted = np.vstack([products.real, products.imag]), np.repeat([1.0, 0.0], count)
    solver = np.linalg.pinv(design)
    fitted = solver @ wanted
    # a / b is the first row's frequency over the corner. It is negative for the other time convention.
    if not -_LARGEST_DOUBT * fitted[1] ** 2 < fitted[0] * fitted[1] < fitted[1] ** 2:
        return table
    misfit = np.sqrt(np.sum((design @ fitted - wanted) ** 2) / (len(wanted) - len(fitted)))
    if coupling != "dc":
        misfit *= np.sqrt(count)  # real amplifiers depart from the form smoothly, which does not average out

    below_hz = np.geomspace(first_hz, LOWEST_HZ, 200)
    below = terms(below_hz)
    doubt = 2 * max(misfit, _SMALLEST_MISFIT) * np.linalg.norm(below @ solver, axis=1)
    if coupling == "unknown":
        doubt += np.abs(below[:, 2] * fitted[2])
    sound_count = np.cumprod(doubt <= _LARGEST_DOUBT * np.abs(below @ fitted)).sum()
    if sound_count < 2:
        return table
    return table.continued_below(lambda hz: 1 / (terms(hz) @ fitted), below_hz[sound_count - 1])
