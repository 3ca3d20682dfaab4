"""The cascade's repair stage: it bridges faults and outliers before decimation spreads them."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.dsp.common.bands import power_of_two_from
from rhophi.dsp.common.cascade import Stretch, join, no_samples
from rhophi.dsp.common.mains import MAINS_HZ
from rhophi.dsp.common.raw_faults import FAULT_KINDS, find_faults
from rhophi.dsp.common.runs import find_runs, in_any, widen
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.repair.bridges import NOISE_DEPTH, mend
from rhophi.dsp.natural.repair.impulses import MAX_HOLE
from rhophi.dsp.natural.repair.jumps import find_jumps, jump_products
from rhophi.dsp.natural.repair.lines import (
    MAX_LINE_RATE_HZ,
    MIN_NOTCH_RATE_HZ,
    MIN_NOTCH_S,
    FineSpectrum,
    notched,
)
from rhophi.dsp.natural.repair.outliers import find_outliers
from rhophi.dsp.natural.repair.straight_lines import bridge
from rhophi.dsp.natural.repair.whitener import Whitener, first_difference, fit_whitener

MADE_UP = 0.5  # the damage from which a sample no longer counts as measured

_SINGLE_PRECISION_FROM_HZ = 1000.0  # for speed; slower streams may carry large offsets, and keep double
_FRAME_S = 20.0
_SHORT_FRAME, _LONG_FRAME = 8192, 131072  # samples; but a frame is never under a second
_MARGIN = 32  # samples on both sides of a frame that are looked at, but handed on with another frame


@dataclass(frozen=True, kw_only=True)
class RepairedFrame(Stretch):
    steps: Stretch  # the first difference of the samples
    whitener: Whitener
    gaps: list[tuple[float, float]]  # the start and end of each bridged gap, from the frame's first sample
    may_hum: bool


class Repairer:
    """Works in frames that depend on the samples alone, so no later stage depends on the block sizes."""

    def __init__(self, roles: Roles, rate_hz: float, clip_levels: Floats | None) -> None:
        """Only the raw level has `clip_levels`, and is searched for faults."""
        self._roles = roles
        self._clip_levels = clip_levels
        self._rate_hz = rate_hz
        self._may_hum = rate_hz > min(MAINS_HZ)
        self._hum_rate_hz = rate_hz if self._may_hum else None
        self._frame_length = power_of_two_from(
            max(_SHORT_FRAME, min(_FRAME_S * rate_hz, _LONG_FRAME), rate_hz)
        )
        self._history = no_samples(len(roles.names))
        self._waiting: list[Stretch] = []
        self._waiting_length = 0
        self._handed_count = 0  # since the last restart, from which `gaps` are counted too
        self.gaps: tuple[tuple[float, float], ...] = ()  # bridged, and not yet handed on
        self.sample_count = 0
        self.fault_counts = np.zeros((len(FAULT_KINDS), len(roles.names)), dtype=np.int64)
        self.outlier_count = 0
        self.jump_products: Floats = np.zeros((len(roles.names), len(roles.names)))
        self.spectrum = FineSpectrum(rate_hz)  # of what is handed on
        self._unnotched = self.spectrum
        self._offsets: Floats | None = None  # the sum of the steps that were taken out
        self.bridge_noise: Floats = np.zeros((NOISE_DEPTH, len(roles.names)))  # as `mend` gives it

    @property
    def fed_count(self) -> int:
        return self._handed_count + self._waiting_length

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin._waiting = list(self._waiting)
        return twin

    def feed(self, stretch: Stretch) -> Iterator[RepairedFrame]:
        position = 0
        while position < stretch.length:
            piece = stretch.cut(position, position + self._frame_length - self._waiting_length)
            position += piece.length
            self._waiting.append(piece)
            self._waiting_length += piece.length
            if self._waiting_length == self._frame_length:
                yield self._repair(is_last=False)

    def finish(self) -> Iterator[RepairedFrame]:
        """Hand on what is left before a gap, and start afresh."""
        if self._waiting_length >= _MARGIN:
            yield self._repair(is_last=True)
        self._history = no_samples(len(self._roles.names))
        self._waiting, self._waiting_length, self._handed_count, self.gaps = [], 0, 0, ()

    def _repair(self, *, is_last: bool) -> RepairedFrame:
        frame = join(self._history, *self._waiting)
        if self._rate_hz < _SINGLE_PRECISION_FROM_HZ:
            frame = Stretch(frame.samples.astype(np.float64, copy=False), frame.damage)
        faults = None if self._clip_levels is None else find_faults(frame.samples, self._clip_levels)
        faulty = None if faults is None else in_any(faults)
        if faults is None and self.gaps and (missing := np.isnan(frame.samples)).any():
            faulty = missing
        samples = frame.samples if faulty is None else bridge(frame.samples, faulty)
        steps = first_difference(samples)
        whitener = fit_whitener(
            steps, _either(faulty, None if frame.damage is None else frame.damage > MADE_UP)
        )
        outliers = find_outliers(steps, whitener, self._roles, self._hum_rate_hz)

        bad = _either(faulty, outliers)
        repaired = frame
        if (quiet := self._without_railways(samples, steps, bad)) is not None:
            repaired, steps = Stretch(quiet, frame.damage), first_difference(quiet)
        if bad is not None:
            bridged, noise = mend(repaired.samples, bad, self._hum_rate_hz)
            self.bridge_noise = self.bridge_noise + noise
            steps = first_difference(bridged)
            damage = bad.astype(np.float32) if frame.damage is None else np.maximum(frame.damage, bad)
            repaired = Stretch(bridged, damage)
        start = self._history.length
        end = frame.length if is_last else _quiet_end(bad, frame.length)
        if faults is not None:
            self.fault_counts = self.fault_counts + faults[..., start:end].sum(axis=-1)
        if outliers is not None:
            self.outlier_count += len(find_runs(in_any(outliers[:, start:end]))[0])
        self._history = repaired.cut(max(0, end - _MARGIN), end)
        self._waiting, self._waiting_length = [frame.cut(end)], frame.length - end
        jumps = None
        if outliers is not None and self._rate_hz < _SINGLE_PRECISION_FROM_HZ:
            jumps = find_jumps(repaired.samples, outliers)
        if jumps is not None:
            moves = jump_products(repaired.samples, jumps, whitener.step_sigma)
            self.jump_products = self.jump_products + moves
        levelled = self._levelled(repaired.cut(start, end), None if jumps is None else jumps[:, start:end])
        return self._hand_on(levelled, steps[:, start:end], whitener)

    def _without_railways(self, samples: Floats, steps: Floats, bad: Booleans | None) -> Floats | None:
        """None where there is no such line. The frame's history has been notched already."""
        if not MIN_NOTCH_RATE_HZ < self._rate_hz <= MAX_LINE_RATE_HZ:
            return None
        start, rows = self._history.length, self._roles.electric + self._roles.inputs
        sound = np.ones(steps.shape[1], bool) if bad is None else ~widen(in_any(bad[rows]), 0, 1)
        sound[: start + 1] = False
        self._unnotched = self._unnotched.with_steps(steps * sound)
        centres_hz = self._unnotched.railways_hz(rows)
        if not centres_hz or steps.shape[1] < MIN_NOTCH_S * self._rate_hz:
            return None
        fresh = notched(samples, steps, sound, centres_hz, self._rate_hz)[:, start:]
        return np.hstack([samples[:, :start], fresh])

    def _levelled(self, repaired: Stretch, jumps: Floats | None) -> Stretch:
        offsets = self._offsets
        if jumps is not None:
            offsets = jumps.cumsum(axis=1) + (0 if offsets is None else offsets)
            self._offsets = offsets[:, -1:].copy()
        return repaired if offsets is None else Stretch(repaired.samples - offsets, repaired.damage)

    def _hand_on(self, repaired: Stretch, steps: Floats, whitener: Whitener) -> RepairedFrame:
        first = self._handed_count
        self._handed_count += repaired.length
        self.sample_count += repaired.length
        if self._rate_hz <= MAX_LINE_RATE_HZ:
            self.spectrum = self.spectrum.with_steps(steps)
        gaps = [(start - first, end - first) for start, end in self.gaps if start < self._handed_count]
        self.gaps = tuple(gap for gap in self.gaps if gap[1] + 1 > self._handed_count)
        samples, damage = repaired.samples, repaired.damage
        return RepairedFrame(
            samples, damage, steps=Stretch(steps, damage), whitener=whitener, gaps=gaps, may_hum=self._may_hum
        )


def _either(first: Booleans | None, second: Booleans | None) -> Booleans | None:
    if first is None or second is None:
        return second if first is None else first
    return first | second


def _quiet_end(bad: Booleans | None, length: int) -> int:
    """An event that is still going on waits for the next frame, where its far side is known."""
    end = length - _MARGIN
    if bad is None:
        return end
    starts, ends = find_runs(in_any(bad), MAX_HOLE)
    unfinished = starts[(ends > end - MAX_HOLE) & (starts > length // 2)]
    return int(min(end, *unfinished - 1)) if unfinished.size else end
