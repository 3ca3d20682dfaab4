"""Follows the remote clock from span to span: by the signals where they allow it, else by the stamps."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.stream import Block
from rhophi.dsp.remote.matching import MatchWindows, Transfer
from rhophi.dsp.remote.resampling import ClockShift, RemoteView
from rhophi.dsp.remote.search import Lag, find_lag
from rhophi.dsp.remote.sites import ELECTRIC, MAGNETIC, Pair, SiteStream

WANDER = 0.5e-6  # by which the two clocks' ratio may have changed unseen

_WINDOWS_PER_SPAN = 16
_MIN_WINDOWS = 4
_TOP_CYCLES = 0.38  # of the slower rate
_MIN_DRIFT_REACH = 100e-6
_SETTLED_SHIFT = 0.02  # samples
_STAMPS_HOLD_CYCLES = 0.15
_MAX_COASTING_SHIFT = 0.1  # samples


@dataclass(frozen=True)
class Placed:
    line: ClockShift
    is_locked: bool  # by the signals; otherwise the stamps were taken as they are
    is_measured: bool  # False where the last line was only carried on


@dataclass(frozen=True)
class _Span:
    block: Block  # the local channels that are compared
    remote: RemoteView

    @property
    def middle(self) -> float:
        return self.block.start_index + self.block.length / 2


class Follower:
    def __init__(self, local: SiteStream, remote: SiteStream, span_length: int) -> None:
        self._local, self._remote = local, remote
        coils = tuple(name for name in MAGNETIC if name in local.calibration.names)
        self._names = ELECTRIC if len(coils) < 2 and local.has(ELECTRIC) else coils
        self._window_length = span_length // _WINDOWS_PER_SPAN
        self._top_cycles = _TOP_CYCLES * min(1.0, remote.info.sample_rate_hz / local.info.sample_rate_hz)
        self._drift_reach = max(_MIN_DRIFT_REACH, 1.5 * (local.rate_error + remote.rate_error))
        self._known: Transfer | None = None
        self._stamps_hold = False  # both converters are steered, and the signals have confirmed the stamps
        self._last: ClockShift | None = None  # the last measured, once locked
        self._last_anchor = 0.0
        self._station = remote.station
        self.has_moved = False

    def expected(self, remote: RemoteView, index: float) -> ClockShift:
        """A new run has a new first stamp, but the same crystal."""
        if self._last is None:
            return ClockShift(index, 0.0)
        shift = self._last.at(index) if remote.anchor_index == self._last_anchor else 0.0
        return replace(self._last, index=index, shift=shift)

    def place(self, local: Block, remote: RemoteView, reach: int, *, continues: bool) -> Placed | None:
        """`continues` says that neither stream has a break since the last span that was placed."""
        rows = [self._local.calibration.row(name) for name in self._names]
        span = _Span(Block(local.start_index, local.samples[rows]), remote)
        expected = self.expected(remote, span.middle)
        if local.length < _MIN_WINDOWS * self._window_length:
            # A logger's burst may be too short to match. Where GPS stamps both sites, it need not be.
            if self._last is None and self._local.info.gps_timed and self._remote.info.gps_timed:
                return Placed(expected, False, False)
            return self._carried_on(expected, continues)
        found = self._refine(span, expected, self._known) if self._last else None
        if found is None and not self._stamps_hold:
            found = self._acquire(span, expected, reach)
        if found is None:
            if self._last is not None:
                return self._carried_on(expected, continues)
            transfer = self._windows(span, expected).transfer
            return Placed(expected, False, False) if self._learn(transfer, remote) else None
        line, transfer = found
        if self._last is None:
            self._known, self._station = None, remote.stretch.site.station
        if not self._learn(transfer, remote):
            return None
        self._last, self._last_anchor = self._steadied(line, continues), remote.anchor_index
        return Placed(self._last, True, True)

    def _carried_on(self, expected: ClockShift, continues: bool) -> Placed | None:
        last = self._last
        if not continues:
            return None
        if last is None:
            return Placed(expected, False, False)
        doubt = (last.drift_std + WANDER) * (expected.index - last.index)
        return Placed(expected, True, False) if doubt < _MAX_COASTING_SHIFT + 5 * last.shift_std else None

    def _learn(self, transfer: Transfer, remote: RemoteView) -> bool:
        """A restarted daemon takes the next station name, so a new name alone does not show a move."""
        station = remote.stretch.site.station
        self.has_moved = station != self._station and not (self._known and self._known.is_like(transfer))
        if not self.has_moved:
            self._known, self._station = transfer.plus(self._known), station
        return not self.has_moved

    def _steadied(self, line: ClockShift, continues: bool) -> ClockShift:
        """Two spans' shifts give the drift far better than one span does, unless samples slipped."""
        last = self._last
        if last is None or not continues:
            return line
        distance = line.index - last.index
        drift = (line.shift - last.shift) / distance
        std = math.hypot(line.shift_std, last.shift_std) / distance
        agrees = abs(drift - line.drift) < 4 * math.hypot(line.drift_std, std)
        return replace(line, drift=drift, drift_std=std) if agrees else line

    def _acquire(self, span: _Span, line: ClockShift, reach: int) -> tuple[ClockShift, Transfer] | None:
        length = span.block.length
        wide, start = span.remote.roughly(span.block.start_index + line.shift - reach, length + 2 * reach)
        if (lag := self._lag(span, wide)) is None:
            return None
        line = replace(line, shift=start + lag.samples - span.block.start_index)
        is_steered = self._local.rate_error == self._remote.rate_error == 0
        if is_steered and self._last is None and abs(line.shift) * lag.top_cycles < _STAMPS_HOLD_CYCLES:
            self._stamps_hold = True
            return None
        near = self._window_length
        for _ in range(2):
            more_drift = self._windows(span, line).likeliest_drift(self._drift_reach)
            line = replace(line, drift=line.drift + more_drift)
            first = span.block.start_index - near
            if (lag := self._lag(span, span.remote.at(first, line.along(first, length + 2 * near)))) is None:
                return None
            line = replace(line, shift=line.shift + lag.samples - near)
        return self._refine(span, line, self._known if self._last else None)

    def _refine(
        self, span: _Span, line: ClockShift, known: Transfer | None
    ) -> tuple[ClockShift, Transfer] | None:
        for _ in range(4):
            windows = self._windows(span, line)
            if (step := windows.misalignment(known or windows.transfer)) is None:
                return None
            line = replace(
                step, index=line.index, shift=line.shift + step.shift, drift=line.drift + step.drift
            )
            at_ends = abs(step.shift) + abs(step.drift) * span.block.length / 2
            if at_ends < _SETTLED_SHIFT + step.shift_std:
                return line, windows.transfer
        return None

    def _windows(self, span: _Span, line: ClockShift) -> MatchWindows:
        block = span.block
        remote = span.remote.at(block.start_index, line.along(block.start_index, block.length))
        return MatchWindows(block.samples, remote, self._window_length, self._top_cycles)

    def _lag(self, span: _Span, remote: Floats) -> Lag | None:
        local_factors = partial(self._factors, self._local, self._names)
        remote_factors = partial(self._factors, self._remote, self._remote.paired_names)
        return find_lag(span.block.samples, remote, local_factors, remote_factors, self._top_cycles)

    def _factors(self, site: SiteStream, names: Pair, cycles: Floats) -> Complexes:
        factors = site.calibration.factors(cycles * self._local.info.sample_rate_hz)
        return np.asarray(factors[[site.calibration.row(name) for name in names]])
