"""Recordings on disk, whatever their format."""

import logging
import stat
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.limits import check_stream
from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings.audio import AUDIO_READER
from rhophi.drivers.recordings.folders import files_below, open_sound_files
from rhophi.drivers.recordings.lemi423 import LEMI_423
from rhophi.drivers.recordings.lemi424 import LEMI_424
from rhophi.drivers.recordings.metronix import METRONIX
from rhophi.drivers.recordings.miniseed import MINISEED
from rhophi.drivers.recordings.mth5 import MTH5
from rhophi.drivers.recordings.nims import NIMS
from rhophi.drivers.recordings.orange_box import ORANGE_BOX
from rhophi.drivers.recordings.phoenix import PHOENIX
from rhophi.drivers.recordings.phoenix_mtu5a import PHOENIX_MTU5A
from rhophi.drivers.recordings.recording import Reader, Recording
from rhophi.drivers.recordings.segments import SEGMENT_READER
from rhophi.drivers.recordings.text_columns import TEXT_COLUMNS
from rhophi.drivers.recordings.unread import refuse_unread_format
from rhophi.drivers.recordings.zonge import ZONGE

# The first that recognises a file reads it.
READERS: tuple[Reader, ...] = (
    SEGMENT_READER,
    AUDIO_READER,
    METRONIX,
    PHOENIX,
    ZONGE,
    MTH5,
    MINISEED,
    PHOENIX_MTU5A,
    NIMS,
    ORANGE_BOX,
    LEMI_423,
    LEMI_424,
    TEXT_COLUMNS,
)

_log = logging.getLogger(__name__)


def open_recordings(paths: Sequence[Path], settings: SourceSettings) -> list[Recording]:
    """A folder that is no survey stands for the loggers' files below it."""
    files_by_reader: dict[Reader, list[Path]] = {}
    found_below: set[Path] = set()
    try:
        for path in paths:
            if path.is_dir() and not SEGMENT_READER.recognises(path):
                for reader, file in _logger_files_below(path):
                    files_by_reader.setdefault(reader, []).append(file)
                    found_below.add(file)
            else:
                files_by_reader.setdefault(_reader_for(path), []).append(path)
        found, refusals = [], []
        for reader, files in files_by_reader.items():
            try:
                found += open_sound_files(reader, files, found_below, settings)
            except RhophiError as error:
                if not found_below.issuperset(files):
                    raise
                refusals.append(error)
    except OSError as error:
        raise RhophiError(f"cannot read {error.filename}: {error.strerror}; check the path") from error
    if refusals and not found:
        raise refusals[0]
    for refusal in refusals:
        _log.warning("%s; that logger's files are left out", refusal)
    for recording in found:
        check_stream(recording.info)
    return found


def is_from_logger(path: Path) -> bool:
    """Then its headers can stand in for a site file."""
    try:
        return not SEGMENT_READER.recognises(path) if path.is_dir() else _reader_for(path).is_logger
    except (OSError, RhophiError):
        return False


def _logger_files_below(folder: Path) -> list[tuple[Reader, Path]]:
    loggers, found = [reader for reader in READERS if reader.is_logger], []
    for file in files_below(folder):
        with suppress(RhophiError):  # a damaged archive among the field notes
            found += [
                (reader, file) for reader in islice((each for each in loggers if each.recognises(file)), 1)
            ]
    if not found:
        formats = ", ".join(reader.format_name for reader in loggers)
        raise RhophiError(
            f"{folder} is no survey with raw data, and holds no files of {formats}; "
            "name the files of any other recording one by one"
        )
    return found


def _reader_for(path: Path) -> Reader:
    if not (stat.S_ISREG(mode := path.stat().st_mode) or stat.S_ISDIR(mode)):
        raise RhophiError(f"{path} is a pipe or a device; save the recording as a file first")
    for reader in READERS:
        if reader is TEXT_COLUMNS:  # which would take almost any text
            refuse_unread_format(path)
        if reader.recognises(path):
            return reader
    if not path.stat().st_size:
        raise RhophiError(f"{path} is empty; leave it out")
    formats = ", ".join(reader.format_name for reader in READERS)
    raise RhophiError(f"{path} is not a recording that rhophi reads; it reads {formats}")
