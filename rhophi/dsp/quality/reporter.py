"""The one way from an estimator's results to a report, for local, remote and wire results alike."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from rhophi.core.flags import CAUTIONS, Flag, flags_where
from rhophi.core.problem import Problem
from rhophi.core.reading import Channels, Measurement, Results, to_reading
from rhophi.core.report import Report, flagged_row, widened_row
from rhophi.core.stream import Block, StreamInfo
from rhophi.core.tables.declaration import TypedRow
from rhophi.core.tables.readings import Reading
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.quality.bearings import with_off_axis_flags
from rhophi.dsp.quality.channel_watch import ChannelWatch, problem_flags
from rhophi.dsp.quality.ground import with_ground_flags
from rhophi.dsp.quality.quadrants import pair_problems
from rhophi.dsp.quality.rewiring import Suspicion, suspicions


class _Verdict(NamedTuple):
    measurement: Measurement
    added: frozenset[Flag]  # by the reporter's tests


class Reporter:
    """Watches one visit's samples, and gives every result the flags that mean the same for all methods."""

    def __init__(self, calibration: Calibration, info: StreamInfo, station: str) -> None:
        self._calibration, self._info, self._station = calibration, info, station
        self._watch = ChannelWatch(calibration, calibration.names, info.sample_rate_hz)
        self._problems: dict[str, Sequence[Problem]] = {}  # by estimator
        self._end_index: int | None = None
        self._has_gap = False
        self.visit_flags: set[Flag] = set()  # on every row of every report

    def feed(self, block: Block) -> None:
        """One row for each of `Calibration.names`."""
        self._has_gap |= self._end_index not in (None, block.start_index)
        self._end_index = block.end_index
        if block.fault == "wrong_rate":
            self.visit_flags.add(Flag.WRONG_RATE)
        self._watch.feed(block)

    def problems(self) -> list[Problem]:
        """What is wrong with the rig, as of the last reports. A channel is blamed for its gravest fault."""
        problems = self._watch.problems()
        for found in self._problems.values():
            blamed = {name for problem in problems for name in problem.channels}
            problems += [each for each in found if blamed.isdisjoint(each.channels)]
        return problems + self._calibration.problems

    def report(self, estimator: str, results: Results) -> Report:
        found, rewirings = self._wiring_problems(results)
        results = replace(results, problems=(*results.problems, *(each for each in found if each.is_certain)))
        measurements = [self._checked(each, results) for each in results.measurements or ()]
        problems = (*results.problems, *(each for each in found if not each.is_certain))
        said = {(each.kind, name) for each in problems for name in each.channels}
        further = (each.problem for each in rewirings)
        unsaid = [each for each in further if any((each.kind, name) not in said for name in each.channels)]
        self._problems[estimator] = (*problems, *unsaid)
        unjudged, measurements = measurements, with_ground_flags(measurements, results.skew_rad_per_hz)
        measurements = with_off_axis_flags(unjudged, measurements, results.off_axis_deg)
        measurements = [self._suspected(each, problems) for each in measurements]
        for n, doubt in (pair for each in rewirings for pair in each.doubts.items()):
            measurements[n] = measurements[n].cautioned(Flag.SUSPECT_WIRING, doubt)
        verdicts: defaultdict[tuple[float, Channels], list[_Verdict]] = defaultdict(list)
        for old, new in zip(unjudged, measurements, strict=True):
            verdicts[new.frequency_hz, self._calibration.channels_behind(new.element)].append(
                _Verdict(new, new.flags - old.flags)
            )
        measurements = [self._widened_for_calibration(each) for each in measurements]
        time, tables = self._info.time_text(self._end_index or 0), dict(results.tables)
        for row_type, channels_of in results.channels_behind.items():
            if row_type in tables:
                tables[row_type] = [
                    self._flagged(row, channels_of(row), results, verdicts) for row in tables[row_type]
                ]
        if results.measurements is not None:
            tables = {Reading: [to_reading(each, time, self._station) for each in measurements]} | tables
        return Report(estimator, time, self._station, tables).flagged(*self.visit_flags, *results.flags)

    def _wiring_problems(self, results: Results) -> tuple[list[Problem], list[Suspicion]]:
        """Those that reach every value on their channels, and those that reach only some."""
        measurements, calibration = results.measurements or [], self._calibration
        if results.wiring_is_checked or not calibration.gives_true_phase:
            return [], []
        problems = pair_problems([each for each in measurements if each.is_plane_wave])
        if results.waves:  # `suspicions` says which of one wave's ratios a reversal reaches
            problems = [each for each in problems if each.kind != "reversed"]
        rewirings = suspicions(measurements, results.waves, calibration)
        if certain := [each.problem for each in rewirings if each.problem.is_certain]:
            blamed = {name for each in certain for name in each.channels}
            problems = certain + [each for each in problems if blamed.isdisjoint(each.channels)]
        return problems, [each for each in rewirings if not each.problem.is_certain]

    def _flagged(
        self,
        row: TypedRow,
        channels: Channels,
        results: Results,
        verdicts: Mapping[tuple[float, Channels], Sequence[_Verdict]],
    ) -> TypedRow:
        """A row of another table shares what was found of the readings on its frequency and channels."""
        flags = self._shared_flags(results, channels, row.frequency_hz)
        doubts = _doubts(results.problems, channels)
        own = verdicts.get((row.frequency_hz, channels), ())
        flags = flags.union(flags_where(suspect_wiring=doubts), *(each.added for each in own))
        cautions = CAUTIONS & {*flags, *row.flags.split()} - {Flag.GAP, Flag.SUSPECT_CALIBRATION}
        # A diagonal is small, so its doubt as a share says nothing of the fields.
        doubts += [
            each.doubt for each, _ in own if each.flags & cautions and each.element not in ("zxx", "zyy")
        ]
        row = widened_row(row, max(doubts, default=0.0))
        if Flag.SUSPECT_CALIBRATION in flags:
            row = widened_row(row, self._calibration.doubt(channels, row.frequency_hz))
        return flagged_row(row, flags)

    def _checked(self, measurement: Measurement, results: Results) -> Measurement:
        channels = self._calibration.channels_behind(measurement.element)
        # A transmitter that is off the air says nothing about the rig.
        blames_rig = Flag.NO_SIGNAL not in measurement.flags
        flags = self._shared_flags(results, channels, measurement.frequency_hz, blames_rig=blames_rig)
        return replace(measurement, flags=measurement.flags | flags) if flags else measurement

    def _suspected(self, measurement: Measurement, problems: Sequence[Problem]) -> Measurement:
        """What is only suspected of the rig is still stored with the readings that it would have changed."""
        doubts = _doubts(problems, self._calibration.channels_behind(measurement.element))
        return measurement.cautioned(Flag.SUSPECT_WIRING, max(doubts)) if doubts else measurement

    def _widened_for_calibration(self, measurement: Measurement) -> Measurement:
        """Last of all, since the tests of the ground leave out values with wide errors."""
        if Flag.SUSPECT_CALIBRATION not in measurement.flags:
            return measurement
        channels = self._calibration.channels_behind(measurement.element)
        doubt = self._calibration.doubt(channels, measurement.frequency_hz)
        return measurement.cautioned(Flag.SUSPECT_CALIBRATION, doubt)

    def _shared_flags(
        self, results: Results, channels: Channels, frequency_hz: float, *, blames_rig: bool = True
    ) -> set[Flag]:
        flags = self._watch.calibration_flags(channels, frequency_hz) | (
            {Flag.GAP} if self._has_gap else set()
        )
        if blames_rig:
            flags |= self._watch.sample_flags(channels, frequency_hz) | problem_flags(
                results.problems, channels
            )
        return flags


def _doubts(problems: Sequence[Problem], channels: Channels) -> list[float]:
    return [each.doubt for each in problems if not each.is_certain and set(channels) & set(each.channels)]
