"""A near source that never rests. Its E follows H without a lag, so rho_a rises as the period.

Ground can come within 3 degrees of that phase of 0 (East Tennant), so the limit widens only with other
signs: steps in time, a fixed polarization, and a large real tipper.
"""

from collections.abc import Sequence

import numpy as np

from rhophi.core.arrays import Complexes, Floats, Integers
from rhophi.dsp.common.matrices import regular
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.transfer import BandTransfer

_FLAT_DEG = (3.0, 8.0, 14.0, 18.0)  # by the number of other signs
_MAX_ERROR = 0.1  # of the row
_MIN_BANDS = 2
_MARGIN = 2.0  # a source along one direction leaves only half of its misfit in the whole row
_POLARIZED = 10.0  # in power; the natural field of the published records has 1 to 7, and rarely more
_LARGE_TIPPER = 0.3
_MIN_EVENTS = 20
_MIN_JUMPS, _MIN_EXPLAINED = 16, 0.5  # chance explains so much of so many steps once in a hundred records


def near_source_doubts(
    transfers: Sequence[BandTransfer], roles: Roles, event_count: int
) -> tuple[Floats, int]:
    """The share by which a near source may have moved each band, and how many other signs show it.

    `event_count` is of the steps and pulses that were repaired.
    """
    doubts, most_signs = np.zeros(len(transfers)), 0
    if not roles.electric or not roles.is_impedance or not transfers:
        return doubts, most_signs
    values, std = np.array([each.values for each in transfers]), np.array([each.std for each in transfers])
    misfits = 1 - np.array([each.coherence for each in transfers])
    strengths, axes = np.linalg.eigh(np.array([each.input_power[0] for each in transfers]).real)
    is_polarized = strengths[:, -1] > _POLARIZED * strengths[:, 0]
    for output in range(len(roles.electric)):
        sizes, errors = np.linalg.norm(values[:, output], axis=-1), std[:, output].max(axis=-1)
        is_precise = (errors < _MAX_ERROR * sizes) & [each.has_error_bar[output] for each in transfers]
        # One source shows along its own H. Two show in every direction, and so along that one as well.
        along = (values * axes[:, None, :, -1]).sum(axis=-1)
        signs = is_polarized + _has_real_tipper(along, roles) + (event_count >= _MIN_EVENTS)
        turns_deg = np.degrees(np.abs(np.angle(along[:, output] ** 2)) / 2)
        errors_deg = np.degrees(errors / np.maximum(np.abs(along[:, output]), 1e-300))
        is_flat = is_precise & (turns_deg + errors_deg < np.take(_FLAT_DEG, signs))
        is_flat &= np.abs(along[:, output]) > sizes / 2
        if not np.any(np.convolve(is_flat, np.ones(_MIN_BANDS)) == _MIN_BANDS):
            continue
        most_signs = max(most_signs, int(signs[is_flat].max()))
        flattest = np.flatnonzero(is_flat)[turns_deg[is_flat].argmin()]
        mixed = values[:, output] @ axes[flattest, :, -1]
        # With a share a of the source's R and the rest of the ground's Z, the misfit is a (1 - a) |R - Z|^2.
        # The mixture lies (1 - a) |R - Z| from R, and a |R - Z| from the truth.
        distances = np.abs(mixed - mixed[flattest].real) / np.maximum(sizes, 1e-300)
        moved = _MARGIN * misfits[:, output] / np.maximum(distances, 1e-3)
        doubts = np.maximum(doubts, np.where(is_flat, 1.0, moved))
    return np.minimum(doubts, 1.0), most_signs


def is_one_source(jump_products: Floats, roles: Roles) -> bool:
    """Whether the steps that were taken out show in E, in H and at any remote alike, as a railway's do.

    Then its smaller steps are still there. `jump_products` is from the repair.
    """
    if not roles.electric or not roles.is_impedance or np.trace(jump_products) < _MIN_JUMPS:
        return False
    own = np.ix_(roles.electric, roles.electric)
    for others in filter(None, (roles.inputs, roles.remotes)):
        cross, power = jump_products[others][:, roles.electric], jump_products[np.ix_(others, others)]
        explained = np.trace(cross.T @ np.linalg.solve(regular(power), cross))
        if not explained > _MIN_EXPLAINED * np.trace(jump_products[own]):
            return False
    return True


def most_moved(transfer: BandTransfer, output: int, roles: Roles) -> float:
    """The share of a row by which a near source of any real R can have moved it; for a tipper, absolute."""
    misfit, row = 1 - transfer.coherence[output], transfer.values[output]
    if output >= len(roles.electric):
        return float(np.linalg.norm(row))
    return float(min(misfit * np.linalg.norm(row) / max(np.linalg.norm(row.imag), 1e-300), 1.0))


def _has_real_tipper(along: Complexes, roles: Roles) -> Integers:
    if len(roles.outputs) == len(roles.electric):
        return np.zeros(len(along), int)
    return ((np.abs(along[:, -1].real) > _LARGE_TIPPER) & (np.abs(along[:, -1].imag) < _LARGE_TIPPER / 3)) * 1
