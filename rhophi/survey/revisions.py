"""Storing results that were made from raw data, in place of a visit's earlier ones."""

import json
import logging
import sqlite3
import time
from collections.abc import Iterable

from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failure
from rhophi.core.layout import layout_text
from rhophi.core.site import Setup, SiteFiles
from rhophi.core.stream import Visit, format_time
from rhophi.core.tables.verdict import VerdictRow
from rhophi.core.version import __version__
from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.dsp.quality.verdict.faults import with_repeats_judged
from rhophi.formats.journal import JOURNAL_NAME, Journal, append_entries
from rhophi.survey.derived.registry import with_derived_tables
from rhophi.survey.store import Store
from rhophi.survey.workers import Outcome

logger = logging.getLogger(__name__)


class RevisingStore(Store):
    def add_revision(self, setup: Setup, outcomes: Iterable[Outcome]) -> tuple[int, int]:
        """All or nothing. Returns the revision's number and how many visits it holds."""
        suspect = "the chosen times" if setup.site.times else "the disk"
        try:
            with self._db.atomic():
                revision, count = self.enter_revision(setup.files), 0
                for outcome in (each for each in outcomes if each.reports):
                    self.supersede(setup, outcome, revision)
                    count += 1
                if not count:
                    raise RhophiError(f"no raw data could be read, so nothing has changed; check {suspect}")
        except sqlite3.OperationalError as error:
            raise RhophiError(
                f"cannot write to the survey in {self.folder}: {error}; nothing has changed, check its disk"
            ) from error
        self.keep_journal()
        return revision, count

    def keep_journal(self) -> None:
        """Afterwards the database and the journal have the same marks and revisions."""
        raw_folder = self.folder / RAW_FOLDER
        try:
            if entries := self.follow_journal(Journal.read(raw_folder, quietly=True)):
                append_entries(raw_folder, entries)
        except OSError as error:
            text = f"cannot write to {JOURNAL_NAME}, which a rebuild relies on: {error.strerror}"
            logger.error("%s", text)
            self.failures.adopt(Failure(text))

    def enter_revision(self, files: SiteFiles) -> int:
        row = {"time": format_time(time.time_ns()), "software_version": __version__, "site_file": files.text}
        return self._insert("revisions", row | {"site_attachments": json.dumps(dict(files.attachments))})

    def supersede(self, setup: Setup, outcome: Outcome, revision: int) -> None:
        visit = Visit(outcome.visit.number, outcome.visit.station)
        earlier = self.earlier_readings(visit)
        self._db.execute("delete from last_reports where visit_id = ?", [visit.number])
        self._update_visit(visit, "results_layout = ?", layout_text(outcome.visit.layout))
        # A worker cannot know the new result of the visit before.
        reports = [
            with_derived_tables(report, setup.site, earlier, self.failures, only=["repeats"])
            for report in outcome.reports
        ]
        for report in reports:
            report = report.renamed(visit.station).with_rows(
                [with_repeats_judged(row, reports) for row in report.rows(VerdictRow)]
            )
            self._insert_report(visit, report, {"final": True, "revision": revision})
