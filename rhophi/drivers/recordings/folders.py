"""The files below a folder, as on a logger's card."""

import logging
import os
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings.recording import NoSamplesError, Reader, Recording

_log = logging.getLogger(__name__)


def files_below(folder: Path) -> Iterator[Path]:
    """In order, without hidden files, recycle bins and folders that cannot be read."""
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "$")))
        paths = (Path(parent, name) for name in sorted(names) if not name.startswith("."))
        yield from filter(Path.is_file, paths)


def open_sound_files(
    reader: Reader, files: Sequence[Path], optional: Container[Path], settings: SourceSettings
) -> list[Recording]:
    """A damaged file costs only itself, if it is `optional` because nobody named it."""
    try:
        return reader.open(files, settings)
    except RhophiError:
        refusals: dict[Path, RhophiError] = {}
        companions = 0
        for file in (each for each in files if each in optional):
            try:
                with unlogged():
                    reader.open([file], settings)
            except NoSamplesError:
                companions += 1
            except RhophiError as error:
                refusals[file] = error
        if not 0 < len(refusals) < len(files) - companions:
            raise
    for refusal in refusals.values():
        _log.warning("%s; it is left out", refusal)
    return reader.open([file for file in files if file not in refusals], settings)


@contextmanager
def unlogged() -> Iterator[None]:
    """Around a trial, whose messages would come twice."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)
