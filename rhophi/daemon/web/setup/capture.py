"""The one thread that uses the converter, so that each user has closed it before the next opens it."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup
from rhophi.drivers.source import Source
from rhophi.survey.preparation import Findings
from rhophi.survey.preparation.excerpts import open_source
from rhophi.survey.preparation.levels import Levels

_RETRY_S = 2.0  # each try for a sound card starts a process
_UNWATCHED_S = 10.0  # then the converter is closed, for the battery and for other programs

logger = logging.getLogger(__name__)


class _CancelledError(Exception):
    pass


@dataclass
class Task:
    """One measurement. `work` reports through `advance` and `ask`, either of which ends it once cancelled."""

    name: str
    work: Callable[["Task"], Findings]
    share_done: float = 0.0
    prompt: str | None = None
    findings: Findings | None = None
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    is_over: bool = False
    is_cancelled: bool = False
    answered: threading.Event = field(default_factory=threading.Event)

    def advance(self, count: int, total: int | None) -> None:
        if self.is_cancelled:
            raise _CancelledError
        self.share_done += count / total if total else 0

    def ask(self, prompt: str) -> None:
        self.answered.clear()
        self.advance(0, None)
        self.prompt, self.share_done = prompt, 0.0
        self.answered.wait()
        self.prompt = None
        self.advance(0, None)

    def cancel(self) -> None:
        self.is_cancelled = True
        self.answered.set()

    def run(self) -> None:
        try:
            with _collecting(self.warnings):
                self.findings = self.work(self)
        except _CancelledError:
            self.error = "cancelled; nothing was changed"
        except Exception as error:
            self.error = explained(error)
        self.is_over = True


class Watched(NamedTuple):
    setup: Setup
    driven: tuple[str, ...]

    @property
    def converter(self) -> object:
        """It is opened again only when this changes."""
        site = self.setup.site
        last_input = max((each.input or 0 for each in site.channels.values()), default=0)
        return site.source, self.driven, site.source.inputs or last_input


class Capture:
    """Between tasks it follows the levels, for as long as a page asks for them."""

    def __init__(self, site_folder: Path) -> None:
        self._folder = site_folder
        self._interrupted, self._is_closing = threading.Event(), False
        self._watched: Watched | None = None
        self._asked_s = 0.0
        self._source: Source | None = None
        self._problem: str | None = None
        self.levels: Levels | None = None
        self._tasks: deque[Task] = deque()  # the first is under way
        self._thread = threading.Thread(target=self._work, name="capture", daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str | None:
        source = self._source
        return source.problem if source else self._problem

    def watch(self, watched: Watched | None) -> None:
        was_idle, self._asked_s = self._is_unwatched, time.monotonic()
        old, self._watched = self._watched, watched
        if was_idle or (old and old.converter) != (watched and watched.converter):
            self.levels = self._problem = None
            self._interrupted.set()

    def begin(self, task: Task) -> None:
        self._tasks.append(task)
        self._interrupted.set()

    def close(self, patience_s: float | None) -> None:
        self._is_closing = True
        for task in list(self._tasks):
            task.cancel()
        self._interrupted.set()
        self._thread.join(patience_s)

    @property
    def _is_unwatched(self) -> bool:
        return time.monotonic() - self._asked_s > _UNWATCHED_S

    def _work(self) -> None:
        while True:
            self._interrupted.clear()
            if self._is_closing:
                return
            if self._tasks:
                self._tasks[0].run()
                self._tasks.popleft()
            elif (watched := self._watched) is None or self._is_unwatched:
                self._interrupted.wait()
            else:
                try:
                    self._follow(watched)
                except Exception as error:
                    self._problem = None if self._interrupted.is_set() else explained(error)
                self.levels = self._source = None
                self._interrupted.wait(_RETRY_S)

    def _follow(self, watched: Watched) -> None:
        with closing(open_source(watched.setup, self._folder, watched.driven)) as source:
            self._source, self._problem, levels = source, None, Levels(source.info)
            for block in source.blocks(self._interrupted):
                if self._interrupted.is_set() or self._is_unwatched:
                    return
                levels.feed(block)
                self.levels = levels


def explained(error: Exception) -> str:
    """Whatever fails, the page goes on."""
    if isinstance(error, RhophiError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename or 'cannot go on'}: {error.strerror or error}; check the path and the disk"
    logger.error("the set-up met a fault of rhophi's own: %r", error)
    return f"rhophi met a fault of its own ({error!r}); try again, and please report it"


@contextmanager
def _collecting(warnings: list[str]) -> Iterator[None]:
    """What this thread logs as a warning belongs on the page too."""

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == own_thread and record.getMessage() not in warnings:
                warnings.append(record.getMessage())

    own_thread, handler = threading.get_ident(), Collector(logging.WARNING)
    logging.getLogger("rhophi").addHandler(handler)
    try:
        yield
    finally:
        logging.getLogger("rhophi").removeHandler(handler)
