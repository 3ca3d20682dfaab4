"""WAV, RF64, W64 and FLAC files, through libsndfile."""

import logging
import struct
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.site.source import SourceSettings
from rhophi.core.stream import Block, StreamInfo, to_unix_ns
from rhophi.drivers.recordings.recording import Reader, Recording

_SIGNATURES = (b"RIFF", b"RF64", b"riff", b"fLaC")
_BLOCK_LENGTH = 1 << 18
_DAMAGED_BLOCK_LENGTH = 1 << 10

logger = logging.getLogger(__name__)


def _recognises(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) in _SIGNATURES


def _open(paths: Sequence[Path], settings: SourceSettings) -> list[Recording]:
    return [_open_file(path, settings) for path in paths]


def _open_file(path: Path, settings: SourceSettings) -> Recording:
    try:
        header = soundfile.info(path)
    except soundfile.LibsndfileError as error:
        raise RhophiError(
            f"cannot read {path}: {error.error_string} Check that it is a whole audio file"
        ) from error
    if _is_cut_short(path):
        logger.warning(
            "%s is shorter than its header says; reading the %.1f s it holds", path, header.duration
        )
    # Audio files have no start time. The last write is the end of the recording, unless it was copied.
    anchor_ns = path.stat().st_mtime_ns - round(header.duration * 1e9)
    if settings.start_time is not None:
        anchor_ns = to_unix_ns(settings.start_time)
    info = StreamInfo(str(path), float(header.samplerate), header.channels, anchor_ns, full_scale=1.0)
    return Recording(path.stem, info, header.frames, partial(_blocks, path))


def _is_cut_short(path: Path) -> bool:
    with path.open("rb") as file:
        signature, promised_bytes = struct.unpack("<4sI", file.read(8))
    return bool(signature == b"RIFF" and promised_bytes > path.stat().st_size)


def _blocks(path: Path) -> Iterator[Block]:
    position = 0
    # A decoding error loses the whole read, so the stretch before the damage is fetched in small steps.
    for length in (_BLOCK_LENGTH, _DAMAGED_BLOCK_LENGTH):
        try:
            with soundfile.SoundFile(path) as file:
                if position:
                    file.seek(position)
                while len(frames := _read(file, length)):
                    yield Block(position, frames.T)
                    position += len(frames)
                return
        except soundfile.LibsndfileError:
            continue
    logger.warning("%s is damaged or cut short after %d samples; using those", path, position)


def _read(file: soundfile.SoundFile, length: int) -> Floats:
    if file.subtype == "PCM_16":
        # Several times quicker than libsndfile's own conversion.
        return np.asarray(np.multiply(file.read(length, "int16", always_2d=True), 2.0**-15, dtype=np.float32))
    return np.asarray(file.read(length, "float64" if file.subtype == "DOUBLE" else "float32", always_2d=True))


AUDIO_READER = Reader("WAV, RF64, W64, FLAC", _recognises, _open)
