"""From a band's transfer function to its measurements and their flags, for every natural-source method."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.flags import Flag, flags_where
from rhophi.core.reading import Measurement
from rhophi.dsp.common.raw_faults import CLIPPED, MISSING, STUCK
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.transfer import BandTransfer

MAX_DEAD_REMOTE = 0.5  # up to this share of the time, its windows are simply left out
# The bias of Z that noise in H may have caused. Fourier's curve is handed over, and is held to 10 % of
# rho_a. The other methods are less precise and serve to check it, so they are held to 19 %.
STRICT_MAX_BIAS, LOOSE_MAX_BIAS = 0.05, 0.1

_WITHHOLDING = {Flag.NO_SIGNAL, Flag.ILL_CONDITIONED}
_MIN_CONDITION = 1e-4  # below it H has only one polarization
_LOOSE_ERROR, _HOPELESS_ERROR = 0.1, 0.4  # of the size of the tensor's row; for a tipper, absolute
_MAX_CLIPPED, _MAX_DEAD = 1e-3, 0.1  # of a channel's samples


def fault_flags(fault_shares: Floats, roles: Roles, output: int) -> set[Flag]:
    """`fault_shares` is kinds x channels, as shares of all samples."""
    rows = [roles.outputs[output], *roles.electric, *roles.inputs, *roles.remotes]
    shares = fault_shares[:, rows]
    dead_limits = np.where(np.isin(rows, roles.remotes), MAX_DEAD_REMOTE, _MAX_DEAD)
    return flags_where(
        gap=shares[MISSING].max() > 0,
        clipped=shares[CLIPPED].max() > _MAX_CLIPPED,
        dead_channel=(shares[MISSING] + shares[STUCK] > dead_limits).any(),
    )


def judge_band(
    identity: tuple[float, str, str],
    transfer: BandTransfer | None,
    roles: Roles,
    known_flags: Sequence[set[Flag]],
    max_bias: float,
) -> Iterator[Measurement]:
    """`identity` is the frequency in Hz, the label and the method. `known_flags` are by output."""
    for output, (elements, known) in enumerate(zip(roles.elements, known_flags, strict=True)):
        if transfer is None or not transfer.has_error_bar[output]:
            yield from (
                Measurement(*identity, each, flags=frozenset({*known, Flag.SETTLING})) for each in elements
            )
            continue
        flags = frozenset(known | _output_flags(transfer, roles, output, max_bias))
        coherence = float(transfer.coherence[output])
        for element, value, std in zip(elements, transfer.values[output], transfer.std[output], strict=True):
            measured = Measurement(*identity, element, complex(value), float(std), coherence, flags)
            yield replace(measured, value=None, std=None) if flags & _WITHHOLDING else measured


def _output_flags(transfer: BandTransfer, roles: Roles, output: int, max_bias: float) -> set[Flag]:
    def signal_flags(row: int) -> set[Flag]:
        error, size = transfer.std[row].max(), np.linalg.norm(transfer.values[row])
        if not error < _HOPELESS_ERROR * size:
            return {Flag.NO_SIGNAL}
        may_be_biased = not roles.remotes and transfer.bias_limit[row] > max_bias
        return flags_where(low_coherence=may_be_biased or error > _LOOSE_ERROR * size)

    if transfer.condition[output] < _MIN_CONDITION:
        return {Flag.ILL_CONDITIONED}
    if roles.outputs[output] in roles.electric or not roles.electric:
        return signal_flags(output)
    # Over a layered earth hz is all noise and the tipper is zero. Only E can show that H holds signal.
    has_no_good_row = all(map(signal_flags, range(len(roles.electric))))
    return flags_where(low_coherence=has_no_good_row or transfer.std[output].max() > _LOOSE_ERROR)
