"""Locked windows of one frequency and one source, summed in a bounded number of batches."""

from dataclasses import dataclass, replace

import numpy as np

from rhophi.core.arrays import Complexes, Floats, Integers
from rhophi.dsp.common.jackknife import effective_count
from rhophi.dsp.controlled.lock import OVERLAP_VARIANCE, Lock

_MAX_BATCHES = 64
_SAME_SOURCE_SHARE = 0.015
_SAME_SOURCE_SCORE = 8.0


@dataclass(frozen=True)
class Stack:
    """The first three fields have an entry for each batch. All but `counts` are weighted sums."""

    counts: Integers  # windows in each batch
    weights: Floats  # of each batch
    lines: Complexes  # batches x harmonics x channels
    products: Complexes  # harmonics x channels x channels
    pairs: Complexes  # of sidebands: sets x channels
    pair_power: Floats  # the sum of the squares of their weighted terms
    floor: Floats  # harmonics x channels
    hum: Floats
    clipped: Floats  # channels
    dead: Floats

    @classmethod
    def of(cls, lock: Lock, part: slice) -> "Stack":
        windows, weights, aligned = lock.windows[part], lock.weights[part], lock.aligned[part]
        lines = aligned * weights[:, None, None]
        pairs = lock.pairs[part] * weights[:, None, None]
        sums = (windows.floor, windows.hum, windows.clipped, windows.dead)
        return cls(
            np.ones(len(weights), dtype=int),
            weights,
            lines,
            np.einsum("whi,whj->hij", lines, aligned.conj()),
            pairs.sum(axis=0),
            (np.abs(pairs) ** 2).sum(axis=0),
            *(np.tensordot(weights, each, 1) for each in sums),
        )._coarsened()

    @property
    def batch_count(self) -> float:
        """Allowing for their unequal weights."""
        return float(effective_count(self.weights))

    def replicas(self) -> Complexes:
        """The mean, then the mean with each batch left out, spread wider for the windows' overlap."""
        total, weight = self.lines.sum(axis=0), self.weights.sum()
        others = np.maximum(weight - self.weights, 1e-9 * weight)[:, None, None]
        shifts = (self.weights[:, None, None] * total / weight - self.lines) / others
        unseen = OVERLAP_VARIANCE / (1 + (OVERLAP_VARIANCE - 1) * (1 - 1 / self.counts.mean()))
        return np.asarray(total / weight + np.concatenate([shifts[:1] * 0, shifts * np.sqrt(unseen)]))

    def noise_power(self) -> Floats:
        """Harmonics x channels: the mean |error|^2 of the stacked lines that the floor predicts."""
        return np.asarray(OVERLAP_VARIANCE * self.floor / self.weights.sum() / self._window_count())

    def turn_to_match(self, lock: Lock, same_field: Floats) -> float | None:
        """The phase that turns the lock's fundamental onto this one, or None for another source."""
        weight = self.weights.sum()
        own = self.lines[:, 0].sum(axis=0) / weight
        scale = np.abs(lock.fundamental) ** 2 @ (1 / lock.variance) / (np.abs(own) ** 2 @ (1 / lock.variance))
        scatter = lock.variance + _SAME_SOURCE_SHARE**2 / 4 * np.abs(lock.fundamental) ** 2 @ same_field
        scatter = scatter + scale * self.noise_power()[0]
        factor = np.vdot(own, lock.fundamental / scatter) / np.vdot(own, own / scatter)
        misfit = (np.abs(lock.fundamental - factor * own) ** 2 / scatter).sum()
        return float(-np.angle(factor)) if misfit < _SAME_SOURCE_SCORE * len(own) else None

    def joined(self, later: "Stack", turns_rad: Floats) -> "Stack":
        """`turns_rad` is for each of the later stack's harmonics."""
        later = replace(
            later,
            lines=later.lines * np.exp(1j * turns_rad)[:, None],
            pairs=later.pairs * np.exp(2j * turns_rad[0]),
        )
        pairs = list(zip(vars(self).values(), vars(later).values(), strict=True))
        return Stack(*map(np.concatenate, pairs[:3]), *(a + b for a, b in pairs[3:]))._coarsened()

    def _window_count(self) -> float:
        return float(1 / ((self.weights / self.weights.sum()) ** 2 / self.counts).sum())

    def _coarsened(self) -> "Stack":
        if len(self.counts) <= _MAX_BATCHES:
            return self
        batch = (np.cumsum(self.counts) - self.counts / 2) * (_MAX_BATCHES // 2) // self.counts.sum()
        starts = np.flatnonzero(np.diff(batch, prepend=-1))
        counts, weights, lines = (
            np.add.reduceat(each, starts) for each in (self.counts, self.weights, self.lines)
        )
        return replace(self, counts=counts, weights=weights, lines=lines)
