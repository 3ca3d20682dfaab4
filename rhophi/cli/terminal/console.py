"""Standard output carries results; logs and progress go to standard error."""

import io
import logging
import os
import sys


class _StandardErrorHandler(logging.Handler):
    """Looks the stream up each time, since a live display replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "" if record.levelno <= logging.INFO else f"{record.levelname.lower()}: "
        try:
            print(prefix + record.getMessage(), file=sys.stderr, flush=True)
        except OSError:  # a closed terminal must not end the measurement
            return


def discard_output() -> None:
    """Python flushes standard output once more as it exits, and would print the same failure."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def was_typed() -> bool:
    """By a person at a prompt. A shell gives such a command the terminal for itself, but not a script's.

    Windows does not tell the two apart.
    """
    if not all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout)):
        return False
    try:
        return sys.platform == "win32" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpid()
    except OSError:  # it is not this session's terminal
        return False


def set_up_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would otherwise write redirected output in a code page that lacks most letters.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    logger = logging.getLogger("rhophi")
    logger.addHandler(_StandardErrorHandler())
    logger.setLevel(logging.INFO)
