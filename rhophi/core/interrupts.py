"""Ctrl-C and the system's other requests to end, as an event."""

import logging
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

logger = logging.getLogger(__name__)


@contextmanager
def stop_on_signals(stop: threading.Event) -> Iterator[None]:
    with _handling(("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"), stop.set), _delaying_console_close(stop):
        yield


@contextmanager
def refusing_suspension() -> Iterator[None]:
    """Ctrl-Z would freeze the recording, and so would writing from the background after `stty tostop`."""
    with (
        _handling(("SIGTSTP",), lambda: logger.warning("Ctrl-Z does not pause a run; Ctrl-C ends it")),
        _handling(("SIGTTOU",), None),
    ):
        yield


@contextmanager
def ctrl_c_held() -> Iterator[None]:
    """A new process inherits this, so that Ctrl-C during its imports prints no traceback."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _handling(names: tuple[str, ...], action: Callable[[], None] | None) -> Iterator[None]:
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # A hang-up that nohup ignores stays ignored.
    numbers = [each for each in numbers if each == signal.SIGINT or signal.getsignal(each) != signal.SIG_IGN]
    previous = {
        number: signal.signal(number, (lambda *_: action()) if action else signal.SIG_IGN)
        for number in numbers
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def _delaying_console_close(stop: threading.Event) -> Iterator[None]:
    """Windows ends a program whose window is closed as soon as its handler returns, or else after 5 s."""
    if sys.platform == "win32":
        import ctypes
        from ctypes import wintypes

        close_log_off_and_shut_down, saved = (2, 5, 6), threading.Event()

        def wait_for_saving(event: int) -> bool:
            if event not in close_log_off_and_shut_down:
                return False
            stop.set()
            return saved.wait()

        handler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(wait_for_saving)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            saved.set()
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
    else:
        yield
