"""A survey has one writer at a time."""

from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from rhophi.core.errors import RhophiError

_LOCK_NAME = "survey.lock"
_PATIENCE_S = 0.5  # a reader holds the lock for a moment, to see whether anybody else does


def lock_survey(folder: Path) -> BaseFileLock:
    """Makes the folder if need be. The caller releases the lock."""
    lock = FileLock(folder / _LOCK_NAME)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=_PATIENCE_S)
    except Timeout as error:
        raise RhophiError(
            f"another rhophi is writing to {folder}; stop it, or choose another --out"
        ) from error
    except OSError as error:
        raise RhophiError(
            f"cannot use {folder} for the survey: {error.strerror}; choose another --out"
        ) from error
    return lock


def has_writer(folder: Path) -> bool:
    if not (folder / _LOCK_NAME).exists():
        return False
    try:
        with FileLock(folder / _LOCK_NAME).acquire(blocking=False):
            return False
    except Timeout:
        return True
    except OSError:  # a read-only medium
        return False
