"""The one path from raw blocks to readings, shared by live, replayed and batch runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag
from rhophi.core.reading import Element, Measurement, Reading, Row, to_reading
from rhophi.core.site import Setup
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.calibration import Calibration
from rhophi.dsp.registry import ESTIMATORS, MONITORS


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
        marked = [replace(each, flags=f"{Flag.REJECTED} {each.flags}".strip()) for each in self.readings]
        tables = {name: [_rejected(row) for row in rows] for name, rows in self.tables.items()}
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


def _rejected(row: Row) -> Row:
    return row | {"flags": f"{Flag.REJECTED} {row['flags']}".strip()} if "flags" in row else row


class Pipeline:
    """Integrates one visit with every estimator that the site file asks for."""

    def __init__(self, setup: Setup, info: StreamInfo, station: str, *, monitored: bool = False) -> None:
        self._info = info
        self._station = station
        self._calibration = Calibration(setup, info)
        built = {
            name: build(setup.site, self._calibration, info.sample_rate_hz)
            for name, build in (ESTIMATORS | MONITORS if monitored else ESTIMATORS).items()
            if self._calibration.gives_readings or name in MONITORS
        }
        self._estimators = {name: estimator for name, estimator in built.items() if estimator is not None}
        if self._calibration.gives_readings and not self._estimators.keys() - MONITORS.keys():
            raise RhophiError("the site file names nothing to measure; add [[carriers]] or [natural]")
        self._reported_revisions = {name: each.revision for name, each in self._estimators.items()}
        self._end_index: int | None = None
        self._has_gap = False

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
        time = self._info.time_text(self._end_index or 0)
        stamp: Row = {"time": time, "station": self._station}
        readings = [to_reading(self._add_flags(each), time, self._station) for each in results.measurements]
        tables = {table: [stamp | row for row in rows] for table, rows in results.tables.items()}
        for row in tables.get("vlf_em", []):
            row["flags"] = self._vlf_em_flags(row)
        return Report(name, time, self._station, readings, tables)

    def _vlf_em_flags(self, row: Row) -> str:
        """It rests on the same channels as the tipper."""
        element: Element = "tx" if "tx" in self._calibration.scalar_elements else "ty"
        shared = self._add_flags(Measurement(float(row["frequency_hz"] or 0), "", "", element)).flags
        return " ".join(flag for flag in Flag if flag in shared or flag in str(row["flags"]).split())

    def _add_flags(self, measurement: Measurement) -> Measurement:
        """The flags that mean the same for every method."""
        flags = {Flag.GAP} if self._has_gap else set()
        frequency_hz = np.array(measurement.frequency_hz)
        for name in self._calibration.channels_behind(measurement.element):
            if not self._calibration.is_calibrated(name):
                flags.add(Flag.UNCALIBRATED)
            if not self._calibration.covers(name, frequency_hz):
                flags.add(Flag.OUTSIDE_CALIBRATION)
        return replace(measurement, flags=measurement.flags | flags) if flags else measurement
