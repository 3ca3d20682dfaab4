"""What every natural-source estimator does with the stream: bridge gaps, repair, decimate and report."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, Protocol, Self, TypeVar

from rhophi.core.flags import Flag
from rhophi.core.site.natural import Method, NaturalSettings
from rhophi.core.stream import Block
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.cascade import DECIMATION, DELAY, Cascade, Stretch
from rhophi.dsp.common.schedule import ReportSchedule
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.gain_watch import GainWatch
from rhophi.dsp.natural.repair.gaps import Gaps
from rhophi.dsp.natural.repair.repairer import RepairedFrame, Repairer
from rhophi.dsp.natural.verdict import fault_flags

MAX_REPORT_S = 1800.0

_MIN_REPORT_S, _MIN_REPORT_SAMPLES = 2.0, 64
_REPORT_GROWTH = 0.2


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
        shortest = max(_MIN_REPORT_S * rate_hz, _MIN_REPORT_SAMPLES)
        self._schedule = ReportSchedule(shortest, _REPORT_GROWTH, MAX_REPORT_S * rate_hz)

    @property
    def revision(self) -> int:
        return self._schedule.revision(self._gaps.sample_count)

    def feed(self, block: Block) -> None:
        missing = self._gaps.before(block)
        if missing is None:
            self._finish()
        elif missing.length:
            self._bridge(missing)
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
        shares, roles = self._repairers[0].fault_counts / max(self._gaps.sample_count, 1), self._task.roles
        return [fault_flags(shares, roles, output) for output in range(len(roles.outputs))]

    def _bridge(self, missing: Stretch) -> None:
        """A short gap is marked on each level where it lasts a sample or more. Slower levels run on."""
        start, length = float(self._repairers[0].fed_count), float(missing.length)
        for repairer in self._repairers:
            repairer.gaps += ((start, start + length),)
            if start < 0 or length < DECIMATION:
                break
            start, length = (start - DELAY) / DECIMATION, length / DECIMATION
        self._analyse(self._cascade.feed(missing))

    def _finish(self) -> None:
        self._analyse(self._cascade.finish())
        for level in self._levels.values():
            level.finish()

    def _analyse(self, frames: Iterable[tuple[int, RepairedFrame]]) -> None:
        for level, frame in frames:
            if level == 0:
                self._gains = self._gains.fed(frame)
            if level in self._levels:
                self._levels[level].feed(frame)
