"""Visits from their raw recordings, each in a process of its own."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass, replace
from logging.handlers import BufferingHandler

from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failure, Failures
from rhophi.core.interrupts import ctrl_c_held
from rhophi.core.marks import Marks
from rhophi.core.report import Report
from rhophi.core.site import SiteFiles
from rhophi.drivers.recordings import open_recordings
from rhophi.formats.site_file import restore_site
from rhophi.survey.batch import process_recordings
from rhophi.survey.raw_visits import RawVisit
from rhophi.survey.remote import choose_remote

if sys.platform == "win32":
    from multiprocessing.connection import PipeConnection as Connection
else:
    from multiprocessing.connection import Connection

_MAX_DEFAULT_JOBS = 8  # more would only wait for the disk
_worker_cancelled = threading.Event()

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    visit: RawVisit
    reports: list[Report]  # none if anything failed, since they would replace results that are whole
    warnings: list[str]
    failures: list[Failure]

    def told(self, failures: Failures) -> "Outcome":
        """In the command's own process."""
        for warning in self.warnings:
            logger.warning("%s: %s", self.visit, warning)
        for failure in self.failures:
            failures.adopt(failure._replace(text=f"{self.visit}: {failure.text}"))
        return self


def worker_count(jobs: int | None, visit_count: int) -> int:
    return min(jobs or min(os.cpu_count() or 1, _MAX_DEFAULT_JOBS), visit_count)


def process_visits(files: SiteFiles, visits: Sequence[RawVisit], jobs: int) -> Generator[Outcome, None, None]:
    """In the visits' order, since a repeat is compared with the new result of the visit before it."""
    context = multiprocessing.get_context("spawn")  # the same on every system
    far_end, lifeline = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (far_end,))
    pending: deque[Future[Outcome]] = deque()
    try:
        for visit in visits:
            with ctrl_c_held():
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
    setup, failures, collector = restore_site(files), Failures(), BufferingHandler(capacity=1000)
    # What the daemon could only record, it may rebuild too.
    setup = replace(setup, may_only_record=files == visit.site_files)
    collector.setLevel(logging.WARNING)
    logging.getLogger("rhophi").handlers = [collector]
    paths = [path for each in visit.stretches for path in each.paths]
    recordings, remote = open_recordings(paths, setup.site.source), choose_remote(None, own=paths)
    # The survey keeps the other marks beside the results.
    recordings = [replace(each, marks={visit.number: Marks(layout=visit.layout)}) for each in recordings]
    reports = []
    try:
        reports = process_recordings(
            setup,
            recordings,
            None,
            _stop_if_cancelled,
            keep_spectra=True,
            keep_verdicts=True,
            remote=remote,
            failures=failures,
        )
    except OSError as error:
        failures.add("reading its raw data", error)
    except RhophiError as error:
        if not visit.layout:
            raise
        failures.add("applying its layout", error)
    warnings = [record.getMessage() for record in collector.buffer]
    if failures.all:
        return Outcome(visit, [], [*warnings, "it keeps its earlier result"], failures.all)
    return Outcome(visit, reports, warnings, [])
