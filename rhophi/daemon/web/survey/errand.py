"""Heavy work in a process of its own, so that it never holds up a run, and can be ended."""

import logging
import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

from rhophi.core.errors import RhophiError
from rhophi.core.interrupts import ctrl_c_held
from rhophi.core.progress import Progress

if sys.platform == "win32":
    from multiprocessing.connection import PipeConnection as Connection
else:
    from multiprocessing.connection import Connection

Work: TypeAlias = Callable[[Progress], str]  # it can be pickled, and returns a sentence on its outcome

_MAX_NOTES = 50
_ENDING_S = 10.0


class Errand:
    """`notes` are the warnings that a command would print. It ends with an `outcome` or an `error`."""

    def __init__(self, work: Work) -> None:
        self.done = self.total = 0.0
        self.notes: list[str] = []
        self.outcome = ""
        self.error: str | None = None
        self.ended = threading.Event()
        self._is_cancelled = False
        context = multiprocessing.get_context("spawn")  # the same on every system
        self._inbox, outbox = context.Pipe(duplex=False)
        self._process = context.Process(target=_carry_out, args=(work, outbox))
        with ctrl_c_held(), outbox:
            self._process.start()
        threading.Thread(target=self._listen, name="errand", daemon=True).start()

    def cancel(self) -> None:
        if not self.ended.is_set():
            self._is_cancelled = True
            self._process.terminate()
            if not self.ended.wait(_ENDING_S):
                self._process.kill()

    def _listen(self) -> None:
        error: str | None = "it ended without a result; see the log of rhophi"
        with self._inbox, suppress(EOFError, OSError):
            while True:
                match self._inbox.recv():
                    case "progress", amount, total:
                        self.done, self.total = self.done + amount, total or self.total
                    case "note", text if len(self.notes) < _MAX_NOTES:
                        self.notes.append(text)
                    case "end", outcome, failure:
                        self.outcome, error, self._is_cancelled = outcome, failure, False
                        break
        self._process.join()
        self.error = "it was cancelled" if self._is_cancelled and error else error
        self.ended.set()


class _Noting(logging.Handler):
    def __init__(self, outbox: Connection) -> None:
        super().__init__(logging.WARNING)
        self._outbox = outbox

    def emit(self, record: logging.LogRecord) -> None:
        self._outbox.send(("note", record.getMessage()))


def _carry_out(work: Work, outbox: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the page's server decides
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that a transaction is rolled back in order
    logging.getLogger("rhophi").handlers = [_Noting(outbox)]

    def advance(amount: float, total: float | None = None) -> None:
        outbox.send(("progress", amount, total))

    with suppress(BrokenPipeError):  # the server was killed
        try:
            outbox.send(("end", work(advance), None))
        except RhophiError as error:
            outbox.send(("end", "", str(error)))
        except MemoryError:
            outbox.send(("end", "", "the memory ran out; choose one line or station"))
        except OSError as error:
            outbox.send(("end", "", f"{error.strerror or error}; check the disk"))
