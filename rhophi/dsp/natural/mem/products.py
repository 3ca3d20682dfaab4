"""Lagged products of one cascade level: all that Burg's recursion needs of a stream of any length."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhophi.core.arrays import Floats
from rhophi.dsp.common.burg import fit_products
from rhophi.dsp.common.cascade import Stretch, join, no_samples
from rhophi.dsp.common.jackknife import Pieces
from rhophi.dsp.natural.estimator import LevelAnalysis
from rhophi.dsp.natural.notches import Notches
from rhophi.dsp.natural.repair.repairer import MADE_UP

MAX_ORDER = 24
HOP = 8  # samples whose products come from one snapshot, which is far cheaper than one for each

_SNAPSHOT_LENGTH = MAX_ORDER + HOP
_FULL_WEIGHT_POWER, _OUTLYING_POWER = 1.5, 4.0  # in medians of a snapshot's power
_SCREEN_PASSES = 2
_SCREEN_ORDER = 6
_SCREEN_SNAPSHOTS = 2048
_SNAPSHOTS_PER_COEFFICIENT = 3
_TINY = 1e-150


class LaggedProducts(LevelAnalysis):
    """Of the first differences, so that the model need not fit the red slope and the offsets."""

    def __init__(self, rows: list[int], rate_hz: float) -> None:
        self._waiting = no_samples(len(rows))
        self.notches = Notches(rows, rate_hz, every_line=True)
        self.pieces = Pieces(1)  # counts snapshots

    @property
    def sample_count(self) -> int:
        return self.pieces.count * HOP

    def feed(self, stretch: Stretch) -> None:
        self._add(self.notches.feed(stretch))

    def finish(self) -> None:
        self._add(self.notches.finish())
        self._waiting = no_samples(len(self._waiting.samples))

    def _add(self, stretch: Stretch) -> None:
        held = join(self._waiting, stretch)
        count = max(0, (held.length - 1 - _SNAPSHOT_LENGTH) // HOP + 1)
        self._waiting = held.cut(count * HOP)
        if not count:
            return
        made_up = (held.damage_or_zeros() > MADE_UP).any(axis=0)
        sound = ~sliding_window_view(made_up, _SNAPSHOT_LENGTH + 1)[::HOP].any(axis=1)
        steps = np.ascontiguousarray(np.diff(held.samples).T)
        # Snapshots x lags x channels, the newest sample first.
        snapshots = sliding_window_view(steps, _SNAPSHOT_LENGTH, axis=0)[::HOP, :, ::-1].mT[sound]
        if not len(snapshots):
            return
        rows = (snapshots * np.sqrt(_weights(snapshots))[:, None, None]).reshape(len(snapshots), -1)
        width = len(held.samples)
        shifts = [slice(lag * width, (lag + MAX_ORDER + 1) * width) for lag in range(HOP)]
        while len(rows):
            taken, rows = rows[: self.pieces.room], rows[self.pieces.room :]
            products = taken.T @ taken
            self.pieces.add(np.sum([products[each, each] for each in shifts], axis=0), len(taken))


def _weights(snapshots: Floats) -> Floats:
    """Lower for a snapshot with a large power, or a large error of prediction, in any channel."""
    weights = by_power = _by_loudness(snapshots)
    count, _, width = snapshots.shape
    if count >= _SNAPSHOTS_PER_COEFFICIENT * _SCREEN_ORDER * width:
        for _ in range(_SCREEN_PASSES):
            weights = np.minimum(by_power, _by_loudness(_prediction_errors(snapshots, weights)))
    return weights


def _prediction_errors(snapshots: Floats, weights: Floats) -> Floats:
    """Each channel's error when predicted from the past and the other channels, in arbitrary units."""
    stride = len(snapshots) // _SCREEN_SNAPSHOTS + 1
    some = snapshots[::stride, : _SCREEN_ORDER + 1] * np.sqrt(weights[::stride, None, None])
    some = some.reshape(len(some), -1)
    *_, model = fit_products(some.T @ some / len(some), snapshots.shape[-1], _SCREEN_ORDER)
    inverse = np.linalg.inv(model.root)
    taps = inverse.T @ inverse @ model.taps / model.scales
    newest = sliding_window_view(snapshots.reshape(len(snapshots), -1), taps[..., 0].size, axis=1)
    return np.asarray(newest[:, :: snapshots.shape[-1]] @ taps.mT.reshape(-1, snapshots.shape[-1]))


def _by_loudness(snapshots: Floats) -> Floats:
    """Inverse to the power, as least squares wants for uneven noise, and falling faster for an outlier."""
    power = np.einsum("slc,slc->sc", snapshots, snapshots)
    level = (power / np.maximum(np.median(power, axis=0), _TINY)).max(axis=1)
    return np.asarray(1 / np.maximum(level / _FULL_WEIGHT_POWER, 1) / np.maximum(level / _OUTLYING_POWER, 1))
