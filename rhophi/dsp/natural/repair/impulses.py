"""Which impulses are the natural field's own, and which come from a machine or a fault."""

import numpy as np

from rhophi.core.arrays import Booleans, Floats, Integers
from rhophi.dsp.common.matrices import regular
from rhophi.dsp.common.runs import find_runs, in_any, mark_runs, run_indices
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.repair.hum_fill import mains_lag
from rhophi.dsp.natural.repair.whitener import MEMORY, UNEVEN_POSITIONS

MAX_HOLE = 2 * MEMORY  # outliers closer than this are one event
OUTLIER_SIGMAS = 7.0

_COMPANION_SIGMAS = 3.5  # an event shows in the other field too when it reaches this there
_LAGS = np.arange(-2, 4)
# Shares of E's energy. The phase of a near source is 45 degrees from that of uniform ground, which leaves at
# least a half unexplained.
_MAX_UNEXPLAINED, _STRICT_UNEXPLAINED = 0.5, 1 / 3
_CLEAR_UNEXPLAINED = 0.25  # quiet samples that fit better than this show the ground's filter by themselves
_QUIET_WEIGHT = 3.0  # in events, where they do not

_MAX_COMPARED = 128  # the loudest events of a frame
_MAX_UNLIKENESS = 1 / 3  # as between two pulses of which one has twice the energy
_MIN_TRAIN = 4
_MAX_JITTER = 0.1  # of the interval. One in 14 intervals between random events is so near their median
_MIN_REGULAR = 0.7  # of the intervals


def foreign_samples(residual: Floats, loud: Booleans, roles: Roles, hum_rate_hz: float | None) -> Booleans:
    """The `loud` samples of the whitened channels, less those of sferics and sudden impulses.

    In these E follows H through one short filter, which is that of the quiet samples too.
    """
    length, rows = residual.shape[1], roles.outputs + roles.inputs
    in_some = in_any(loud[rows])
    starts, ends = find_runs(in_some, MAX_HOLE)
    starts, ends = np.maximum(starts - 2, 0), np.minimum(ends + MEMORY, length)
    indices, offsets = _event_indices(starts, ends)
    events = residual.take(indices, axis=1)[rows]
    shows = np.maximum.reduceat(np.abs(events), offsets, axis=1) > _COMPANION_SIGMAS
    in_train = _in_pulse_train(events, offsets, starts)
    natural = in_any(shows[: len(roles.electric)]) & in_any(shows[len(roles.outputs) :]) & ~in_train
    if natural.any():
        natural[natural] = _e_follows_h(residual, starts[natural], ends[natural], roles, hum_rate_hz)
    foreign = loud & ~mark_runs(starts[natural], ends[natural], length)
    for row, own in zip(rows, shows & in_train, strict=True):
        if own.any():  # a known pulse is taken out where it is faint too
            foreign[row] |= in_some & mark_runs(starts[own], ends[own], length)
    return foreign


def _in_pulse_train(events: Floats, offsets: Integers, starts: Integers) -> Booleans:
    """A fence or a rectifier repeats one pulse at a steady pace; lightning does neither.

    Pulses are compared by the products of their channels, which hold their size and polarization and do not
    depend on where the samples fell.
    """
    in_train = np.zeros(len(starts), dtype=bool)
    if len(starts) < _MIN_TRAIN:
        return in_train
    products = np.add.reduceat(events[:, None] * events, offsets, axis=-1)
    chosen = np.sort(np.argsort(np.trace(products))[-_MAX_COMPARED:])
    products = products[..., chosen]
    energies = np.einsum("iie->ie", products) + OUTLIER_SIGMAS**2
    sizes = np.sqrt(energies[:, :, None] + energies[:, None])
    unlikeness = np.abs(products[..., None] - products[:, :, None]) / (sizes[:, None] * sizes)
    alike = unlikeness.max(axis=(0, 1)) < _MAX_UNLIKENESS
    for members in (chosen[each] for each in alike[alike.sum(axis=1) >= _MIN_TRAIN]):
        if not in_train[members].all() and _is_regular(starts[members]):
            in_train[members] = True
    return in_train


def _is_regular(times: Integers) -> bool:
    """From each event to the next, or to the next but one, as when a current is switched on and off."""
    for stride in (1, 2):
        intervals = times[stride:] - times[:-stride]
        usual = np.sort(intervals)[len(intervals) // 2]
        regular_count = np.count_nonzero(np.abs(intervals - usual) <= _MAX_JITTER * usual)
        if regular_count >= max(stride * (_MIN_TRAIN - 1), _MIN_REGULAR * len(intervals)):
            return True
    return False


def _e_follows_h(
    residual: Floats, starts: Integers, ends: Integers, roles: Roles, hum_rate_hz: float | None
) -> Booleans:
    indices, offsets = _event_indices(starts, ends)
    outputs, inputs = _outputs_and_inputs(residual, indices, roles)
    output_energy = np.add.reduceat((outputs**2).sum(axis=0), offsets)
    quiet_outputs, quiet_inputs = _quiet_samples(residual, roles, hum_rate_hz)
    normal, right = quiet_inputs @ quiet_inputs.T, quiet_inputs @ quiet_outputs.T
    taps, limit = np.linalg.solve(regular(normal, 1e-6), right), _STRICT_UNEXPLAINED
    if not np.sum((quiet_outputs - taps.T @ quiet_inputs) ** 2) < _CLEAR_UNEXPLAINED * np.sum(
        quiet_outputs**2
    ):
        # The events must agree among themselves. A lone glitch fits some filter, so quiet samples count too.
        energy = output_energy + np.add.reduceat((inputs**2).sum(axis=0), offsets) / len(_LAGS)
        weighted = inputs / np.repeat(energy, ends - starts)
        weight = 0.0 if hum_rate_hz else _QUIET_WEIGHT / (4 * len(UNEVEN_POSITIONS))
        normal, right = weighted @ inputs.T + weight * normal, weighted @ outputs.T + weight * right
        taps, limit = np.linalg.solve(regular(normal, 1e-6), right), _MAX_UNEXPLAINED
    unexplained = np.add.reduceat(((outputs - taps.T @ inputs) ** 2).sum(axis=0), offsets)
    return np.asarray(unexplained < limit * output_energy)


def _quiet_samples(residual: Floats, roles: Roles, hum_rate_hz: float | None) -> tuple[Floats, Floats]:
    """As `_outputs_and_inputs`. A comb takes out hum. It is alike in E and H, and keeps their filter."""
    lag = mains_lag(hum_rate_hz) if hum_rate_hz else 0
    points = lag + (UNEVEN_POSITIONS * max(residual.shape[1] - 2 * lag, 0)).astype(int)
    both = np.concatenate(_outputs_and_inputs(residual, points, roles))
    if lag:
        for shift in (-lag, lag):
            both -= np.concatenate(_outputs_and_inputs(residual, points + shift, roles)) / 2
    both = both[:, np.abs(both).max(axis=0) < OUTLIER_SIGMAS]
    return both[: len(roles.electric)], both[len(roles.electric) :]


def _event_indices(starts: Integers, ends: Integers) -> tuple[Integers, Integers]:
    """The samples of all events in a row, and where in that row each event begins."""
    return run_indices(starts, ends), np.cumsum(ends - starts) - (ends - starts)


def _outputs_and_inputs(residual: Floats, indices: Integers, roles: Roles) -> tuple[Floats, Floats]:
    """E at these samples, and H at each lag from them."""
    outputs = [residual[row].take(indices, mode="clip") for row in roles.electric]
    inputs = [residual[row].take(indices - _LAGS[:, None], mode="clip") for row in roles.inputs]
    return np.array(outputs, float), np.concatenate(inputs).astype(float)
