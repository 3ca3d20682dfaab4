"""One level of the cascade, with all the slower ones below it."""

import copy
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Self

from rhophi.dsp.calibration import Calibration
from rhophi.dsp.natural.archive import Archive
from rhophi.dsp.natural.bands import Band
from rhophi.dsp.natural.cascade import DECIMATION, Decimator, Stretch
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.holes import share_short_holes
from rhophi.dsp.natural.repair import Frame, Repairer
from rhophi.dsp.natural.spectra import BandSpectra
from rhophi.dsp.natural.sums import Layout


@dataclass(frozen=True)
class Plan:
    bands: list[Band]
    sample_rate_hz: float
    calibration: Calibration
    roles: Roles

    @property
    def layout(self) -> Layout:
        return Layout(len(self.roles.inputs), bool(self.roles.remotes))


@dataclass(frozen=True)
class BandGroup:
    """The bands that share their windows."""

    bands: list[Band]
    spectra: BandSpectra
    archive: Archive


class Level:
    def __init__(self, plan: Plan, number: int = 0) -> None:
        self._plan = plan
        self._number = number
        rate_hz = plan.sample_rate_hz / DECIMATION**number
        self.repairer = Repairer(plan.roles, rate_hz, None if number else plan.calibration.clip_levels())
        self.groups = []
        own_bands = [band for band in plan.bands if band.level == number]
        for _, sharing in groupby(own_bands, key=lambda band: band.window_length):
            bands = list(sharing)
            spectra = BandSpectra(bands, rate_hz, plan.calibration, plan.roles)
            self.groups.append(
                BandGroup(bands, spectra, Archive(len(bands), len(plan.roles.outputs), plan.layout))
            )
        self._decimator = Decimator(len(plan.roles.names))
        self._below: Level | None = None  # made when its first samples come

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
        self._analyse(self.repairer.feed(stretch))

    def finish(self) -> None:
        """Use up the waiting samples. What is fed next shares no window with them."""
        self._analyse(self.repairer.finish())
        for group in self.groups:
            group.archive.add(group.spectra.finish())
        self._decimator = Decimator(len(self._plan.roles.names))
        if self._below is not None:
            self._below.finish()

    def _analyse(self, frames: Iterable[Frame]) -> None:
        for frame in frames:
            steps = frame.steps
            if self.groups and not self.repairer.may_hum:  # a line across hum would be a burst
                steps = share_short_holes(steps, frame.whitener, self._plan.roles)
            for group in self.groups:
                group.archive.add(group.spectra.feed(steps, frame.whitener))
            if self._number < self._plan.bands[-1].level:
                self._below = self._below or Level(self._plan, self._number + 1)
                self._below.feed(self._decimator.feed(frame.repaired))
