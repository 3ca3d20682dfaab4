"""One level of the cascade, with all the slower ones below it."""

import copy
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Self

from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.bands import Band
from rhophi.dsp.common.cascade import DECIMATION, DELAY, Decimator, Stretch
from rhophi.dsp.common.runs import find_runs, in_any
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.fourier.archive import WindowArchive
from rhophi.dsp.natural.fourier.spectra import BandSpectra
from rhophi.dsp.natural.fourier.sums import SumLayout
from rhophi.dsp.natural.repair.holes import share_short_holes
from rhophi.dsp.natural.repair.repairer import MADE_UP, RepairedFrame, Repairer
from rhophi.dsp.natural.repair.whitener import Whitener


@dataclass(frozen=True)
class Plan:
    bands: list[Band]
    sample_rate_hz: float
    calibration: Calibration
    roles: Roles

    @property
    def layout(self) -> SumLayout:
        return SumLayout(len(self.roles.inputs), bool(self.roles.remotes))


@dataclass(frozen=True)
class BandGroup:
    """The bands that share their windows."""

    bands: list[Band]
    spectra: BandSpectra
    archive: WindowArchive


class Level:
    def __init__(self, plan: Plan, number: int = 0) -> None:
        self._plan = plan
        self._number = number
        self.rate_hz = rate_hz = plan.sample_rate_hz / DECIMATION**number
        self.repairer = Repairer(plan.roles, rate_hz, None if number else plan.calibration.clip_levels())
        self.groups = []
        own_bands = [band for band in plan.bands if band.level == number]
        for _, sharing in groupby(own_bands, key=lambda band: band.window_length):
            bands = list(sharing)
            spectra = BandSpectra(bands, rate_hz, plan.calibration, plan.roles)
            self.groups.append(
                BandGroup(bands, spectra, WindowArchive(len(bands), len(plan.roles.outputs), plan.layout))
            )
        self._decimator = Decimator(len(plan.roles.names))
        self._below: Level | None = None  # made when its first samples come
        self._fed_count = self._analysed_count = 0  # since the last restart
        self._cuts: tuple[
            tuple[float, float], ...
        ] = ()  # the start and end of bridged gaps yet to be analysed
        self.sample_count = self.hole_count = 0
        self.whitener: Whitener | None = None  # of the last frame

    def downwards(self) -> Iterator["Level"]:
        yield self
        if self._below is not None:
            yield from self._below.downwards()

    def fork(self) -> Self:
        """A twin that can be fed or finished without touching this one."""
        twin = copy.copy(self)
        twin.repairer = self.repairer.fork()
        twin.groups = [
            BandGroup(each.bands, each.spectra.fork(), copy.copy(each.archive)) for each in self.groups
        ]
        twin._decimator = copy.copy(self._decimator)
        twin._below = self._below and self._below.fork()
        return twin

    def feed(self, stretch: Stretch) -> None:
        self._fed_count += stretch.length
        self._analyse(self.repairer.feed(stretch))

    def bridge_gap(self, missing: Stretch) -> None:
        """Windows end at the gap on each level where it lasts a sample or more. Slower ones run on."""
        self._cuts += ((self._fed_count, self._fed_count + missing.length),)
        self.feed(missing)

    def finish(self) -> None:
        """Use up the waiting samples. What is fed next shares no window with them."""
        self._analyse(self.repairer.finish())
        self._end_windows()
        self._decimator = Decimator(len(self._plan.roles.names))
        if self._below is not None:
            self._below.finish()
        self._fed_count = self._analysed_count = 0
        self._cuts = ()

    def _analyse(self, frames: Iterable[RepairedFrame]) -> None:
        for frame in frames:
            steps, first = frame.steps, self._analysed_count
            self._analysed_count += steps.length
            self.sample_count += steps.length
            self.whitener = frame.whitener
            if steps.damage is not None:
                roles = self._plan.roles
                self.hole_count += len(
                    find_runs(in_any(steps.damage[roles.electric + roles.inputs] > MADE_UP))[0]
                )
            if self.groups and not self.repairer.may_hum:  # a line across hum would be a burst
                steps = share_short_holes(steps, frame.whitener, self._plan.roles)
            cuts = [cut for cut in self._cuts if cut[0] < self._analysed_count]
            self._cuts = tuple(cut for cut in self._cuts if cut[1] + 1 > self._analysed_count)
            position = 0
            for start, end in cuts:
                self._add_windows(steps.cut(position, max(position, int(start) - first)), frame.whitener)
                self._end_windows()
                position = max(position, math.ceil(end) + 1 - first)
            self._add_windows(steps.cut(position), frame.whitener)
            if self._number < self._plan.bands[-1].level:
                self._below = self._below or Level(self._plan, self._number + 1)
                self._below._cuts += tuple(
                    ((start - DELAY) / DECIMATION, (end - DELAY) / DECIMATION)
                    for start, end in cuts
                    if start >= first and end - start >= DECIMATION
                )
                self._below.feed(self._decimator.feed(frame.repaired))

    def _add_windows(self, steps: Stretch, whitener: Whitener) -> None:
        for group in self.groups:
            group.archive.add(group.spectra.feed(steps, whitener))

    def _end_windows(self) -> None:
        for group in self.groups:
            group.archive.add(group.spectra.finish())
