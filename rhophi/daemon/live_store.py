"""The store of a running daemon. A disk that stalls or fills up delays the saving, never the readings."""

import logging
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from sqlite_utils import Database

from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failure, Failures
from rhophi.core.layout import Layout
from rhophi.core.marks import Marks
from rhophi.core.reading import Row
from rhophi.core.report import Report
from rhophi.core.site import Setup, SiteFiles
from rhophi.core.stream import StreamInfo, Visit
from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.formats.journal import Entry, Journal
from rhophi.survey.database import DATABASE_NAME, DamagedDatabaseError, is_damage, open_database, set_aside
from rhophi.survey.derived.repeats import EarlierVisit
from rhophi.survey.raw_listing import rebuild_command, way_back
from rhophi.survey.rescue import copy_visits, forget_results
from rhophi.survey.rescue_folders import make_rescue_folder, possible_rescue_folders
from rhophi.survey.store import Store

Result = TypeVar("Result")

_PATIENCE_S = 0.2  # a healthy disk has a report before it is published
_STALLED_AFTER_S = 1.5
_QUESTION_PATIENCE_S = 1.0
_MAX_BACKLOG = 300

logger = logging.getLogger(__name__)


class _Write(NamedTuple):
    """One that must not be lost. It says in `problem` whether it failed."""

    visit: Visit
    work: Callable[[], None]


class LiveStore(Store):
    """All work on the database runs, in order, on one thread of its own."""

    def __init__(self, folder: Path, failures: Failures) -> None:
        self._worker = ThreadPoolExecutor(1, "store")
        self._worker_id = self._worker.submit(threading.get_ident).result()
        self._backlog: deque[tuple[float, Future[Any]]] = deque()
        self._backlog_lock = threading.RLock()  # commands come on threads of their own
        self._unsaved: deque[_Write] = deque()
        self._run: tuple[str, SiteFiles, StreamInfo] | None = None
        self._file_id: int | None = None
        self._is_spoilt = False
        self._skipped_reports = 0
        self._set_aside_notice: str | None = None
        self._worker.submit(super().__init__, folder, failures).result()
        try:
            self._worker.submit(self.enter_raw_visits).result()
        except RhophiError:
            self.close()
            raise

    @property
    def notices(self) -> list[str]:
        """For the status. Unlike `trouble`, they take nothing from the visit under way."""
        notices = [self._set_aside_notice] if self._set_aside_notice else []
        if self._is_file_behind and self.problem is None:
            notices.append(
                f"the last results are only in {DATABASE_NAME}-wal, since the disk is full "
                "or another program has the survey open"
            )
        return notices

    @property
    def trouble(self) -> str | None:
        if self._waiting_s() < _STALLED_AFTER_S:
            return self.problem
        skipped = f" ({self._skipped_reports} interim reports were left out)" if self._skipped_reports else ""
        return f"the disk is not responding; readings wait in memory{skipped}"

    def close(self) -> None:
        if self._waiting_s() >= _STALLED_AFTER_S:
            logger.warning("waiting for the disk to take the last readings")
        self._submit(self._save_or_rescue)
        self._worker.submit(super().close).result()
        self._waiting_s()  # names what failed last
        self._worker.shutdown()

    def log_failure(self, failure: Failure) -> None:
        self._worker.submit(super().log_failure, failure)

    def visits(self) -> list[Visit]:
        return self._ask(super().visits, patience_s=_QUESTION_PATIENCE_S if self._backlog else None)

    def begin_run(self, setup: Setup, info: StreamInfo, name: str | None = None) -> str:
        name = self._ask(partial(super().begin_run, setup, info, name), patience_s=None)
        self._run = name, setup.files, info
        self._backlog.clear()
        return name

    def line_so_far(self, line: str, limit: int) -> list[dict[str, Any]]:
        return self._ask(partial(super().line_so_far, line, limit))

    def reports_after(self, seq: int, limit: int) -> list[dict[str, Any]]:
        return self._ask(partial(super().reports_after, seq, limit))

    def earlier_readings(self, visit: Visit) -> EarlierVisit | None:
        try:
            return self._ask(partial(super().earlier_readings, visit))
        except RhophiError:
            return None

    def visit_row(self, visit: Visit) -> Row:
        return self._ask(partial(super().visit_row, visit), patience_s=None)

    def begin_visit(self, visit: Visit, start_time: str, layout: Layout) -> None:
        self._keep(visit, partial(super().begin_visit, visit, start_time, layout))

    def add_report(self, visit: Visit, report: Report, final: bool, seq: int | None = None) -> None:
        save = partial(super().add_report, visit, report, final, seq)
        if final:
            self._keep(visit, save)
        elif not self._write(partial(self._save_if_possible, save), dispensable=True):
            self._skipped_reports += 1

    def add_gap(self, visit: Visit, time: str, length_s: float) -> None:
        self._keep(visit, partial(super().add_gap, visit, time, length_s))

    def add_status(self, status: Mapping[str, Any]) -> None:
        self._write(partial(self._save_if_possible, partial(super().add_status, status)), dispensable=True)

    def forget_gaps(self, visit: Visit, since: str) -> None:
        self._keep(visit, partial(super().forget_gaps, visit, since))

    def set_marks(self, visit: Visit, marks: Marks) -> None:
        self._keep(visit, partial(super().set_marks, visit, marks))

    def shift_times(self, visit: Visit, by_s: float, resumed_at: str | None) -> None:
        self._keep(visit, partial(super().shift_times, visit, by_s, resumed_at))

    def setup_of(self, visit: Visit) -> Setup:
        return self._ask(partial(super().setup_of, visit))

    def follow_journal(self, journal: Journal) -> list[Entry]:
        return self._ask(partial(super().follow_journal, journal), patience_s=None)

    def _open(self) -> Database:
        """She has come to measure, and a rebuild can wait until the evening."""
        try:
            db = super()._open()
        except DamagedDatabaseError:
            db = self._open_afresh()
        self._file_id = self._current_file_id()
        return db

    def _open_afresh(self) -> Database:
        path = self.folder / DATABASE_NAME
        kept = set_aside(path)
        self._set_aside_notice = (
            f"{DATABASE_NAME} was {f'damaged, and is kept as {kept.name}' if kept else 'missing'}; a new one "
            f"takes the results from now on. For the earlier ones, run later: {rebuild_command(self.folder)}"
        )
        logger.warning("%s", self._set_aside_notice)
        return open_database(path, is_new=True)

    def _current_file_id(self) -> int | None:
        """None if the file is gone. The whole folder may have been renamed, though, which does no harm."""
        try:
            return (self.folder / DATABASE_NAME).stat().st_ino
        except FileNotFoundError:
            return None if self.folder.exists() else self._file_id
        except OSError:
            return self._file_id

    def _report_unsaved(self, error: sqlite3.DatabaseError) -> None:
        self._is_spoilt |= is_damage(error)
        super()._report_unsaved(error)

    def _replace_if_spoilt(self) -> None:
        """Damage can come during a run too, and writes to a deleted file would succeed and be lost."""
        self._is_spoilt |= self._current_file_id() != self._file_id
        if not self._is_spoilt:
            return
        self._db.close()  # so that, if this fails, every write does
        with suppress(RhophiError, sqlite3.Error):
            self._db = self._open_afresh()
            self._file_id, self._is_spoilt = self._current_file_id(), False
            self._enter_own_run()
            self._earlier_reports = 0
            self.enter_raw_visits()
            super().follow_journal(Journal.read(self.folder / RAW_FOLDER, quietly=True))

    def _enter_own_run(self) -> None:
        if self._run is not None:
            self._run_id = self._enter_run(*self._run)

    def _keep(self, visit: Visit, work: Callable[[], None]) -> None:
        self._write(partial(self._save_kept, _Write(visit, work)))

    def _save_kept(self, *more: _Write) -> None:
        """What a full disk refused is offered again, in its order, until there is room."""
        self._unsaved += more
        self._replace_if_spoilt()
        while self._unsaved:
            write = self._unsaved.popleft()  # one that raises would do so for ever
            write.work()
            if self.problem is not None:
                self._unsaved.appendleft(write)
                return

    def _save_if_possible(self, work: Callable[[], None]) -> None:
        self._save_kept()
        if not self._unsaved:
            work()

    def _save_or_rescue(self) -> None:
        self._save_kept()
        if self._unsaved and self._is_spoilt:
            self._save_kept()
        if not self._unsaved or self._run is None:
            return
        stations = ", ".join(dict.fromkeys(each.visit.station for each in self._unsaved))
        lack = f"the survey could not take the last results of {stations}"
        folders = possible_rescue_folders(self._run[0])
        if (folder := next(filter(self._rescue_into, folders), None)) is None:
            text = f"{lack}, and no other place could; keep the readings that are printed here"
        else:
            text = f"{lack}, so they are in {way_back(folder, self.folder)}"
        logger.error("%s", text)
        self.failures.adopt(Failure(text))

    def _rescue_into(self, folder: Path) -> bool:
        """The writes that wait go into a small survey of their own."""
        own = self._db, self._run_id, self._is_file_behind
        try:
            make_rescue_folder(folder)
            with open_database(folder / DATABASE_NAME, is_new=True) as self._db:
                self._enter_own_run()
                with suppress(sqlite3.Error), self._db.atomic():
                    copy_visits(own[0], self._db, {each.visit.number for each in self._unsaved})
                for write in self._unsaved:
                    write.work()
                    if self.problem is not None:
                        raise RhophiError(self.problem)
        except (OSError, RhophiError, sqlite3.Error):
            with suppress(OSError):
                forget_results(folder)
            return False
        finally:
            self._db, self._run_id, self._is_file_behind = own
        return True

    def _waiting_s(self) -> float:
        """How long the oldest unfinished work has waited."""
        with self._backlog_lock:
            while self._backlog and self._backlog[0][1].done():
                error = self._backlog.popleft()[1].exception()
                if isinstance(error, Exception) and not isinstance(error, RhophiError):
                    self.failures.add("writing to the survey", error)
            return time.monotonic() - self._backlog[0][0] if self._backlog else 0.0

    def _submit(self, work: Callable[[], Result]) -> Future[Result]:
        future = self._worker.submit(work)
        self._backlog.append((time.monotonic(), future))
        return future

    def _write(self, work: Callable[[], None], *, dispensable: bool = False) -> bool:
        patience_s = _PATIENCE_S - self._waiting_s()
        if dispensable and len(self._backlog) >= _MAX_BACKLOG:
            return False
        wait([self._submit(work)], timeout=max(0.0, patience_s))
        return True

    def _ask(self, work: Callable[[], Result], patience_s: float | None = _QUESTION_PATIENCE_S) -> Result:
        def answer() -> Result:
            try:
                return work()
            except sqlite3.Error as error:
                self.failures.add("reading the survey", error)
                raise RhophiError(
                    f"cannot read the survey in {self.folder}: {error}; check its disk"
                ) from error

        if threading.get_ident() == self._worker_id:
            return work()
        if patience_s is None or self._waiting_s() < patience_s:
            try:
                return self._submit(answer).result(patience_s and patience_s - self._waiting_s())
            except TimeoutError:
                pass
        raise RhophiError("the disk is not responding; check it")
