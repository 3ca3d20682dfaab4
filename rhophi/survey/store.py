"""Writing to a survey. Each report is one transaction, so the last one stored is always a visit's final."""

import json
import logging
import sqlite3
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from rhophi.core.errors import RhophiError
from rhophi.core.failures import LOG_NAME, Failure, Failures
from rhophi.core.layout import Layout, layout_text
from rhophi.core.marks import Marks
from rhophi.core.plain_text import plain_line
from rhophi.core.reading import Row
from rhophi.core.report import Report
from rhophi.core.site import Setup, SiteFiles
from rhophi.core.station_names import line_of
from rhophi.core.stream import StreamInfo, Visit, format_time, parse_time
from rhophi.core.tables.readings import READING_FIELDS, Reading
from rhophi.core.tables.transmitters import VlfEmRow
from rhophi.core.version import __version__
from rhophi.formats.durable import sync_folder
from rhophi.formats.journal import Entry, Journal
from rhophi.survey.database import DATABASE_NAME, find_run, insert_sql, open_database, run_names
from rhophi.survey.derived.repeats import EarlierVisit
from rhophi.survey.journal_copy import lacking_entries, outdated_visits
from rhophi.survey.lock import lock_survey
from rhophi.survey.raw_listing import recorded_visits, rescue_folders
from rhophi.survey.rescue import bring_back
from rhophi.survey.stored_visit import rename_visit, reopen_visit, shift_times, stored_setup

_READER_PATIENCE_MS = 500  # rhophi's own readers leave much sooner

logger = logging.getLogger(__name__)


class Store:
    """The one writer of a survey folder. A failed write is reported in `problem` and stops nothing."""

    def __init__(self, folder: Path, failures: Failures | None = None, *, checks: bool = True) -> None:
        """For `checks`, see `open_database`."""
        self.folder, self._checks = folder, checks
        self.failures = failures or Failures()
        self.problem: str | None = None
        self._run_id = self._earlier_reports = 0
        self._coming_layouts: dict[Visit, str] = {}  # of visits whose stored results are from before
        self._is_file_behind = False
        self._lock = lock_survey(folder)
        with ExitStack() as on_failure:
            on_failure.callback(self._lock.release)
            self._db = self._open()
            on_failure.callback(self._db.close)
            for rescue in rescue_folders(folder, run_names(self._db)):
                bring_back(rescue, folder, self._db)
            on_failure.pop_all()
        with suppress(OSError):  # one that may be written to need not be readable
            sync_folder(folder.absolute().parent)
        self.failures.keep_with(self.log_failure)

    def close(self) -> None:
        self._complete_file()
        if self._is_file_behind:
            logger.warning(
                "the last results are only in %s-wal, since the disk is full or another program has the "
                "survey open; copy the whole folder",
                self.folder / DATABASE_NAME,
            )
        self._db.close()
        self._lock.release()

    def enter_raw_visits(self) -> None:
        """Those that the database does not know, without results. New numbers and names then follow them."""
        known = {number for (number,) in self._db.execute("select id from visits")}
        if not (unknown := recorded_visits(self.folder, apart_from=known)):
            return
        with self._writing():
            for segments in unknown.values():
                first = segments[0].header
                row = _visit_row(first.visit, self._enter_run(first.run_id, first.site_files, first.info))
                self._insert(
                    "visits", row | {"start_time": first.start_time, "end_time": segments[-1].end_time}
                )
                for before, after in pairwise(segments):  # the visit may still be under way, and keep these
                    if after.header.start_index > before.end_index:
                        length_s = (parse_time(after.header.start_time) - parse_time(before.end_time)) / 1e9
                        self._enter_gap(first.visit, before.end_time, length_s)
        if self.problem is not None:
            raise RhophiError(f"cannot write to the survey in {self.folder}; check its disk")

    def log_failure(self, failure: Failure) -> None:
        entry = f"{format_time(time.time_ns())} rhophi {__version__}: {failure.text}\n{failure.traceback}\n"
        path = self.folder / LOG_NAME
        # On a full disk the terminal has the text, if not the traceback.
        with suppress(OSError), path.open("a", encoding="utf-8", errors="backslashreplace") as log:
            log.write(entry)

    def visits(self) -> list[Visit]:
        return [Visit(*row) for row in self._db.execute("select id, station from visits order by id")]

    def begin_run(self, setup: Setup, info: StreamInfo, name: str | None = None) -> str:
        """Returns the name that ties the run's raw segments to it. A run that goes on has one already."""
        name = name or uuid.uuid4().hex
        try:
            self._earlier_reports = self._last_report_id()
            self._run_id = self._enter_run(name, setup.files, info)
        except sqlite3.Error as error:
            raise RhophiError(
                f"cannot write to the survey in {self.folder}: {error}; check its disk"
            ) from error
        self._complete_file()
        return name

    def begin_visit(self, visit: Visit, start_time: str, layout: Layout) -> None:
        """Also when its samples are taken up again."""
        with self._writing():
            self._update_visit(visit, "start_time = ?1, end_time = ?1", start_time)
            self._db.execute("delete from gaps where visit_id = ?", [visit.number])
            if self._db.execute("select 1 from last_reports where visit_id = ?", [visit.number]).fetchall():
                reopen_visit(self._db, visit)
                self._earlier_reports = min(self._earlier_reports, self._last_report_id())
                self._coming_layouts[visit] = layout_text(layout)
            else:
                self._update_visit(visit, "results_layout = ?", layout_text(layout))

    def add_report(self, visit: Visit, report: Report, final: bool, seq: int | None = None) -> None:
        with self._writing(is_interim=not final):
            self._update_visit(visit, "end_time = ?", report.time)
            self._insert_report(visit, report, {"seq": seq, "final": final})
            if visit in self._coming_layouts:
                self._update_visit(visit, "results_layout = ?", self._coming_layouts[visit])
        if self.problem is None:
            self._coming_layouts.pop(visit, None)

    def add_gap(self, visit: Visit, time: str, length_s: float) -> None:
        with self._writing():
            self._enter_gap(visit, time, length_s)

    def forget_gaps(self, visit: Visit, since: str) -> None:
        with self._writing():
            self._db.execute("delete from gaps where visit_id = ? and time >= ?", [visit.number, since])

    def set_marks(self, visit: Visit, marks: Marks) -> None:
        """And the name that `visit` has."""
        columns = marks.columns | {"layout": layout_text(marks.layout)}
        with self._writing():
            self._update_visit(visit, ", ".join(f"{name} = ?" for name in columns), *columns.values())
            rename_visit(self._db, visit)

    def setup_of(self, visit: Visit) -> Setup:
        return stored_setup(self._db, visit.number)

    def shift_times(self, visit: Visit, by_s: float, resumed_at: str | None) -> None:
        with self._writing():
            shift_times(self._db, visit, by_s, resumed_at)

    def follow_journal(self, journal: Journal) -> list[Entry]:
        """Takes the marks that a crash kept from the database. Returns what the journal lacks in its turn."""
        for own in outdated_visits(self._db, journal):
            Store.set_marks(self, own.visit, own.marks)
        return list(lacking_entries(self._db, journal))

    def visit_row(self, visit: Visit) -> Row:
        return next(self._db.query("select * from visits where id = ?", [visit.number]), {})

    def earlier_readings(self, visit: Visit) -> EarlierVisit | None:
        """The number and final readings of the last visit to this station that gave any and still counts."""
        earlier = "select id from visits where station = ? and id < ? and not rejected order by id desc"
        for (number,) in self._db.execute(earlier, [visit.station, visit.number]).fetchall():
            readings = [Reading(**row) for row in self._final_rows("readings", number, READING_FIELDS)]
            if any(reading.value is not None for reading in readings):
                return EarlierVisit(number, readings)
        return None

    def line_so_far(self, line: str, limit: int) -> list[dict[str, Any]]:
        """The last visits of a line, each with its final readings and VLF-EM."""
        visits = list(
            self._db.query("select * from visits where line = ? order by id desc limit ?", [line, limit])
        )
        return [
            each
            | {"readings": self._final_rows("readings", each["id"], READING_FIELDS)}
            | {"vlf_em": self._final_rows("vlf_em", each["id"], VlfEmRow._fields)}
            for each in visits[::-1]
        ]

    def add_status(self, status: Mapping[str, Any]) -> None:
        with self._writing(is_interim=True):
            row = {name: status.get(name) for name in self._db.table("status").columns_dict}
            row |= {
                "problems": "; ".join(status["problems"]),
                "peak_levels": json.dumps(status["peak_levels"]),
            }
            self._insert("status", row | {"run_id": self._run_id})

    def reports_after(self, seq: int, limit: int) -> list[dict[str, Any]]:
        """This run's stored `impedance` messages that follow `seq`."""
        reports = list(
            self._db.query(
                "select reports.id, seq, time, station, visit_id as visit, estimator, final from reports "
                "join visits on visits.id = visit_id where reports.id > ? and seq > ? "
                "order by reports.id limit ?",
                [self._earlier_reports, seq, limit],
            )
        )
        select = f"select {', '.join(READING_FIELDS)} from readings where report_id = ? order by rowid"
        for report in reports:
            report |= {
                "final": bool(report["final"]),
                "readings": list(self._db.query(select, [report.pop("id")])),
            }
        return reports

    def _final_rows(self, table: str, visit_id: int, columns: Sequence[str]) -> list[dict[str, Any]]:
        return list(
            self._db.query(
                f"select {', '.join(columns)} from history_{table} "
                "where report_id in (select report_id from last_reports where visit_id = ?) order by row_id",
                [visit_id],
            )
        )

    def _last_report_id(self) -> int:
        return int(self._db.execute("select coalesce(max(id), 0) from reports").fetchone()[0])

    def _update_visit(self, visit: Visit, assignments: str, *values: object) -> None:
        # A command may come before the visit's first block, or the disk may have been full then.
        self._insert("visits", _visit_row(visit, self._run_id), "or ignore")
        self._db.execute(f"update visits set {assignments} where id = ?", [*values, visit.number])

    def _enter_gap(self, visit: Visit, time: str, length_s: float) -> None:
        self._db.execute("delete from gaps where visit_id = ? and time = ?", [visit.number, time])
        self._insert(
            "gaps", {"time": time, "length_s": length_s, "station": visit.station, "visit_id": visit.number}
        )

    def _open(self) -> Database:
        return open_database(self.folder / DATABASE_NAME, checks=self._checks)

    def _enter_run(self, name: str, files: SiteFiles, info: StreamInfo) -> int:
        if known := find_run(self._db, name):
            return known
        row = {
            "uuid": name,
            "start_time": info.time_text(0),
            "source": plain_line(info.description),
            "sample_rate_hz": info.sample_rate_hz,
            "software_version": __version__,
            "site_file": files.text,
            "site_attachments": json.dumps(dict(files.attachments)),
        }
        return self._insert("runs", row)

    @contextmanager
    def _writing(self, *, is_interim: bool = False) -> Iterator[None]:
        """What `is_interim` may stay in the log until the visit ends."""
        try:
            with self._db.atomic():
                yield
        except sqlite3.DatabaseError as error:
            self._report_unsaved(error)
        else:
            self.problem = None
            if self._is_file_behind or not is_interim:
                self._complete_file()

    def _report_unsaved(self, error: sqlite3.DatabaseError) -> None:
        if self.problem is None:
            logger.error("readings are not being saved: %s", error)
        self.problem = f"readings are not being saved: {error}"
        self.failures.adopt(Failure(f"some readings were not saved: {error}"))

    def _complete_file(self) -> None:
        """Moves the log into the database, so that a copy of that one file loses nothing.

        A reader in the middle of a query holds this up. It is then tried with each write, without waiting.
        """
        patience_ms = 0 if self._is_file_behind else _READER_PATIENCE_MS
        ((usual_ms,),) = self._db.execute("pragma busy_timeout")
        self._db.execute(f"pragma busy_timeout = {patience_ms}")
        try:
            ((_, logged, moved),) = self._db.execute("pragma wal_checkpoint(full)")
            self._is_file_behind = not 0 <= moved == logged
        except sqlite3.DatabaseError:
            self._is_file_behind = True
        finally:
            self._db.execute(f"pragma busy_timeout = {usual_ms}")

    def _insert(self, table: str, row: Mapping[str, Any], conflict: str = "") -> int:
        return self._db.execute(insert_sql(table, row, conflict), list(row.values())).lastrowid or 0

    def _insert_report(self, visit: Visit, report: Report, about: Row) -> None:
        owner: Row = {"visit_id": visit.number, "estimator": report.estimator}
        report_id = self._insert("reports", owner | {"time": report.time} | about)
        self._insert("last_reports", owner | {"report_id": report_id}, "or replace")
        for table, rows in report.tables.items():
            if not rows:
                continue
            try:
                # Table.insert_all inspects the schema on every call, which costs more than the processing.
                sql = insert_sql(table, rows[0] | {"report_id": report_id})
                self._db.conn.executemany(sql, [(*row.values(), report_id) for row in rows])
            except (sqlite3.Error, OverflowError) as error:
                # A table that does not fit the schema must not cost the others. A failing disk takes all.
                if getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) != sqlite3.SQLITE_ERROR:
                    raise
                self.failures.add(f"storing the table {table}", error)


def _visit_row(visit: Visit, run_id: int) -> Row:
    row: Row = {"id": visit.number, "run_id": run_id, "station": visit.station}
    return row | {"line": line_of(visit.station), "clock_offset_s": visit.clock_offset_s}
