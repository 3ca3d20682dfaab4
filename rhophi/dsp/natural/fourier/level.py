"""The Fourier windows of one decimation level, from its repaired frames to its archives."""

import copy
import math
from dataclasses import dataclass
from itertools import groupby
from typing import Self

from rhophi.dsp.common.bands import Band
from rhophi.dsp.common.cascade import Stretch
from rhophi.dsp.common.runs import find_runs, in_any
from rhophi.dsp.natural.estimator import NaturalTask
from rhophi.dsp.natural.fourier.archive import WindowArchive
from rhophi.dsp.natural.fourier.spectra import BandSpectra
from rhophi.dsp.natural.repair.holes import share_short_holes
from rhophi.dsp.natural.repair.repairer import MADE_UP, RepairedFrame
from rhophi.dsp.natural.repair.whitener import Whitener


@dataclass(frozen=True)
class BandGroup:
    """The bands that share their windows."""

    bands: list[Band]
    spectra: BandSpectra
    archive: WindowArchive


class FourierLevel:
    def __init__(self, bands: list[Band], task: NaturalTask) -> None:
        self._roles, self.rate_hz = task.roles, task.rate_hz
        self.groups = [
            BandGroup(own, BandSpectra(own, task), WindowArchive(len(own), task.roles))
            for own in (list(each) for _, each in groupby(bands, key=lambda band: band.window_length))
        ]
        self.sample_count = self.hole_count = 0
        self.whitener: Whitener | None = None  # of the last frame

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin.groups = [
            BandGroup(each.bands, each.spectra.fork(), copy.copy(each.archive)) for each in self.groups
        ]
        return twin

    def feed(self, frame: RepairedFrame) -> None:
        steps, roles, self.whitener = frame.steps, self._roles, frame.whitener
        self.sample_count += steps.length
        if steps.damage is not None:
            self.hole_count += len(
                find_runs(in_any(steps.damage[roles.electric + roles.inputs] > MADE_UP))[0]
            )
        if not frame.may_hum:  # a line across hum would be a burst
            steps = share_short_holes(steps, frame.whitener, roles)
        position = 0
        for start, end in frame.gaps:
            self._add_windows(steps.cut(position, max(position, int(start))), frame.whitener)
            self.finish()
            position = max(position, math.ceil(end) + 1)
        self._add_windows(steps.cut(position), frame.whitener)

    def finish(self) -> None:
        for group in self.groups:
            group.archive.add(group.spectra.finish())

    def _add_windows(self, steps: Stretch, whitener: Whitener) -> None:
        for group in self.groups:
            group.archive.add(group.spectra.feed(steps, whitener))
