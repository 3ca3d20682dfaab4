"""The one path from raw blocks to readings, shared by live, replayed and batch runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag, flag_text
from rhophi.core.problem import Problem
from rhophi.core.reading import Element, Measurement, Reading, Row, to_reading
from rhophi.core.site import Setup
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.quality.carriers import flags_for
from rhophi.dsp.quality.quadrants import pair_problems
from rhophi.dsp.quality.raw import RawCheck
from rhophi.dsp.registry import MONITORS, build_estimators


@dataclass(frozen=True)
class Report:
    """All that one estimator says about a visit at one moment. It replaces that estimator's last report."""

    estimator: str
    time: str
    station: str
    readings: list[Reading]
    tables: dict[str, list[Row]]

    @property
    def is_from_monitor(self) -> bool:
        return self.estimator in MONITORS

    def rejected(self) -> "Report":
        return self.flagged(Flag.REJECTED)

    def flagged(self, flag: Flag) -> "Report":
        marked = [replace(each, flags=flag_text([flag], each.flags.split())) for each in self.readings]
        tables = {name: [_flagged(row, flag) for row in rows] for name, rows in self.tables.items()}
        return replace(self, readings=marked, tables=tables)

    def all_tables(self) -> dict[str, list[Row]]:
        if self.is_from_monitor:
            return self.tables
        return {"readings": [reading.as_row() for reading in self.readings]} | self.tables


def rows_of(reports: Sequence[Report], table: str) -> list[Row]:
    tables = [report.all_tables() for report in reports]
    known = list(dict.fromkeys(["readings", *(name for each in tables for name in each)]))
    if table not in known:
        raise RhophiError(f"these results have no table {table!r}; choose one of {', '.join(known)}")
    return [row for each in tables for row in each.get(table, [])]


def _flagged(row: Row, flag: Flag) -> Row:
    return row | {"flags": f"{flag} {row['flags']}".strip()} if "flags" in row else row


def check_suits(setup: Setup, info: StreamInfo) -> None:
    """Raises what a visit would, for a site file that does not suit the stream."""
    build_estimators(setup, Calibration(setup, info), info.sample_rate_hz, monitored=False)


class Pipeline:
    """Integrates one visit with every estimator that the site file asks for."""

    def __init__(self, setup: Setup, info: StreamInfo, station: str, *, monitored: bool = False) -> None:
        self._info = info
        self._station = station
        self._calibration = Calibration(setup, info)
        self._estimators = build_estimators(
            setup, self._calibration, info.sample_rate_hz, monitored=monitored
        )
        self._raw_check = RawCheck(
            self._calibration.names, self._calibration.clip_levels(), info.sample_rate_hz
        )
        self._problems: dict[str, Sequence[Problem]] = {}
        self._reported_revisions = {name: each.revision for name, each in self._estimators.items()}
        self._end_index: int | None = None
        self._has_gap = False
        self._calibration_flags: dict[tuple[float, Element], frozenset[Flag]] = {}

    def feed(self, block: Block) -> None:
        if block.length == 0:
            return
        self._has_gap |= self._end_index not in (None, block.start_index)
        self._end_index = block.end_index
        rows = self._calibration.input_rows
        in_order = rows == tuple(range(len(rows)))
        channels = Block(block.start_index, block.samples[slice(len(rows)) if in_order else list(rows)])
        for estimator in self._estimators.values():
            estimator.feed(channels)
        self._raw_check.feed(channels)

    def problems(self) -> list[Problem]:
        """What is wrong with the rig, as of the last reports. A channel is blamed for its gravest fault."""
        problems = self._raw_check.problems()
        for found in self._problems.values():
            blamed = {name for problem in problems for name in problem.channels}
            problems += [each for each in found if blamed.isdisjoint(each.channels)]
        return problems

    def fresh_reports(self) -> list[Report]:
        """Reports of the estimators that have something new since they last reported."""
        revisions = self._reported_revisions
        fresh = [name for name, each in self._estimators.items() if each.revision != revisions[name]]
        return [self._report(name) for name in fresh]

    def final_reports(self) -> list[Report]:
        return [self._report(name) for name in self._estimators]

    def _report(self, name: str) -> Report:
        estimator = self._estimators[name]
        self._reported_revisions[name] = estimator.revision
        results = estimator.results()
        self._problems[name] = results.problems
        if not results.wiring_is_checked and self._calibration.gives_true_phase:
            # Real soundings do leave their quadrant at times, so this is said but not flagged.
            self._problems[name] = pair_problems(results.measurements, is_certain=False)
        # Constant samples, and those at a known limit, the estimator may have cut out.
        problems = [
            *results.problems,
            *(each for each in self._raw_check.problems() if each.kind in ("miswired", "flat_topped")),
        ]
        time = self._info.time_text(self._end_index or 0)
        stamp: Row = {"time": time, "station": self._station}
        readings = [
            to_reading(self._add_flags(each, problems), time, self._station) for each in results.measurements
        ]
        tables = {table: [stamp | row for row in rows] for table, rows in results.tables.items()}
        for table, element in results.flagged_like.items():
            for row in tables.get(table, []):
                row["flags"] = self._row_flags(row, element, problems)
        return Report(name, time, self._station, readings, tables)

    def _row_flags(self, row: Row, element: Element, problems: Sequence[Problem]) -> str:
        shared = self._shared_flags(float(row["frequency_hz"] or 0), element, problems)
        return flag_text(shared, str(row["flags"]).split())

    def _add_flags(self, measurement: Measurement, problems: Sequence[Problem]) -> Measurement:
        relevant = () if Flag.NO_SIGNAL in measurement.flags else problems
        flags = self._shared_flags(measurement.frequency_hz, measurement.element, relevant)
        return replace(measurement, flags=measurement.flags | flags) if flags else measurement

    def _shared_flags(self, frequency_hz: float, element: Element, problems: Sequence[Problem]) -> set[Flag]:
        """The flags that mean the same for every method."""
        key = (frequency_hz, element)
        if key not in self._calibration_flags:
            self._calibration_flags[key] = self._find_calibration_flags(*key)
        flags = flags_for(self._calibration.channels_behind(element), problems) | self._calibration_flags[key]
        return flags | {Flag.GAP} if self._has_gap else flags

    def _find_calibration_flags(self, frequency_hz: float, element: Element) -> frozenset[Flag]:
        calibration, flags = self._calibration, set()
        channels = calibration.channels_behind(element)
        for name in channels:
            is_benchmarked = "hz" not in channels and calibration.is_benchmarked(name)
            flags |= calibration.flags(name, frequency_hz) - (
                {Flag.UNCALIBRATED} if is_benchmarked else set()
            )
        return frozenset(flags)
