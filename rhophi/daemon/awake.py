"""Keeping the computer from going to sleep during a run."""

import logging
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# Each holds off sleep while `cat` runs, and that ends with its input, even if the daemon is killed.
_CAFFEINATE = ("caffeinate", "-i", "-s", "cat")
_SYSTEMD_INHIBIT = (
    *("systemd-inhibit", "--what=idle:sleep:handle-lid-switch"),
    *("--who=rhophi", "--why=A station is being measured", "cat"),
)
_SYSTEMD_FOLDER = Path("/run/systemd/system")
_RELEASE_S = 1.0

logger = logging.getLogger(__name__)


@contextmanager
def staying_awake() -> Iterator[None]:
    """The screen may still go dark. A refusal is logged, and ends nothing."""
    if sys.platform == "win32":
        import ctypes
        from ctypes import wintypes

        continuous, system_required = 0x80000000, 0x1
        set_state = ctypes.windll.kernel32.SetThreadExecutionState
        if not set_state(wintypes.DWORD(continuous | system_required)):
            _warn("Windows refused")
        try:
            yield
        finally:
            set_state(wintypes.DWORD(continuous))
    else:
        with _running(_CAFFEINATE if sys.platform == "darwin" else _SYSTEMD_INHIBIT):
            yield


@contextmanager
def _running(command: tuple[str, ...]) -> Iterator[None]:
    keeper = _start(command) if shutil.which(command[0]) else None
    if keeper is None or keeper.stdin is None:
        yield
        return
    is_needed = True

    def watch() -> None:
        keeper.wait()
        # A container has systemd's programs without systemd, and nothing that would put it to sleep.
        if is_needed and (command == _CAFFEINATE or _SYSTEMD_FOLDER.exists()):
            _warn(f"{command[0]} refused")

    watcher = threading.Thread(target=watch, name="awake", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        is_needed = False
        keeper.stdin.close()
        watcher.join(_RELEASE_S)


def _start(command: tuple[str, ...]) -> "subprocess.Popen[bytes] | None":
    try:
        # Without the terminal it cannot ask for a password, and Ctrl-C leaves it until all is saved.
        return subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
    except OSError as error:
        _warn(f"{command[0]}: {error.strerror}")
        return None


def _warn(cause: str) -> None:
    logger.warning("the computer cannot be kept awake (%s); if it can sleep, switch that off", cause)
