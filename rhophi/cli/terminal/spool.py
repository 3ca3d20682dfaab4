"""Standard error during a run. A terminal can be paused for hours, so one thread alone waits for it."""

import io
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TextIO

_MAX_WAITING_LETTERS = 200_000  # some two thousand lines
_PATIENCE_S = 3.0  # at the end, for a terminal that takes nothing


class Spool(io.TextIOBase):
    """Writing never waits. When too much is waiting, the oldest lines go, and their number is said."""

    def __init__(self, terminal: TextIO) -> None:
        self.terminal = terminal
        # A live view replaces this, to put the lines above itself.
        self.show: Callable[[str], object] = partial(print, file=terminal, flush=True)
        self._changed = threading.Condition()  # reentrant, since a signal handler may log
        self._lines: deque[str] = deque()
        self._unfinished = ""
        self._waiting_letters = self._dropped_lines = 0
        self._is_showing = self._has_failed = self._is_given_up = False
        threading.Thread(target=self._run, name="terminal", daemon=True).start()

    def write(self, text: str) -> int:
        with self._changed:
            *lines, self._unfinished = (self._unfinished + text).split("\n")
            self._lines += lines
            self._waiting_letters += sum(map(len, lines)) + len(lines)
            while self._waiting_letters > _MAX_WAITING_LETTERS:
                self._take_line()
                self._dropped_lines += 1
            self._changed.notify_all()
        return len(text)

    def drain(self) -> bool:
        """Waits for as long as the terminal takes lines. False if it is paused or closed."""
        with self._changed:
            while (self._lines or self._is_showing) and not self._is_given_up:
                self._is_given_up = not self._changed.wait(_PATIENCE_S)
            return not (self._is_given_up or self._has_failed)

    def is_shared_with(self, stream: TextIO) -> bool:
        with suppress(OSError):
            both_consoles = stream.isatty() and self.terminal.isatty()  # Windows gives them no identity
            return both_consoles or os.path.sameopenfile(stream.fileno(), self.terminal.fileno())
        return False

    def _take_line(self) -> str:
        line = self._lines.popleft()
        self._waiting_letters -= len(line) + 1
        return line

    def _run(self) -> None:
        while True:
            with self._changed:
                self._is_showing = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._lines)
                dropped, self._dropped_lines, self._is_showing = self._dropped_lines, 0, True
                notice = f"warning: {dropped} lines of this log were left out while the terminal was paused"
                line = notice if dropped else self._take_line()
            try:
                self.show(line)
                self._has_failed = False
            except (OSError, SystemExit):  # Rich answers a broken pipe by exiting
                self._has_failed = True


@contextmanager
def spooling() -> Iterator[Spool]:
    """Logs, warnings and the tracebacks of threads all go by `sys.stderr`, which this replaces."""
    original = sys.stderr
    sys.stderr = spool = Spool(_reopened(original))
    try:
        with _without_quick_edit():
            yield spool
    finally:
        if spool.drain():  # otherwise a last message would wait for the terminal, or fail
            sys.stderr = original


def _reopened(stream: TextIO | None) -> TextIO:
    """Python locks the original stream as it exits, and would wait for a thread that is writing to it."""
    if stream is None:  # a service may be started without one
        return Path(os.devnull).open("w", encoding="utf-8", errors="backslashreplace")
    try:
        return open(stream.fileno(), "w", encoding="utf-8", errors="backslashreplace", closefd=False)
    except io.UnsupportedOperation:  # it is no file, and so never waits
        return stream


@contextmanager
def _without_quick_edit() -> Iterator[None]:
    """In a console of Windows, one click begins a selection, which pauses the output until a key is hit."""
    if sys.platform == "win32":
        import ctypes
        from ctypes import wintypes

        standard_input, quick_edit, extended_flags = -10, 0x40, 0x80
        kernel, mode = ctypes.WinDLL("kernel32"), wintypes.DWORD()
        kernel.GetStdHandle.restype = wintypes.HANDLE
        console = wintypes.HANDLE(kernel.GetStdHandle(standard_input))
        if kernel.GetConsoleMode(console, ctypes.byref(mode)):
            kernel.SetConsoleMode(console, mode.value & ~quick_edit | extended_flags)
            try:
                yield
            finally:
                kernel.SetConsoleMode(console, mode.value | extended_flags)
            return
    yield
