"""Short holes, bridged in all channels alike. A repair in one channel alone would change its gain."""

import numpy as np

from rhophi.dsp.common.cascade import Stretch
from rhophi.dsp.common.runs import find_runs, in_any, run_indices
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.repair.repairer import MADE_UP
from rhophi.dsp.natural.repair.whitener import Whitener

_MAX_LENGTH = 12  # about the longest period that a level measures
_JUMP_SIGMAS = 4.0


def share_short_holes(steps: Stretch, whitener: Whitener, roles: Roles) -> Stretch:
    """Draw one straight line across each short hole in every local channel, and clear its damage.

    Silencing them biased rho_a by 5 % under dense bursts. Long holes and jumps stay damaged.
    """
    if steps.damage is None:
        return steps
    watched = roles.electric + roles.inputs
    starts, ends = find_runs(in_any(steps.damage[watched] > MADE_UP))
    short = (ends - starts <= _MAX_LENGTH) & (ends < steps.length)
    if not short.any():
        return steps
    starts, ends = starts[short], ends[short] + 1  # n samples lie between n + 1 steps
    lengths, indices = ends - starts, run_indices(starts, ends)
    means = np.add.reduceat(steps.samples[:, indices], np.cumsum(lengths) - lengths, axis=1) / lengths
    is_level = np.abs(means - whitener.drift[:, None]) <= _JUMP_SIGMAS * whitener.step_sigma[:, None]
    mendable = np.repeat(is_level[watched].all(axis=0), lengths)

    places = np.ix_(roles.outputs + roles.inputs, indices[mendable])
    samples, damage = steps.samples.copy(), steps.damage.copy()
    samples[places] = np.repeat(means, lengths, axis=1)[roles.outputs + roles.inputs][:, mendable]
    damage[places] = 0
    return Stretch(samples, damage)
