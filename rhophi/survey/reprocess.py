"""A survey again from its raw recordings, stored as a new revision in one transaction."""

import json
import logging
import os
import sqlite3
import time
from collections.abc import Container, Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failures
from rhophi.core.progress import Progress
from rhophi.core.site import Setup
from rhophi.core.stream import Visit, format_time
from rhophi.core.tables.verdict import VerdictRow
from rhophi.core.version import __version__
from rhophi.dsp.calibration.description import log_chains
from rhophi.dsp.quality.verdict.faults import with_repeats_judged
from rhophi.survey.derived.registry import with_derived_tables
from rhophi.survey.raw_visits import RawVisit, find_raw_visits
from rhophi.survey.remote import choose_remote
from rhophi.survey.results import SurveyResults, rig_of
from rhophi.survey.store import Store
from rhophi.survey.workers import Outcome, process_visits

_MAX_DEFAULT_JOBS = 8  # more would only wait for the disk

logger = logging.getLogger(__name__)


class Revision(NamedTuple):
    number: int
    visit_count: int  # that it holds
    chosen_count: int


def reprocess_survey(
    survey: Path,
    setup: Setup,
    runs: Sequence[int],
    failures: Failures,
    *,
    partial: bool,
    jobs: int | None,
    on_progress: Progress,
) -> Revision:
    """With `partial`, also the visits of which only a part was recorded."""
    with SurveyResults(survey) as existing:  # a store would make a new one
        folder = existing.folder
    with closing(_RevisingStore(folder, failures)) as store:
        with SurveyResults(folder, warns=False) as results:
            visits = _of_runs(results, runs)
            paired = {row["visit"] for row in results.placed_rows("link") if row["paired_s"]}
        usable = _usable(visits, () if choose_remote(None, own=[folder]) else paired, partial)

        def told(outcome: Outcome) -> Outcome:
            if outcome.visit.number == usable[0].number:
                log_chains(setup, {each.stretches[0].header.info: None for each in usable})
            for warning in outcome.warnings:
                logger.warning("%s: %s", outcome.visit, warning)
            for failure in outcome.failures:
                failures.adopt(failure._replace(text=f"{outcome.visit}: {failure.text}"))
            on_progress(1, len(usable))
            return outcome

        jobs = min(jobs or min(os.cpu_count() or 1, _MAX_DEFAULT_JOBS), len(usable))
        with closing(process_visits(setup.files, usable, jobs)) as outcomes:
            return Revision(*store.add_revision(setup, map(told, outcomes)), len(visits))


class _RevisingStore(Store):
    def add_revision(self, setup: Setup, outcomes: Iterable[Outcome]) -> tuple[int, int]:
        """All or nothing. Returns the revision's number and how many visits it holds."""
        about = {"time": format_time(time.time_ns()), "software_version": __version__}
        about |= {
            "site_file": setup.files.text,
            "site_attachments": json.dumps(dict(setup.files.attachments)),
        }
        suspect = "the chosen times" if setup.site.times else "the disk"
        try:
            with self._db.atomic():
                revision, count = self._insert("revisions", about), 0
                for outcome in (each for each in outcomes if each.reports):
                    self._supersede(setup, outcome, revision)
                    count += 1
                if not count:
                    raise RhophiError(f"no raw data could be read, so nothing has changed; check {suspect}")
        except sqlite3.OperationalError as error:
            raise RhophiError(
                f"cannot write to the survey in {self.folder}: {error}; nothing has changed, check its disk"
            ) from error
        return revision, count

    def _supersede(self, setup: Setup, outcome: Outcome, revision: int) -> None:
        visit = Visit(outcome.visit.number, outcome.visit.station)
        earlier = self.earlier_readings(visit)
        self._db.execute("delete from last_reports where visit_id = ?", [visit.number])
        # A worker cannot know the new result of the visit before.
        reports = [
            with_derived_tables(report, setup.site, earlier, self.failures, only=["repeats"])
            for report in outcome.reports
        ]
        for report in reports:
            report = report.with_rows([with_repeats_judged(row, reports) for row in report.rows(VerdictRow)])
            self._insert_report(visit, report, {"final": True, "revision": revision})


def _of_runs(survey: SurveyResults, wanted: Sequence[int]) -> list[RawVisit]:
    """Unless runs are named, all must have had one rig: the site file would silently spoil any other."""

    runs: dict[int, list[RawVisit]] = {}
    for visit in find_raw_visits(survey):
        runs.setdefault(survey.visits[visit.number]["run_id"], []).append(visit)
    listing = ", ".join(f"{run} ({each[0].station} to {each[-1].station})" for run, each in runs.items())
    if unknown := set(wanted) - runs.keys():
        raise RhophiError(f"the survey has no run {min(unknown)}; choose from {listing}")
    if not wanted:
        recorded = [
            visit for visits in runs.values() for visit in [each for each in visits if each.stretches][:1]
        ]
        rigs = [rig_of(survey.setup_of(visit.number)) for visit in recorded]
        if any(rig != rigs[0] for rig in rigs):
            raise RhophiError(
                f"the runs {listing} differ in their calibration; name those to reprocess with --run"
            )
    return [visit for run, visits in runs.items() if not wanted or run in wanted for visit in visits]


def _usable(visits: list[RawVisit], paired: Container[object], partial: bool) -> list[RawVisit]:
    if not any(visit.stretches for visit in visits):
        raise RhophiError(
            "there are no raw data to reprocess; put the folder raw back beside survey.db, "
            "or run rhophi process on the recordings that the survey was made from"
        )
    usable = []
    for visit in visits:
        if visit.number in paired:  # with samples that the survey does not hold
            logger.warning(
                "%s used another site, so it keeps its earlier result; see process --remote", visit
            )
            continue
        is_usable = not visit.lack or (partial and bool(visit.stretches))
        if is_usable:
            usable.append(visit)
        if visit.lack:
            fate = "the rest is used" if is_usable else "it keeps its earlier result"
            logger.warning("%s: %s, so %s", visit, visit.lack, fate)
    if not usable:
        raise RhophiError(
            "no visit can be reprocessed, so nothing has changed; --partial uses incomplete raw data"
        )
    return usable
