"""A survey's database again from its raw folder. A damaged one gives what it can, and is kept."""

import logging
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from sqlite_utils import Database

from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failures
from rhophi.core.marks import Marks
from rhophi.core.progress import Progress
from rhophi.core.site import SiteFiles
from rhophi.core.stream import Visit, format_time
from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.formats.journal import Journal
from rhophi.formats.site_file import restore_site
from rhophi.survey.database import (
    DATABASE_NAME,
    DamagedDatabaseError,
    find_run,
    open_database,
    run_names,
    set_aside,
    survey_folder,
)
from rhophi.survey.raw_listing import has_raw_data, rescue_folders
from rhophi.survey.raw_visits import MAX_POWER_CUT_LOSS_S, RawVisit, find_raw_visits
from rhophi.survey.rescue import bring_raw_data_back
from rhophi.survey.results import SurveyResults
from rhophi.survey.revisions import RevisingStore
from rhophi.survey.salvage import DamagedSurvey, open_damaged
from rhophi.survey.workers import Outcome, process_visits, worker_count

logger = logging.getLogger(__name__)


class Rebuilt(NamedTuple):
    visit_count: int
    from_raw_count: int
    kept: Path | None  # the damaged database

    def __str__(self) -> str:
        made = f"of which {self.from_raw_count} were made again from the raw data"
        kept = f"; the damaged database is kept as {self.kept.name}" if self.kept else ""
        return f"the survey has {self.visit_count} visits, {made}{kept}"


def rebuild_survey(survey: Path, failures: Failures, *, jobs: int | None, on_progress: Progress) -> Rebuilt:
    """What the database has finished stays. A rebuild that was cut short can be run again."""
    folder = survey_folder(survey)
    with closing(_Rebuilding(folder, failures)) as store:
        store.enter_raw_data()
        salvaged = store.salvage_damaged()
        store.keep_journal()
        with SurveyResults(folder, warns=False) as results:
            raw_visits, finished = find_raw_visits(results), results.finished - salvaged
        anew = [each for each in raw_visits if store.needs_processing(each, each.number in finished)]
        store.process(raw_visits, anew, jobs, on_progress)
        store.name_losses()
        return Rebuilt(len(store.visits()), len(anew), store.kept)


class _Rebuilding(RevisingStore):
    kept: Path | None = None

    def enter_raw_data(self) -> None:
        """And the visits that have marks, although they ended before their first sample."""
        for rescue in rescue_folders(self.folder, run_names(self._db)):
            bring_raw_data_back(rescue, self.folder)
        self.enter_raw_visits()
        runs = dict(self._db.execute("select uuid, id from runs").fetchall())
        with self._writing():
            for own in self._journal().visits.values():
                if own.marks != Marks() and own.run in runs:
                    self._run_id = runs[own.run]
                    self._update_visit(own.visit, "id = id")

    def salvage_damaged(self) -> set[int]:
        """For marks that no journal has, and results without raw data. Returns the visits that it took."""
        salvaged = set()
        for path in sorted(self.folder.glob("survey-damaged-*.db"), reverse=True):
            with open_damaged(path) as old, self._writing():
                salvaged |= set(self._salvage(old))
        return salvaged

    def needs_processing(self, raw: RawVisit, is_finished: bool) -> bool:
        if not raw.stretches or (self._has_results(raw.number) and raw.missing_s > MAX_POWER_CUT_LOSS_S):
            return False  # any results rest on more than the raw data hold
        first = raw.stretches[0].header.visit
        row = self.visit_row(first)
        is_outdated = row["clock_offset_s"] != first.clock_offset_s or row["layout"] != row["results_layout"]
        return is_outdated or not is_finished

    def process(
        self,
        raw_visits: Sequence[RawVisit],
        anew: Sequence[RawVisit],
        jobs: int | None,
        on_progress: Progress,
    ) -> None:
        """The visits `anew` as they were measured, and then each reprocessing that any visit lacks."""
        with self._writing():  # the others will get no better results than their last
            last = "select report_id from last_reports where visit_id = ?"
            kept = [[each.number] for each in raw_visits if each not in anew]
            self._db.conn.executemany(f"update reports set final = 1 where id in ({last})", kept)
        work = [(0, files, list(own)) for files, own in groupby(anew, lambda each: each.site_files)]
        for number, entry in sorted(self._journal().revisions.items()):
            revision = self._revision(number, entry.site_files)
            done = self._db.execute("select visit_id from reports where revision = ?", [revision]).fetchall()
            lacking = set(entry.visits) - ({each for (each,) in done} - {each.number for each in anew})
            own = [each for each in raw_visits if each.stretches and each.number in lacking]
            work.append((revision, entry.site_files, own))
        total = sum(len(visits) for *_, visits in work)
        for revision, files, visits in work:
            for outcome in self._outcomes(files, visits, jobs):
                with self._writing():
                    self._enter_span(outcome.visit)
                    self.supersede(restore_site(files), outcome, revision)
                on_progress(1, total)

    def name_losses(self) -> None:
        for visit in (each.visit for each in self._journal().visits.values()):
            if not self._has_results(visit.number):
                logger.warning(
                    "visit %d to %s has no results, and no raw data that give any",
                    visit.number,
                    visit.station,
                )

    def _open(self) -> Database:
        path = self.folder / DATABASE_NAME
        try:
            return super()._open()
        except DamagedDatabaseError:
            with open_damaged(path) as old:
                if not has_raw_data(self.folder) and not any(old.rows("visits")):
                    raise RhophiError(
                        f"{path} cannot be read at all, and there are no raw data, so nothing has changed; "
                        f"put the folder {RAW_FOLDER} back beside it"
                    ) from None
        self.kept = set_aside(path)
        return open_database(path, is_new=True)

    def _report_unsaved(self, error: sqlite3.DatabaseError) -> None:
        raise RhophiError(
            f"cannot write to the survey in {self.folder}: {error}; free some disk space, and rebuild again"
        ) from error

    def _journal(self) -> Journal:
        return Journal.read(self.folder / RAW_FOLDER, quietly=True)

    def _salvage(self, old: DamagedSurvey) -> Iterator[int]:
        runs = {row["id"]: row for row in old.rows("runs")}
        for row in old.rows("revisions"):
            self._insert("revisions", row, "or ignore")
        for row in old.rows("visits"):
            present = self.visit_row(Visit(row["id"], row["station"]))
            run = runs.get(row["run_id"])
            if self._has_results(row["id"]) or (present and run and self._run_name(present) != run["uuid"]):
                continue
            if run_id := present.get("run_id") or self._salvaged_run(run):
                self._insert("visits", row | {"run_id": run_id}, "or replace")
                self._salvage_results(old, row["id"])
                yield row["id"]

    def _run_name(self, visit: Mapping[str, Any]) -> str:
        return str(self._db.table("runs").get(visit["run_id"])["uuid"])

    def _salvaged_run(self, run: dict[str, Any] | None) -> int | None:
        if run is None:
            return None
        return find_run(self._db, run["uuid"]) or self._insert("runs", run | {"id": None})

    def _salvage_results(self, old: DamagedSurvey, visit_id: int) -> None:
        self._db.execute("delete from gaps where visit_id = ?", [visit_id])
        for gap in old.gaps(visit_id):
            self._insert("gaps", gap)
        for report in old.last_reports(visit_id):
            report_id = self._insert("reports", report.row)
            owner = {"visit_id": visit_id, "estimator": report.row["estimator"]}
            self._insert("last_reports", owner | {"report_id": report_id}, "or replace")
            for table, rows in report.tables.items():
                for row in rows:
                    self._insert(table, row | {"report_id": report_id})

    def _has_results(self, number: int) -> bool:
        return bool(self._db.execute("select 1 from last_reports where visit_id = ?", [number]).fetchall())

    def _revision(self, number: int, files: SiteFiles) -> int:
        is_known = self._db.execute("select 1 from revisions where id = ?", [number]).fetchall()
        return number if is_known else self.enter_revision(files)

    def _outcomes(self, files: SiteFiles, visits: list[RawVisit], jobs: int | None) -> Iterator[Outcome]:
        if visits:
            with closing(process_visits(files, visits, worker_count(jobs, len(visits)))) as outcomes:
                yield from (each for each in outcomes if each.told(self.failures).reports)

    def _enter_span(self, raw: RawVisit) -> None:
        visit, spans_ns = raw.stretches[0].header.visit, [each.span_ns for each in raw.stretches]
        times = format_time(spans_ns[0][0]), format_time(spans_ns[-1][1])
        self._update_visit(
            visit, "start_time = ?, end_time = ?, clock_offset_s = ?", *times, visit.clock_offset_s
        )
        self._db.execute("delete from gaps where visit_id = ?", [visit.number])
        for (_, end_ns), (start_ns, _) in pairwise(spans_ns):
            if start_ns > end_ns:
                gap = {"time": format_time(end_ns), "length_s": (start_ns - end_ns) / 1e9}
                self._insert("gaps", gap | {"station": visit.station, "visit_id": visit.number})
