"""What every natural-source estimator does with the stream: bridge gaps, repair, decimate and report."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from rhophi.core.flags import Flag
from rhophi.core.site.natural import Method, NaturalSettings
from rhophi.core.stream import Block
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.cascade import DECIMATION, DELAY, Cascade, Stretch
from rhophi.dsp.common.raw_faults import MISSING
from rhophi.dsp.common.schedule import ReportSchedule
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.gain_watch import GainWatch
from rhophi.dsp.natural.repair.gaps import SHORT_GAP_LENGTH, Gaps
from rhophi.dsp.natural.repair.repairer import RepairedFrame, Repairer
from rhophi.dsp.natural.verdict import fault_flags

MAX_REPORT_S = 1800.0

_MIN_REPORT_S, _MIN_REPORT_SAMPLES = 2.0, 64
_REPORT_GROWTH = 0.2
_MAX_FILLED_LENGTH = 256  # a gap is bridged on the first level where it is this short; faster ones restart
_MAX_SPANNED_LENGTH = 32  # a quarter of the shortest window. So much is silenced like a burst


@dataclass(frozen=True)
class NaturalTask:
    """What a method is to measure, and on which stream."""

    method: Method
    settings: NaturalSettings
    calibration: Calibration
    rate_hz: float
    roles: Roles

    @property
    def stored_method(self) -> str:
        return f"{self.method}-rr" if self.roles.remotes else self.method

    def on_level(self, level: int) -> Self:
        return replace(self, rate_hz=self.rate_hz / DECIMATION**level)


class LevelAnalysis(Protocol):
    """A method's work on one decimation level."""

    def feed(self, frame: RepairedFrame) -> None:
        """The frames depend on the samples alone, not on the blocks in which they came."""

    def finish(self) -> None:
        """Use up the waiting samples before a gap."""

    def fork(self) -> Self:
        """A copy that can be fed or finished without changing this one."""
        return copy.deepcopy(self)


L = TypeVar("L", bound=LevelAnalysis)


class NaturalEstimator(Generic[L]):
    """A method supplies the analysis of each level that it needs, and adds `results`."""

    def __init__(self, task: NaturalTask, levels: Mapping[int, L]) -> None:
        self._task, self._levels = task, levels
        roles, rate_hz = task.roles, task.rate_hz
        self._repairers = [Repairer(roles, rate_hz, task.calibration.clip_levels())]
        self._repairers += [Repairer(roles, task.on_level(n + 1).rate_hz, None) for n in range(max(levels))]
        self._cascade = Cascade(self._repairers, len(roles.names))
        self._gaps, self._gains = Gaps(len(roles.names)), GainWatch(roles, rate_hz)
        self._origins = [0.0] * len(self._repairers)  # where each level stood when the one above it restarted
        self._filled_count = 0  # raw samples in long gaps, which are no fault of a channel
        shortest = max(_MIN_REPORT_S * rate_hz, _MIN_REPORT_SAMPLES)
        self._schedule = ReportSchedule(shortest, _REPORT_GROWTH, MAX_REPORT_S * rate_hz)

    @property
    def revision(self) -> int:
        return self._schedule.revision(self._gaps.sample_count)

    def feed(self, block: Block) -> None:
        missing = self._gaps.before(block)
        if missing is None:
            self._finish()
        elif missing:
            self._bridge(missing, block)
        self._analyse(self._cascade.feed(Stretch(block.samples)))

    def _finished(self) -> Self:
        """A copy that has used up all samples, as if the stream had ended here."""
        twin = self._forked()
        twin._finish()
        return twin

    def _forked(self) -> Self:
        twin = copy.copy(self)
        twin._levels = {number: level.fork() for number, level in self._levels.items()}
        twin._repairers = [each.fork() for each in self._repairers]
        twin._cascade = self._cascade.fork(twin._repairers)
        return twin

    def _fault_flags(self) -> list[set[Flag]]:
        """For each output."""
        counts, roles = self._repairers[0].fault_counts.copy(), self._task.roles
        counts[MISSING] = np.maximum(counts[MISSING] - self._filled_count, 0)
        shares = counts / max(self._gaps.sample_count, 1)
        return [fault_flags(shares, roles, output) for output in range(len(roles.outputs))]

    def _bridge(self, length: int, after: Block) -> None:
        """The slower levels run on. On those where the gap would show, no window spans it."""
        level, filled = 0, float(length)
        while filled > _MAX_FILLED_LENGTH:
            # A filter that starts afresh loses its delay on each side of the gap.
            level, filled = level + 1, (filled + 2 * DELAY) / DECIMATION
        if level >= len(self._repairers):
            self._finish()
            return
        self._finish(level)
        start, filled = float(self._repairers[level].fed_count), round(filled)
        missing = Stretch(np.full((len(after.samples), filled), np.nan, after.samples.dtype))
        self._filled_count += filled * (level == 0 and length > SHORT_GAP_LENGTH)
        if level:
            self._origins[level] = start + filled
        least = DECIMATION * (1 if length <= SHORT_GAP_LENGTH else _MAX_SPANNED_LENGTH)
        for repairer, origin in zip(self._repairers[level:], [*self._origins[level + 1 :], 0.0], strict=True):
            repairer.gaps += ((start, start + filled),)
            if start < 0 or filled < least:
                break
            start, filled = origin + (start - DELAY) / DECIMATION, filled / DECIMATION
        self._analyse(self._cascade.feed(missing, level))

    def _finish(self, level_count: int | None = None) -> None:
        self._analyse(self._cascade.finish(level_count))
        for number, level in self._analyses():
            if level_count is None or number < level_count:
                level.finish()
        self._origins = [
            each * (level_count is not None and n >= level_count) for n, each in enumerate(self._origins)
        ]

    def _analyses(self) -> list[tuple[int, LevelAnalysis]]:
        return list(self._levels.items())

    def _analyse(self, frames: Iterable[tuple[int, RepairedFrame]]) -> None:
        for level, frame in frames:
            if level == 0:
                self._gains = self._gains.fed(frame)
            if level in self._levels:
                self._levels[level].feed(frame)
