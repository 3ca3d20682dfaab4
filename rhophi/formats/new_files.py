"""Writing results to files: whole or not at all, and never over an existing one unasked."""

import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rhophi.core.errors import RhophiError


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
    draft = path.parent / f".unfinished-{uuid.uuid4().hex[:8]}{path.suffix}"
    try:
        with explain_write_errors(path):
            yield draft
            draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def new_file(path: Path, force: bool) -> Iterator[Path]:
    """A draft of a result file, in a folder that is made if need be."""
    with draft_of(path) as draft:
        refuse_existing([path], force)
        if path.exists() and not path.is_file():
            raise RhophiError(f"{path} is no ordinary file; choose another --out")
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
