"""A transmission that is too short for windows, found on a channel that the source dominates."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.dsp.common.cascade import DECIMATION, Stretch, join, slowest_level
from rhophi.dsp.common.runs import find_runs
from rhophi.dsp.controlled.tuning import SourceTuning

_LEAST_SPANS = 2.4  # what is left of three cycles after the cascade and the guards
_LONGEST_WINDOWS = 8  # a longer transmission has enough windows of its own
_LEAST_SAMPLES, _MAX_SAMPLES = 72, 1 << 15
_SAMPLES_PER_CYCLE = 144  # or more, so that the cascade's filters use up an eighth of a cycle at most
_CELLS_PER_CYCLE, _LEAST_CELL_LENGTH, _LEAST_CELLS = 32, 4, 8
_MAX_RIPPLE = 0.03
_LEAST_POWER_SHARE = 0.5  # a square wave has 0.81 of its power in the fundamental
_MAX_CHANGE = 0.1  # from one span to the next; a frequency 2 % off turns a cycle by more
_GUARD_SPANS = 0.21  # so much of a span may lie beyond the transmission within that change
_MAX_TURN_RAD = 0.2  # over the whole record, beyond what the clocks explain


@dataclass(frozen=True)
class ShortRecord:
    stretch: Stretch
    rate_hz: float
    start_s: float  # from the start of the visit
    offset_hz: float  # from the listed frequency
    has_ended: bool  # the transmitter changed after it

    @property
    def length_s(self) -> float:
        return self.stretch.length / self.rate_hz


class ShortRecorder:
    """Keeps the longest stretch in which the current, or the stronger coil, holds little but this frequency.

    The reference's amplitude is taken over spans of whole cycles, which slide on by a cell at a time.
    """

    def __init__(self, tuning: SourceTuning, sample_rate_hz: float, names: Sequence[str]) -> None:
        has_current = "iab" in names
        frequency_hz = tuning.carrier.frequency_hz
        self.level = min(tuning.level, slowest_level(_SAMPLES_PER_CYCLE / 4 * frequency_hz, sample_rate_hz))
        self._tuning = tuning
        self._rows = [n for n, name in enumerate(names) if name in ("iab", "hx", "hy")]
        self._rate_hz = sample_rate_hz / DECIMATION**self.level
        self._step_rad = 2 * math.pi * frequency_hz / self._rate_hz
        # Small cells are slow. They are for the current, which may well be sampled coarsely.
        usual = max(
            2 if has_current else _LEAST_CELL_LENGTH, int(self._rate_hz / frequency_hz / _CELLS_PER_CYCLE)
        )
        self._cell = min((usual, usual + 1, usual - 1), key=lambda cell: self._shortest_span(cell)[0])
        self._span = self._shortest_span(self._cell)[1]
        self._longest = min(round(_LONGEST_WINDOWS * tuning.window_s * self._rate_hz), _MAX_SAMPLES)
        self._longest = max(self._longest, 4 * self._span * self._cell)
        count = 2 * self._longest // self._cell
        self._cell_turns = np.exp(-1j * self._step_rad * self._cell * np.arange(count))
        self._turns = np.exp(-1j * self._step_rad * np.arange(self._cell))
        self._kept: ShortRecord | None = None
        self._latest: ShortRecord | None = None
        self._waiting: list[Stretch] = []
        self._waiting_count = self._spent_count = self._searched_count = 0
        self._first_sample_s = 0.0

    def restart(self, first_sample_s: float) -> None:
        self._kept = self.record()
        self._waiting, self._first_sample_s = [], first_sample_s
        self._waiting_count = self._spent_count = self._searched_count = 0

    def feed(self, stretch: Stretch) -> None:
        """Searches overlap by half, so each record lies whole in one, however the stream was cut."""
        if self._is_full():
            return
        self._waiting.append(stretch)
        self._waiting_count += stretch.length
        while self._waiting_count >= 2 * self._longest and not self._is_full():
            waiting = join(*self._waiting) if len(self._waiting) > 1 else self._waiting[0]
            self._kept = self._latest = self._best_with(waiting.cut(0, 2 * self._longest))
            self._waiting, self._searched_count = [waiting.cut(self._longest)], 0
            self._waiting_count -= self._longest
            self._spent_count += self._longest
        if self._is_full():
            self._waiting, self._waiting_count = [], 0

    def record(self) -> ShortRecord | None:
        if self._searched_count != self._waiting_count:
            self._latest, self._searched_count = self._best_with(join(*self._waiting)), self._waiting_count
        return self._latest

    def _is_full(self) -> bool:
        return self._kept is not None and self._kept.stretch.length == self._longest and self._kept.has_ended

    def _shortest_span(self, cell: int) -> tuple[int, int]:
        """In cycles and in cells: the least over which the wave's image, at minus its frequency, cancels."""
        cycles = np.arange(1, 1000)
        cells = np.maximum(np.round(cycles * 2 * np.pi / self._step_rad / cell), 1)
        ripple = np.abs(np.sin(self._step_rad * cells * cell) / (cells * cell * math.sin(self._step_rad)))
        first = np.argmax((ripple < _MAX_RIPPLE) & (cells >= _LEAST_CELLS))
        return int(cycles[first]), int(cells[first])

    def _best_with(self, stretch: Stretch) -> ShortRecord | None:
        strongest = max(self._rows, key=lambda row: stretch.samples[row, :: self._cell + 3].var())
        found = list(self._records(stretch, strongest))
        records = [self._kept, *found] if self._kept else found
        return max(records, key=lambda each: (each.stretch.length, each.has_ended), default=None)

    def _records(self, stretch: Stretch, row: int) -> Iterator[ShortRecord]:
        span, cell, count = self._span, self._cell, stretch.length // self._cell
        if count < _LEAST_SPANS * span:
            return
        amplitudes, is_on = self._amplitudes(stretch, row)
        span_s, guard = span * cell / self._rate_hz, math.ceil(_GUARD_SPANS * span)
        allowed = _MAX_CHANGE + 2 * math.pi * self._tuning.tolerance_hz * span_s
        if np.count_nonzero(is_on) < span:
            return
        is_steady = np.abs(amplitudes[span:] - amplitudes[:-span]) < allowed * np.abs(amplitudes[span:])
        kept_count = self._kept.stretch.length if self._kept else 0
        starts, ends = find_runs(is_steady & is_on[span:] & is_on[:-span])
        for start, end in zip(starts.tolist(), (ends - 1 + 2 * span).tolist(), strict=True):
            first, last = start + guard * (start > 0), end - guard * (end < count)
            if last - first < max(_LEAST_SPANS * span, kept_count // cell, _LEAST_SAMPLES / cell):
                continue
            phase_rad = np.unwrap(np.angle(amplitudes[first : last - span + 1 : guard]))
            time_s = np.arange(len(phase_rad)) * guard * cell / self._rate_hz
            offset_hz = float(np.polyfit(time_s, phase_rad, 1)[0]) / (2 * math.pi)
            by_clocks_hz = float(np.clip(offset_hz, -self._tuning.tolerance_hz, self._tuning.tolerance_hz))
            if 2 * math.pi * abs(offset_hz - by_clocks_hz) * time_s[-1] < _MAX_TURN_RAD:
                # Of a long one the end is kept, which is furthest from the switching.
                at = max(first * cell, last * cell - self._longest)
                start_s = self._first_sample_s + (self._spent_count + at) / self._rate_hz
                own = join(stretch.cut(at, last * cell))
                yield ShortRecord(own, self._rate_hz, start_s, by_clocks_hz, end < count)

    def _amplitudes(self, stretch: Stretch, row: int) -> tuple[Complexes, Booleans]:
        """Of the span that begins at each cell, and whether that amplitude accounts for the span's power."""
        count, length = stretch.length // self._cell, self._span * self._cell
        cells = (stretch.samples[row, : count * self._cell] - stretch.samples[row, 0]).reshape(count, -1)

        def over_spans(each_cell: Floats | Complexes) -> Floats:
            sums = np.concatenate([[0], each_cell.cumsum()])
            return np.asarray((sums[self._span :] - sums[: -self._span]) / length)

        mixed = (cells @ self._turns[:, None].view(float)).view(complex)[:, 0] * self._cell_turns[:count]
        mean = over_spans(cells @ np.ones(self._cell))
        # An offset leaks into a span that is not quite whole cycles.
        leak = self._cell_turns[: len(mean)] * (
            self._cell_turns[: self._span].sum() * self._turns.sum() / length
        )
        amplitudes = 2 * (over_spans(mixed) - mean * leak)
        power = over_spans(np.einsum("ij,ij->i", cells, cells))
        variance = np.maximum(power - mean**2, 1e-12 * power.max())
        is_on = (amplitudes.real**2 + amplitudes.imag**2) / 2 > _LEAST_POWER_SHARE * variance
        if stretch.damage is not None:
            missing = np.isnan(stretch.damage[:, : count * self._cell]).any(axis=0)
            is_on &= over_spans(missing.reshape(count, -1).sum(axis=1)) == 0
        return amplitudes, is_on
