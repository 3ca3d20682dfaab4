"""The integrity gate: which baseband samples may count (after Nichols & Telford 1982)."""

from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.dsp.carriers.frames import FRAME_LENGTH
from rhophi.dsp.common.matrices import cross_products, squared_magnitude, whitener
from rhophi.dsp.common.raw_faults import CellFaults

JUMP_LIMIT = 4.5  # times the median step between samples
_FAULT_GUARD = 4  # baseband samples closed on each side of a raw fault
_MIN_OPEN_SHARE = 0.25
_MAX_CLIPPED_SHARE = 0.3  # beyond this, clipping is the signal's own and not a stray spike's
_EDGE_LENGTH = 12

_RISE = np.sin(np.pi / 2 * (np.arange(_EDGE_LENGTH) + 0.5) / _EDGE_LENGTH) ** 2
TAPER = np.concatenate([_RISE, np.ones(FRAME_LENGTH - 2 * _EDGE_LENGTH), _RISE[::-1]]).astype(np.float32)
OPEN_EXPOSURE = float(np.mean(TAPER**2))


@dataclass(frozen=True)
class Screening:
    """Which of one frame's samples the raw faults leave usable."""

    usable: Booleans | None  # for each baseband sample; None if too few are
    clipped: Booleans  # for each channel: clipping that the gate cannot cut out
    dead: Booleans  # for each channel
    silent: Booleans  # for each baseband sample: every horizontal channel is flat


def screen(faults: CellFaults, horizontal_count: int) -> Screening:
    """Only the horizontal channels, which come first, close the gate: a faulty hz spoils the tipper alone."""
    flat, clipped = faults.flat, faults.clipped
    horizontal = np.arange(len(flat)) < horizontal_count
    silent = np.asarray(flat[horizontal].all(axis=0))
    dead = np.asarray(flat.all(axis=1) & ~silent.all())
    dead[~horizontal] = (flat[~horizontal] & ~silent).any(axis=1)
    overloaded = _widen(clipped, _FAULT_GUARD).mean(axis=1) > _MAX_CLIPPED_SHARE
    closed = flat[horizontal & ~dead].any(axis=0) | clipped[horizontal & ~overloaded].any(axis=0)
    usable = ~_widen(closed, _FAULT_GUARD)
    return Screening(usable if usable.mean() >= _MIN_OPEN_SHARE else None, overloaded, dead, silent)


def outlier_limit(channel_count: int) -> float:
    """Of the squared distance. Gaussian noise stays below it in all but 1 of 10,000 samples."""
    return 2 * channel_count + 8


def gate_weights(baseband: Complexes, usable: Booleans) -> Floats:
    """Carriers x samples, from 0 to 1, with soft edges so that neighbours are not smeared into the band.

    A sample is rejected by its Mahalanobis distance. A spike on E or H alone lies off the signal's line
    in channel space, so it stands out against the noise even when it is far weaker than the carrier.
    Each frame is tested by itself, so a spike cannot affect later ones.
    """
    # One pass over all rows at once; the step from one row's end to the next row's start is dropped.
    flat, steps = baseband.reshape(-1), np.empty(baseband.shape, dtype=np.float32)
    np.abs(flat[1:] - flat[:-1], out=steps.reshape(-1)[1:])
    steps[..., 0] = 0
    some_steps = steps.take(np.flatnonzero(usable[1:])[::4] + 1, axis=-1)
    typical = np.sort(some_steps)[..., some_steps.shape[-1] // 2, None]
    jumps = np.asarray((steps > JUMP_LIMIT * typical).any(axis=1))
    calm = usable & ~_widen(jumps, 1)

    shares = (calm / np.maximum(calm.sum(axis=1, keepdims=True), 1)).astype(np.float32)
    covariance = cross_products(baseband, shares)
    whitened = whitener(covariance, covariance).astype(np.complex64) @ baseband
    outlying = ~(squared_magnitude(whitened).sum(axis=1) <= outlier_limit(baseband.shape[1]))  # or overflowed

    opened = (usable & ~_widen(outlying, 1)).astype(np.float32)
    softened = opened.copy()
    softened[:, 1:-1] *= (opened[:, :-2] + opened[:, 2:]) / 2
    return np.asarray(softened * TAPER)


def _widen(marks: Booleans, reach: int) -> Booleans:
    widened = marks.copy()
    if marks.any():
        for shift in range(1, reach + 1):
            widened[..., shift:] |= marks[..., :-shift]
            widened[..., :-shift] |= marks[..., shift:]
    return widened
