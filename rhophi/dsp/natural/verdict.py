"""From the bands' transfer functions to their measurements and flags, for every natural-source method."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.flags import CAUTIONS, Flag, flags_where
from rhophi.core.observation import SOUNDING_ELEMENTS
from rhophi.core.reading import Measurement
from rhophi.dsp.common.raw_faults import CLIPPED, MISSING, STUCK
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.transfer import BandTransfer
from rhophi.dsp.quality.bias import HARMLESS_BIAS, Bias, find_biases

MAX_DEAD_REMOTE = 0.5  # up to this share of the time, its windows are simply left out
# The bias of Z that noise in H may have caused in a value without a flag. Fourier's curve is held to 10 % of
# rho_a. The other methods are less precise and serve to check it, so they are held to 19 %.
STRICT_MAX_BIAS, LOOSE_MAX_BIAS = 0.05, 0.1
LOOSE_ERROR = 0.1  # of the size of the tensor's row; for a tipper, absolute

_HOPELESS_ERROR = 0.4
# The misfit of one pair also holds the other coil's signal, which turns the phase that the test rests on.
_MAX_PAIR_BIAS = 0.2
_COVERING_SIGMAS = 2.2  # a bias that earns no flag is still kept within this many errors
_WITHHOLDING = {Flag.NO_SIGNAL, Flag.ILL_CONDITIONED}
_MIN_CONDITION = 1e-4  # below it H has only one polarization
_MAX_CLIPPED, _MAX_DEAD = 1e-3, 0.1  # of a channel's samples

Row = list[Measurement]  # one output's elements in one band


@dataclass(frozen=True)
class Suspicion:
    """What speaks against one output in one band, besides its noise."""

    flags: set[Flag] = field(default_factory=set)
    doubts: Mapping[Flag, float] = field(default_factory=dict)  # as shares of the row; for a tipper, absolute
    has_lines: bool = False  # part of the signal is a machine's, and the other bands must vouch for it


@dataclass(frozen=True)
class BandFindings:
    """What a method has found in one band. The lists are by output."""

    identity: tuple[float, str, str]  # the frequency in Hz, the label and the method
    transfer: BandTransfer | None
    flags: Sequence[set[Flag]]
    suspicions: Sequence[Suspicion] = ()

    def suspicion(self, output: int) -> Suspicion:
        return self.suspicions[output] if self.suspicions else Suspicion()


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


def judge_curve(bands: Sequence[BandFindings], roles: Roles, max_bias: float) -> list[Measurement]:
    curves = [
        [_suspected(_measured(band, roles, output), band.suspicion(output)) for band in bands]
        for output in range(len(roles.outputs))
    ]
    electric_count = len(roles.electric)
    for output in range(electric_count or len(curves)):
        limits = [_limit(band, roles, output) for band in bands]
        curves[output] = with_bias_flags(curves[output], limits, max_bias, is_impedance=roles.is_impedance)
    if 0 < electric_count < len(curves):
        curves[-1] = [_tipper(rows[-1], rows[:-1]) for rows in zip(*curves, strict=True)]
    return [
        replace(each, value=None, std=None) if each.flags & _WITHHOLDING else each
        for rows in zip(*curves, strict=True)
        for row in rows
        for each in row
    ]


def with_bias_flags(
    rows: Sequence[Row], limits: Sequence[float], max_bias: float, *, is_impedance: bool = True
) -> list[Row]:
    """One output's rows. `limits` are the shares that noise in H can have taken from them."""
    biases = [Bias(each, each <= max_bias) for each in limits]
    if is_impedance and rows[0][0].element[0] == "z":
        principal = [next(each for each in row if each.element in SOUNDING_ELEMENTS) for row in rows]
        biases = find_biases(principal, limits)
    if len(rows[0]) == 1:
        pairs = zip(biases, limits, strict=True)
        biases = [
            bias._replace(is_usable=bias.is_usable and limit <= _MAX_PAIR_BIAS) for bias, limit in pairs
        ]
    return [
        _with_bias(row, bias, is_coherent=limit <= max_bias) if _has_value(row) else row
        for row, bias, limit in zip(rows, biases, limits, strict=True)
    ]


def _with_bias(row: Row, bias: Bias, *, is_coherent: bool) -> Row:
    if is_coherent and bias.is_usable:
        if bias.doubt <= HARMLESS_BIAS:
            return row
        least_std = bias.doubt * row_size(row) / _COVERING_SIGMAS
        return [replace(each, std=max(each.std or 0.0, least_std)) for each in row]
    if not is_coherent and not (bias.is_usable and row[0].flags <= CAUTIONS):
        return flagged(row, Flag.LOW_COHERENCE)
    is_shown_sound = bias.is_usable and bias.doubt <= STRICT_MAX_BIAS
    return flagged(widened(row, bias.doubt), *flags_where(possible_bias=not is_shown_sound))


def _has_value(row: Row) -> bool:
    return row[0].value is not None and not row[0].flags & _WITHHOLDING


def row_size(row: Row) -> float:
    """What the row's errors are measured against. A tipper may be zero, so for it that is 1."""
    return 1.0 if row[0].element[0] == "t" else math.hypot(*(abs(each.value or 0) for each in row))


def flagged(row: Row, *flags: Flag) -> Row:
    return [replace(each, flags=each.flags | set(flags)) for each in row]


def widened(row: Row, doubt: float) -> Row:
    """Twice the new errors cover `doubt`, a share of the row."""
    added = doubt * row_size(row) / 2
    return [each if each.std is None else replace(each, std=math.hypot(each.std, added)) for each in row]


def _measured(band: BandFindings, roles: Roles, output: int) -> Row:
    transfer, elements, known = band.transfer, roles.elements[output], band.flags[output]
    if transfer is None or not transfer.has_error_bar[output]:
        return [
            Measurement(*band.identity, each, flags=frozenset({*known, Flag.SETTLING})) for each in elements
        ]
    error, size = transfer.std[output].max(), np.linalg.norm(transfer.values[output])
    if transfer.condition[output] < _MIN_CONDITION:
        own = {Flag.ILL_CONDITIONED}
    elif roles.electric and roles.outputs[output] not in roles.electric:
        own = flags_where(low_coherence=error > LOOSE_ERROR)
    elif not error < _HOPELESS_ERROR * size:
        own = {Flag.NO_SIGNAL}
    else:
        own = flags_where(low_coherence=error > LOOSE_ERROR * size)
    coherence, flags = float(transfer.coherence[output]), frozenset(known | own)
    return [
        Measurement(*band.identity, element, complex(value), float(std), coherence, flags)
        for element, value, std in zip(elements, transfer.values[output], transfer.std[output], strict=True)
    ]


def _tipper(row: Row, impedances: Sequence[Row]) -> Row:
    """Over a layered earth hz is all noise and the tipper is zero. Only E can show that H holds signal."""
    heard = [each[0].flags for each in impedances if not each[0].flags & {Flag.LOW_COHERENCE, Flag.NO_SIGNAL}]
    if not _has_value(row):
        return row
    if not heard:
        return flagged(row, Flag.LOW_COHERENCE)
    if row[0].flags <= CAUTIONS and all(Flag.POSSIBLE_BIAS in each for each in heard):
        return [each.cautioned(Flag.POSSIBLE_BIAS, 2 * LOOSE_ERROR) for each in row]
    return row


def _suspected(row: Row, suspicion: Suspicion) -> Row:
    if row[0].value is None:
        return flagged(row, *suspicion.flags)
    for flag, doubt in suspicion.doubts.items():
        row = flagged(widened(row, doubt), flag)
    flags = suspicion.flags | flags_where(near_source=suspicion.has_lines)
    return flagged(row, *flags) if flags else row


def _limit(band: BandFindings, roles: Roles, output: int) -> float:
    if band.transfer is None or band.suspicion(output).has_lines:
        return 1.0
    return 0.0 if roles.remotes else float(band.transfer.allowed_bias[output])
