"""What every natural-source estimator does with the stream: bridge gaps, repair, decimate and report."""

import copy
from collections.abc import Iterable, Mapping
from typing import Generic, Protocol, Self, TypeVar

from rhophi.core.flags import Flag
from rhophi.core.stream import Block
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.cascade import DECIMATION, DELAY, Cascade, Stretch
from rhophi.dsp.common.schedule import ReportSchedule
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.repair.gaps import Gaps
from rhophi.dsp.natural.repair.repairer import RepairedFrame, Repairer
from rhophi.dsp.natural.verdict import fault_flags

MAX_REPORT_S = 1800.0

_MIN_REPORT_S, _MIN_REPORT_SAMPLES = 2.0, 64
_REPORT_GROWTH = 0.2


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

    def __init__(
        self, method: str, levels: Mapping[int, L], roles: Roles, calibration: Calibration, rate_hz: float
    ) -> None:
        self._method = f"{method}-rr" if roles.remotes else method
        self._levels, self._roles = levels, roles
        self._repairers = [
            Repairer(roles, rate_hz / DECIMATION**level, None if level else calibration.clip_levels())
            for level in range(max(levels) + 1)
        ]
        self._cascade = Cascade(self._repairers, len(roles.names))
        self._gaps = Gaps(len(roles.names))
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
        twin = copy.copy(self)
        twin._levels = {number: level.fork() for number, level in self._levels.items()}
        twin._repairers = [each.fork() for each in self._repairers]
        twin._cascade = self._cascade.fork(twin._repairers)
        twin._finish()
        return twin

    def _fault_flags(self) -> list[set[Flag]]:
        """For each output."""
        shares = self._repairers[0].fault_counts / max(self._gaps.sample_count, 1)
        return [fault_flags(shares, self._roles, output) for output in range(len(self._roles.outputs))]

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
            if level in self._levels:
                self._levels[level].feed(frame)
