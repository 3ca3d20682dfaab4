"""A dipole's contact resistance and capacitance, from readings without and with a known capacitor.

The contact R and the capacitance C across the input divide E by 1 + iwRC. A capacitor Cx beside C gives
Z1 / Z2 = (1 + iwR(C + Cx)) / (1 + iwRC), or 1 / (Z1 / Z2 - 1) = C / Cx + 1 / (iwR Cx). An input resistance
is in parallel with R. The product RC, which is all that the correction needs, does not depend on Cx.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.optimize
import scipy.stats

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.tables.readings import Reading

_VAGUEST = 0.05  # of |Z|; readings with a larger error are left out
_SYSTEMATIC = 2e-4  # of |Z|: what an estimator may be off by, beyond its noise
_SIGMAS = 5.0
_FALSE_ALARM = 1e-4  # of the test that the two readings differ only by the capacitor
_MAX_SHARE_STD = 0.2  # of R, and of C or, if that is tiny, of a tenth of Cx
_MAX_CORRECTION_STD = 0.02  # of rho_a


class Contact(NamedTuple):
    """With the error that the correction adds to rho_a at the highest frequency, as a share."""

    contact_ohm: float
    contact_std_ohm: float
    capacitance_pf: float
    capacitance_std_pf: float
    highest_hz: float
    correction_std: float


def fit_contact(
    dipole: str,
    plain: Sequence[Reading],
    loaded: Sequence[Reading],
    capacitor_pf: float,
    input_ohm: float | None,
) -> Contact:
    """Weighted least squares on ln(Z1 / Z2), over all frequencies that both have."""
    frequency_hz, logs, stds = _log_ratios(dipole, plain, loaded)
    # The unknowns are wRCx and wRC at the highest frequency.
    shares, omega = frequency_hz / frequency_hz.max(), 2 * np.pi * float(frequency_hz.max())
    if np.sum(np.abs(logs / stds) ** 2) < 2 * len(logs) + _SIGMAS**2 * np.sqrt(len(logs)):
        raise RhophiError(
            f"the capacitor does not change {dipole}: either the contact is too good to matter at "
            f"{frequency_hz.max():g} Hz, or the capacitor is not across that input or is too small"
        )

    def misfits(unknowns: Floats) -> Floats:
        added, own = unknowns
        misfit = (np.log(1 + 1j * shares * added / (1 + 1j * shares * own)) - logs) / stds
        return np.concatenate([misfit.real, misfit.imag])

    inverse = 1 / np.expm1(logs[best := np.argmax(np.abs(logs) / stds)])
    start = np.array([1, inverse.real]) / (-(inverse.imag or 1e-9) * shares[best])
    fit = scipy.optimize.least_squares(misfits, start, x_scale="jac")
    (added, own), chi_square, freedom = fit.x, 2 * fit.cost, 2 * len(logs) - 2
    # Stated errors are themselves uncertain, hence the factor of 2.
    has_misfit = freedom > 0 and chi_square > 2 * scipy.stats.chi2.isf(_FALSE_ALARM, freedom)
    slopes = np.asarray(fit.jac)
    covariance = np.linalg.pinv(slopes.T @ slopes) * (max(1, chi_square / freedom) if freedom else 1)
    added_std, own_std = np.sqrt(covariance.diagonal())
    contact_share = added / (omega * capacitor_pf * 1e-12) / (input_ohm or np.inf)  # R / (R + input)
    if has_misfit or added <= 0 or own < -3 * own_std or contact_share >= 1:
        raise RhophiError(
            f"no contact explains the two readings of {dipole}; take the one without the capacitor first, "
            "move nothing between them, and check the capacitor's value and any input_ohm"
        )
    gradient = np.array([-own / added, 1]) / added
    ratio, ratio_std = max(own / added, 0), np.sqrt(gradient @ covariance @ gradient)  # C / Cx
    correction_std = 2 * own_std / np.hypot(1, own)
    share_stds = added_std / added / (1 - contact_share), ratio_std / max(ratio, 0.1)
    if max(share_stds) > _MAX_SHARE_STD or correction_std > _MAX_CORRECTION_STD:
        cure = (
            "a larger capacitor"
            if added < 1
            else "a smaller capacitor"
            if added > 10
            else "a stronger signal"
        )
        raise RhophiError(
            f"these readings cannot tell the contact of {dipole} from its capacitance; "
            f"listen longer, or use {cure}"
        )
    contact_ohm = added / (omega * capacitor_pf * 1e-12) / (1 - contact_share)
    numbers = contact_ohm, contact_ohm * share_stds[0], ratio * capacitor_pf, ratio_std * capacitor_pf
    return Contact(*map(float, (*numbers, frequency_hz.max(), correction_std)))


def _log_ratios(
    dipole: str, plain: Sequence[Reading], loaded: Sequence[Reading]
) -> tuple[Floats, Complexes, Floats]:
    first, second = (
        {
            each.frequency_hz: (each.value, each.std / abs(each.value))
            for each in readings
            if each.value and each.std
        }
        for readings in (plain, loaded)
    )
    shared = [hz for hz in first if hz in second and max(first[hz][1], second[hz][1]) < _VAGUEST]
    if not shared:
        raise RhophiError(
            f"{dipole} has no sound reading at one frequency both without and with the capacitor; "
            "listen longer, or use a smaller capacitor"
        )
    logs = np.log([first[hz][0] / second[hz][0] for hz in shared])
    stds = np.linalg.norm([(first[hz][1], second[hz][1], _SYSTEMATIC) for hz in shared], axis=1)
    return np.array(shared), logs, stds
