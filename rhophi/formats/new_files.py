"""Writing results to files: whole or not at all, and never over an existing one unasked."""

import shutil
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.formats.durable import sync_file

_DRAFT_PREFIX = "rhophi-unfinished-"
_TAG = "[0-9a-f]" * 8
_ABANDONED_AFTER_S = 3600.0


def refuse_existing(paths: Iterable[Path], force: bool) -> None:
    for path in paths:
        if path.is_dir():
            raise RhophiError(f"{path} is a folder; give a file's name to --out")
        if path.exists() and not force:
            raise RhophiError(f"{path} exists already; choose another --out, or replace it with --force")


def refuse_to_replace(paths: Iterable[Path], force: bool) -> None:
    """For site files and what goes with them."""
    for path in paths:
        if path.exists() and not force:
            raise RhophiError(f"{path} exists; choose another name with --out, or add --force")


@contextmanager
def explain_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RhophiError(f"cannot write {path}: {error.strerror or error}; choose another --out") from error


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Gives the path to write to. It gets its real name only if the block ends without an error."""
    with explain_write_errors(path), _draft_folder(path.parent) as folder:
        draft = folder / f"draft{path.suffix}"
        yield draft
        with draft.open("r+b") as file:
            sync_file(file)  # or a power cut could leave an empty file under the real name
        draft.replace(path)


@contextmanager
def _draft_folder(parent: Path) -> Iterator[Path]:
    """A kill leaves it behind in plain sight, and the next result written beside it clears it away.

    The lock tells the drafts of the living from those of the dead, since the system frees it at any death.
    """
    from filelock import FileLock  # slow to import, and most commands write no file

    _clear_dead_drafts(parent)
    folder = parent / f"{_DRAFT_PREFIX}{uuid.uuid4().hex[:8]}"
    parent.stat()  # the lock would make a folder that is not there
    lock = FileLock(folder.with_suffix(".lock"))
    with suppress(OSError, NotImplementedError):  # some network shares have no locks
        lock.acquire()
    try:
        folder.mkdir()
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        lock.release()
        with suppress(OSError):
            folder.with_suffix(".lock").unlink()


def _clear_dead_drafts(parent: Path) -> None:
    from filelock import FileLock

    for lock in parent.glob(f"{_DRAFT_PREFIX}{_TAG}.lock"):
        with suppress(OSError, NotImplementedError):  # a lock's time-out is an OSError
            with FileLock(lock).acquire(blocking=False):
                shutil.rmtree(lock.with_suffix(""), ignore_errors=True)
            lock.unlink()
    for hidden in parent.glob(f".unfinished-{_TAG}*"):  # of earlier releases, which took no lock
        with suppress(OSError):
            if time.time() - hidden.stat().st_mtime > _ABANDONED_AFTER_S:
                hidden.unlink()


@contextmanager
def new_file(path: Path, force: bool) -> Iterator[Path]:
    """A draft of a result file, in a folder that is made if need be."""
    with explain_write_errors(path):
        refuse_existing([path], force)
        if path.exists() and not path.is_file():
            raise RhophiError(f"{path} is no ordinary file; choose another --out")
        path.parent.mkdir(parents=True, exist_ok=True)
    with draft_of(path) as draft:
        yield draft
