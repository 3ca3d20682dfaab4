"""A survey again from its raw recordings, stored as a new revision in one transaction."""

import json
import logging
import multiprocessing
import os
import signal
import sqlite3
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from logging.handlers import BufferingHandler

from rhophi.core.errors import RhophiError
from rhophi.core.site import SiteFiles
from rhophi.core.stream import Visit, format_time
from rhophi.core.version import __version__
from rhophi.drivers.recordings import open_recordings
from rhophi.dsp.pipeline import Report
from rhophi.formats.site_file import restore_site
from rhophi.survey.batch import process_recordings
from rhophi.survey.derived import with_table
from rhophi.survey.derived.repeats import repeat_rows
from rhophi.survey.raw_visits import RawVisit
from rhophi.survey.remote import choose_remote
from rhophi.survey.store import Store

if sys.platform == "win32":
    from multiprocessing.connection import PipeConnection as Connection
else:
    from multiprocessing.connection import Connection

logger = logging.getLogger(__name__)
_worker_cancelled = threading.Event()


@dataclass(frozen=True)
class Outcome:
    visit: RawVisit
    reports: list[Report]  # none if its raw data could not be read
    warnings: list[str]


class RevisingStore(Store):
    def add_revision(self, files: SiteFiles, outcomes: Iterable[Outcome]) -> tuple[int, int]:
        """All or nothing. Returns the revision's number and how many visits it holds."""
        about = {"time": format_time(time.time_ns()), "software_version": __version__}
        about |= {"site_file": files.text, "site_attachments": json.dumps(dict(files.attachments))}
        try:
            with self._db.atomic():
                revision, count = self._insert("revisions", about), 0
                for outcome in (each for each in outcomes if each.reports):
                    self._supersede(
                        Visit(outcome.visit.number, outcome.visit.station), outcome.reports, revision
                    )
                    count += 1
                if not count:
                    raise RhophiError("no raw data could be read, so nothing has changed; check the disk")
        except sqlite3.OperationalError as error:
            raise RhophiError(
                f"cannot write to the survey in {self.folder}: {error}; nothing has changed, check its disk"
            ) from error
        return revision, count

    def _supersede(self, visit: Visit, reports: Sequence[Report], revision: int) -> None:
        earlier = self.earlier_readings(visit)
        self._db.execute("delete from last_reports where visit_id = ?", [visit.number])
        for report in reports:
            if earlier is not None:
                report = with_table(report, "repeats", repeat_rows(report.readings, *earlier))
            owner = {"visit_id": visit.number, "estimator": report.estimator}
            report_id = self._insert(
                "reports", owner | {"time": report.time, "final": True, "revision": revision}
            )
            self._insert("last_reports", owner | {"report_id": report_id})
            for table, rows in report.all_tables().items():
                self._insert_all(table, [row | {"report_id": report_id} for row in rows])


def reprocess_visits(
    store: RevisingStore,
    files: SiteFiles,
    visits: Sequence[RawVisit],
    jobs: int,
    on_progress: Callable[[int], object] = lambda _visits: None,
) -> tuple[int, int]:
    """Returns the new revision's number and how many visits it holds."""

    def reported(outcome: Outcome) -> Outcome:
        for warning in outcome.warnings:
            logger.warning("visit %d to %s: %s", outcome.visit.number, outcome.visit.station, warning)
        on_progress(1)
        return outcome

    with closing(_outcomes(files, visits, min(jobs, len(visits)))) as outcomes:
        return store.add_revision(files, map(reported, outcomes))


def _outcomes(files: SiteFiles, visits: Sequence[RawVisit], jobs: int) -> Generator[Outcome, None, None]:
    """In the visits' order, since a repeat is compared with the new result of the visit before it."""
    context = multiprocessing.get_context("spawn")  # the same on every system
    far_end, lifeline = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (far_end,))
    pending: deque[Future[Outcome]] = deque()
    try:
        for visit in visits:
            with _ctrl_c_held():
                pending.append(pool.submit(_process_visit, files, visit))
            if len(pending) > 4 * jobs:  # spectra take megabytes for each visit
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BrokenProcessPool as error:
        raise RhophiError(
            "a worker was ended, so nothing has changed; if memory is short, try --jobs 1"
        ) from error
    finally:
        lifeline.close()
        pool.shutdown(cancel_futures=True)
        far_end.close()


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A worker inherits this, so that Ctrl-C during its imports prints no traceback."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(lifeline: Connection) -> None:
    """A worker drops its visit when the other end closes, and does not outlive a command that was killed."""

    def watch() -> None:
        with suppress(OSError):  # Windows reports a closed pipe as an error
            lifeline.poll(None)
        _worker_cancelled.set()
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _stop_if_cancelled(_samples: int) -> None:
    if _worker_cancelled.is_set():
        raise CancelledError


def _process_visit(files: SiteFiles, visit: RawVisit) -> Outcome:
    setup, collector = restore_site(files), BufferingHandler(capacity=1000)
    collector.setLevel(logging.WARNING)
    logging.getLogger("rhophi").handlers = [collector]
    paths = [path for each in visit.stretches for path in each.paths]
    recordings, remote = open_recordings(paths, setup.site.source), choose_remote(None, own=paths)
    try:
        reports = process_recordings(
            setup, recordings, None, _stop_if_cancelled, keep_spectra=True, remote=remote
        )
    except OSError as error:
        return Outcome(visit, [], [f"cannot read its raw data ({error}), so it keeps its earlier result"])
    return Outcome(visit, reports, [record.getMessage() for record in collector.buffer])
