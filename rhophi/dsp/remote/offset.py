"""The constant offset that following the clocks leaves, and how well it is known.

A delay looks exactly like a phase that grows with frequency. Only trusted stamps, or an assumption about the
ground, can tell the two apart.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.dsp.remote.follower import WANDER
from rhophi.dsp.remote.resampling import ClockShift
from rhophi.dsp.remote.sites import SiteStream

# The phase at the highest good band that ground too shallow to show in the amplitudes may add.
MAGNETIC_ALLOWANCE_DEG = 3.0
ELECTRIC_ALLOWANCE_DEG = 10.0

_MIN_BANDS = 5
_MAX_BAND_ERROR = 0.05
_FIT_RANGE = 100.0  # the fit takes the bands within this factor of the highest
_CORNERS = np.logspace(-3, 0.25, 14)  # of the highest band's frequency
_RELAXATION_SIZE = 0.1
_SLOPE_CHANGE = 0.1
_CONSTANT_PHASE_RAD = 0.03
_DELAY_RAD = 10.0


@dataclass(frozen=True)
class Offset:
    """By how much the remote stamps are still ahead once the streams are aligned."""

    value_s: float
    error_s: float  # a limit, not a standard deviation
    basis: str  # stamps, magnetic or electric


def from_bare_stamps(local: SiteStream, remote: SiteStream, index: int, remote_anchor: float) -> Offset:
    """At this local index, with nothing followed: both clocks have run free since their first samples."""
    drift = local.rate_error * abs(index) + remote.rate_error * abs(index - remote_anchor)
    error_s = local.start_error_s + remote.start_error_s + drift / local.info.sample_rate_hz
    return Offset(0.0, error_s, "stamps")


def from_first_stamps(
    local: SiteStream, remote: SiteStream, remote_anchor: float, lines: Sequence[ClockShift]
) -> Offset:
    """Carries the first measured `lines` back to a stream's first sample, when its stamp was still right."""
    line = lines[0]
    if len(lines) > 1:
        distance = lines[-1].index - line.index
        drift_std = math.hypot(line.shift_std, lines[-1].shift_std) / distance
        line = replace(line, drift=(lines[-1].shift - line.shift) / distance, drift_std=drift_std)
    rate_hz, choices = local.info.sample_rate_hz, []
    for index in (0, round(remote_anchor)):
        carried = 3 * line.shift_std + (3 * line.drift_std + WANDER) * abs(index - line.index)
        error_s = from_bare_stamps(local, remote, index, remote_anchor).error_s + carried / rate_hz
        choices.append(Offset(-line.at(index) / rate_hz, error_s, "stamps"))
    return min(choices, key=lambda each: each.error_s)


def from_tensor(frequency_hz: Floats, tensors: Complexes, std: Floats, basis: str) -> Offset | None:
    """Fits the determinant's root with a minimum-phase ground and a delay. Frequencies rise.

    Over layers the amplitude fixes the phase, and a delay has no amplitude.
    """
    determinant = np.linalg.det(tensors)
    spread = np.sqrt(((std * np.abs(tensors[:, ::-1, ::-1])) ** 2).sum(axis=(1, 2)))
    error = spread / np.maximum(2 * np.abs(determinant), 1e-300)  # of the root's phase, and its log size
    good = (error < _MAX_BAND_ERROR) & (error > 0)
    if np.count_nonzero(good) < _MIN_BANDS:
        return None
    top_hz = frequency_hz[good][-1]
    good &= frequency_hz >= min(top_hz / _FIT_RANGE, frequency_hz[good][-_MIN_BANDS])
    share, determinant, error = frequency_hz[good] / top_hz, determinant[good], error[good]
    logs = (np.log(np.abs(determinant)) + 1j * np.unwrap(np.angle(determinant))) / 2

    # Each term is scaled to the size that is expected of it. The delay comes first.
    turns = 1j * share[:, None]
    terms = [_DELAY_RAD * turns, 100 + 0 * turns, _CONSTANT_PHASE_RAD * 1j + 0 * turns]
    terms.append(_RELAXATION_SIZE / (1 + turns / _CORNERS))
    if basis == "electric":
        terms += [np.log(turns), _SLOPE_CHANGE * np.log(1 + turns / _CORNERS)]
    design, wanted = np.hstack(terms) / error[:, None], logs / error
    covariance = np.linalg.inv((design.conj().T @ design).real + np.eye(design.shape[1]))
    sizes = covariance @ (design.conj().T @ wanted).real

    misfit_rad = max(((np.abs(wanted - design @ sizes) - 3) * error).max(), 0)
    doubt_rad = (
        2 * _DELAY_RAD * math.sqrt(covariance[0, 0]) + abs(_CONSTANT_PHASE_RAD * sizes[2]) + 3 * misfit_rad
    )
    allowance_deg = MAGNETIC_ALLOWANCE_DEG if basis == "magnetic" else ELECTRIC_ALLOWANCE_DEG
    omega = 2 * np.pi * top_hz
    error_rad = math.radians(allowance_deg) + doubt_rad
    return Offset(float(_DELAY_RAD * sizes[0] / omega), float(error_rad / omega), basis)


def choose(stamps: Offset, signals: Offset | None) -> tuple[Offset, bool | None]:
    """The better known, and whether they agree. If they do not, one is wrong, and more often the stamps."""
    if signals is None:
        return stamps, None
    if abs(signals.value_s - stamps.value_s) > signals.error_s + stamps.error_s:
        return replace(signals, error_s=2 * signals.error_s), False
    return min(stamps, signals, key=lambda each: each.error_s), True
