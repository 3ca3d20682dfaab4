"""The stretches of windows in which the transmitter did not change."""

import math
from collections.abc import Iterator

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.dsp.common.runs import find_runs, long_runs, mark_runs
from rhophi.dsp.controlled.tuning import SourceTuning
from rhophi.dsp.controlled.windows import TINY_POWER, CycleWindows

MIN_WINDOWS = 4

_STEADY_SHARE = 0.02  # of the field: what the channels may scatter by besides noise
_CURRENT_PLAY = 0.3  # of the power: a transmitter's current sags, and that changes no ratio
_CHANGE_SCORE = 10.0  # times what noise gives on average
_GUARD_WINDOWS = 2  # an instant lies in two windows, and a cut may fall on either side of both
_SPANS = (2, 8, 1 << 16)
_USUAL_FLOOR_RANGE = 5.0
_SWAMPED_WEIGHT = 0.05
_SWAMPED_WINDOWS = 6  # longer than a few spikes last
_RIVAL_SHARES = {True: 0.15, False: 3.0}  # an odd harmonic is like its neighbours, an even one far weaker


def steady_stretches(windows: CycleWindows, tuning: SourceTuning, same_field: Floats) -> Iterator[slice]:
    """In order of time. `same_field` is 1 for each pair of channels that share a unit, and else 0."""
    power, floor = np.abs(windows.lines[:, 0]) ** 2, windows.floor[:, 0]
    # Anything shorter than three windows is a spike.
    outranked = is_outranked(tuning, power, windows.rivals - 5 * floor[:, None, None], floor)
    excluded = windows.missing.any(axis=1) | _lasting(outranked, 3)
    for start, end in _runs(~excluded):
        yield from _split(windows, start, end, same_field)


def is_outranked(tuning: SourceTuning, power: Floats, rivals: Floats, floor: Floats) -> Booleans:
    """Whether the fundamental is a harmonic of a lower square wave. Any leading axes are kept."""
    shares = np.array([_RIVAL_SHARES[rival.is_odd] for rival in tuning.rivals])
    below, above = np.moveaxis((rivals / floor[..., None, None, :]).sum(axis=-1), -1, 0)
    # Hum may lie on one of the two neighbouring harmonics, so both must be present.
    return np.asarray(
        (np.minimum(below, 4 * above) > shares * (power / floor).sum(axis=-1)[..., None]).any(-1)
    )


def _split(windows: CycleWindows, start: int, end: int, same_field: Floats) -> Iterator[slice]:
    if end - start < MIN_WINDOWS:
        return
    lines, floor = windows.lines[start:end, 0], windows.floor[start:end, 0]
    slack = _STEADY_SHARE**2 * np.abs(lines) ** 2 @ same_field
    scatter = 1.5 * np.quantile(floor, 0.3, axis=0) + np.quantile(slack, 0.75, axis=0) + TINY_POWER
    weights = np.minimum(1.0, _USUAL_FLOOR_RANGE * ((scatter + slack) / floor).min(axis=1))

    swamped = _lasting(weights < _SWAMPED_WEIGHT, _SWAMPED_WINDOWS)
    swamped[[0, -1]] |= weights[[0, -1]] < _SWAMPED_WEIGHT
    if swamped.any():
        parts = _runs(~swamped)
    else:
        whitened = lines / np.sqrt(scatter)
        cut, guard = _strongest_change(whitened[:, :, None] * whitened[:, None].conj(), weights**2)
        if not guard:
            yield slice(start, end)
            return
        parts = [(0, cut - guard), (cut + guard, end - start)]
    for first, last in parts:
        yield from _split(windows, start + first, start + last, same_field)


def _strongest_change(products: Floats, weights: Floats) -> tuple[int, int]:
    """The window at which the fields' products change most, and how many to drop on each side, or 0."""
    count, channel_count = products.shape[:2]
    features = np.column_stack([np.ones(count), np.einsum("wcc->w", products).real])
    features = np.column_stack([features, products.reshape(count, -1).view(float)])
    sums = np.cumsum(np.vstack([features[:1] * 0, features * (weights[:, None] + 1e-9)]), axis=0)
    cuts, spans = np.arange(1, count), np.array(_SPANS)[:, None]
    before = sums[cuts] - sums[np.maximum(cuts - spans, 0)]
    after = sums[np.minimum(cuts + spans, count)] - sums[cuts]
    step = ((before[..., 2:] / before[..., :1] - after[..., 2:] / after[..., :1]) ** 2).sum(axis=-1)
    power = (before[..., 1] + after[..., 1]) / (before[..., 0] + after[..., 0])
    power_step = before[..., 1] / before[..., 0] - after[..., 1] / after[..., 0]
    step -= np.minimum(np.abs(power_step), _CURRENT_PLAY * np.maximum(power - channel_count, 0)) ** 2
    contrast = step / (channel_count * np.maximum(2 * power - channel_count, channel_count))
    scores = contrast / (1 / before[..., 0] + 1 / after[..., 0])
    best = np.unravel_index(scores.argmax(), scores.shape)
    if scores[best] < _CHANGE_SCORE:
        return 0, 0
    # A faint change cannot be placed exactly.
    return int(cuts[best[1]]), _GUARD_WINDOWS + math.floor(4 / contrast[best])


def _runs(marked: Booleans) -> list[tuple[int, int]]:
    starts, ends = find_runs(marked)
    return list(zip(starts.tolist(), ends.tolist(), strict=True))


def _lasting(marked: Booleans, count: int) -> Booleans:
    """The marks that come `count` or more in a row, and the windows that overlap them."""
    starts, ends = long_runs(marked, count)
    return mark_runs(starts - _GUARD_WINDOWS, ends + _GUARD_WINDOWS, len(marked))
