"""The repaired decimation cascade, with a method's listeners on its levels."""

import copy
from collections.abc import Iterable, Mapping
from typing import Generic, Protocol, TypeVar

from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag
from rhophi.core.stream import Block
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.cascade import DECIMATION, Decimator, Stretch
from rhophi.dsp.natural.channels import Roles, assign_roles
from rhophi.dsp.natural.repair.gaps import Gaps
from rhophi.dsp.natural.repair.repairer import RepairedFrame, Repairer
from rhophi.dsp.natural.verdict import channel_flags

_MIN_REPORT_INTERVAL_S = 2.0
_MIN_REPORT_SAMPLES = 64
_MAX_REPORT_INTERVAL_S = 1800.0
_REPORT_GROWTH = 0.2  # of the samples so far


class LevelListener(Protocol):
    def feed(self, stretch: Stretch) -> None:
        """The stretches follow from the samples alone, whatever the blocks were."""

    def finish(self) -> None:
        """Use up what is waiting; a gap follows."""


L = TypeVar("L", bound=LevelListener)


def impedance_roles(calibration: Calibration, method: str) -> Roles:
    roles = assign_roles(calibration)
    if not roles.electric:
        raise RhophiError(
            f'[natural] method "{method}" measures impedance; add [channels.ex] with hy, or ey with hx, '
            "or take it out of methods"
        )
    return roles


def working_rows(roles: Roles) -> list[int]:
    return roles.electric + roles.inputs + roles.remotes


class Ladder(Generic[L]):
    def __init__(
        self, listeners: Mapping[int, L], roles: Roles, calibration: Calibration, sample_rate_hz: float
    ) -> None:
        self.listeners = listeners  # by level
        self._roles, self._rate_hz = roles, sample_rate_hz
        self._repairers = [
            Repairer(roles, sample_rate_hz / DECIMATION**level, None if level else calibration.clip_levels())
            for level in range(max(listeners) + 1)
        ]
        self._decimators = [Decimator(len(roles.names)) for _ in self._repairers[1:]]
        self._gaps = Gaps(len(roles.names))
        self._next_revision_at = self._report_interval(0)
        self.revision = 0

    def feed(self, block: Block) -> None:
        missing = self._gaps.before(block)
        if missing is None:
            self._finish()
        else:
            self._hand_down(0, self._repairers[0].feed(missing))
        self._hand_down(0, self._repairers[0].feed(Stretch(block.samples)))
        while self._gaps.sample_count >= self._next_revision_at:
            self.revision += 1
            self._next_revision_at += self._report_interval(self._next_revision_at)

    def finished(self) -> "Ladder[L]":
        """A twin that has used up all samples, as if the stream had ended here."""
        twin = copy.deepcopy(self)
        twin._finish()
        return twin

    def channel_flags(self) -> list[set[Flag]]:
        """For each electric channel."""
        shares = self._repairers[0].fault_counts / max(self._gaps.sample_count, 1)
        return [channel_flags(shares, self._roles, output) for output in range(len(self._roles.electric))]

    def _report_interval(self, sample_count: float) -> float:
        grown = min(_REPORT_GROWTH * sample_count, _MAX_REPORT_INTERVAL_S * self._rate_hz)
        return max(_MIN_REPORT_INTERVAL_S * self._rate_hz, _MIN_REPORT_SAMPLES, grown)

    def _finish(self) -> None:
        for level, repairer in enumerate(self._repairers):
            self._hand_down(level, repairer.finish())
            if level in self.listeners:
                self.listeners[level].finish()
        self._decimators = [Decimator(len(self._roles.names)) for _ in self._decimators]

    def _hand_down(self, level: int, frames: Iterable[RepairedFrame]) -> None:
        for frame in frames:
            if level in self.listeners:
                self.listeners[level].feed(frame.repaired)
            if level < len(self._decimators):
                slower = self._decimators[level].feed(frame.repaired)
                self._hand_down(level + 1, self._repairers[level + 1].feed(slower))
