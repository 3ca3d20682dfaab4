"""Which estimates can be trusted, and the flags of those that cannot."""

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.flags import Flag
from rhophi.dsp.common.raw_faults import CLIPPED, MISSING, STUCK
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.fourier.curve import BandEstimate

WITHHOLDING = frozenset({Flag.NO_SIGNAL, Flag.ILL_CONDITIONED})
MIN_COUNT = 4.0  # independent Fourier coefficients; with fewer there is no error bar
MAX_DEAD_REMOTE = 0.5  # up to this share of the time, its windows are simply left out

_SETTLED_COUNT = 8.0
_MIN_CONDITION = 1e-4
_MAX_BIAS = 0.05  # of Z, so 10 % of rho_a
_LOOSE_ERROR = 0.1  # of the size of the tensor's row; for a tipper, absolute
_HOPELESS_ERROR = 0.4
_MAX_CLIPPED = 1e-3
_MAX_DEAD = 0.1
_MAX_LINE_SHARE = 0.8
_MIN_USED_WINDOWS = 0.5


def channel_flags(fault_shares: Floats, roles: Roles, output: int) -> set[Flag]:
    """`fault_shares` is kinds x channels, as shares of all samples."""
    rows = [roles.outputs[output], *roles.electric, *roles.inputs, *roles.remotes]
    shares = fault_shares[:, rows]
    dead_limits = np.where(np.isin(rows, roles.remotes), MAX_DEAD_REMOTE, _MAX_DEAD)
    reasons = {
        Flag.GAP: shares[MISSING].max() > 0,
        Flag.CLIPPED: shares[CLIPPED].max() > _MAX_CLIPPED,
        Flag.DEAD_CHANNEL: (shares[MISSING] + shares[STUCK] > dead_limits).any(),
    }
    return {flag for flag, holds in reasons.items() if holds}


def estimate_flags(estimate: BandEstimate, roles: Roles, output: int) -> set[Flag]:
    count = estimate.independent_count[output]
    reasons = {
        Flag.SETTLING: count < _SETTLED_COUNT,
        Flag.INTERFERENCE: estimate.line_share > _MAX_LINE_SHARE,
        Flag.UNSTABLE: estimate.has_changed[output]
        or estimate.used_windows[output] < _MIN_USED_WINDOWS * estimate.window_total,
    }
    flags = {flag for flag, holds in reasons.items() if holds}
    if count < MIN_COUNT:
        return flags
    if estimate.condition[output] < _MIN_CONDITION:
        return flags | {Flag.ILL_CONDITIONED}
    if roles.outputs[output] in roles.electric or not roles.electric:
        return flags | _signal_flags(estimate, roles, output)

    # Over a layered earth hz is all noise and the tipper truly zero, so only E can vouch for the signal in H.
    doubts = [_signal_flags(estimate, roles, each) for each in range(len(roles.electric))]
    if estimate.std[output].max() > _LOOSE_ERROR or all(doubts):
        flags.add(Flag.LOW_COHERENCE)
    return flags


def _signal_flags(estimate: BandEstimate, roles: Roles, output: int) -> set[Flag]:
    error, size = estimate.std[output].max(), np.linalg.norm(estimate.values[output])
    if error >= _HOPELESS_ERROR * size:
        return {Flag.NO_SIGNAL}
    may_be_biased = not roles.remotes and estimate.bias_limit[output] > _MAX_BIAS
    return {Flag.LOW_COHERENCE} if may_be_biased or error > _LOOSE_ERROR * size else set()
