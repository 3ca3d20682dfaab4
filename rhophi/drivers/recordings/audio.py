"""WAV, RF64, W64 and FLAC files, through libsndfile."""

import logging
import struct
from collections.abc import Iterator, Sequence
from functools import partial
from io import BufferedReader
from pathlib import Path

import numpy as np
import soundfile

from rhophi.core.errors import RhophiError
from rhophi.core.site.source import SourceSettings
from rhophi.core.stream import Block, StreamInfo, to_unix_ns
from rhophi.drivers.recordings.recording import Reader, Recording

_SIGNATURES = (b"RIFF", b"RF64", b"riff", b"fLaC")
_BLOCK_LENGTH = 1 << 18
_DAMAGED_BLOCK_LENGTH = 1 << 10
_UNPACK_LENGTH = 1 << 13  # fits the processor's cache
_PLAIN_FORMATS = ("WAV", "WAVEX", "RF64", "W64")
_SAMPLE_BYTES = {"PCM_16": 2, "PCM_24": 3, "PCM_32": 4}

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
    with path.open("rb") as stream, soundfile.SoundFile(stream) as file:
        if file.format in _PLAIN_FORMATS and file.subtype in _SAMPLE_BYTES:
            file.seek(0)  # leaves the stream at the first sample
            yield from _unpacked_blocks(stream, file.frames, file.channels, _SAMPLE_BYTES[file.subtype])
            return
    yield from _decoded_blocks(path)


def _unpacked_blocks(
    stream: BufferedReader, frame_count: int, inputs: int, sample_bytes: int
) -> Iterator[Block]:
    """Integer PCM. libsndfile's own conversion would cost as much as all the filtering."""
    # Each sample is read as the top of a 32-bit word, and the bytes below it are masked off.
    spare, frame_bytes = 4 - sample_bytes, inputs * sample_bytes
    packed = bytearray(spare + _UNPACK_LENGTH * frame_bytes)
    words = np.ndarray((inputs, _UNPACK_LENGTH), "<i4", packed, strides=(sample_bytes, frame_bytes))
    masked = np.empty(words.shape, np.int32)
    for start in range(0, frame_count, _BLOCK_LENGTH):
        samples = np.empty((inputs, min(_BLOCK_LENGTH, frame_count - start)), np.float32)
        for first in range(0, samples.shape[1], _UNPACK_LENGTH):
            piece = samples[:, first : first + _UNPACK_LENGTH]
            if stream.readinto(memoryview(packed)[spare:]) < piece.shape[1] * frame_bytes:
                raise RhophiError(f"{stream.name} became shorter while it was read; try again")
            np.copyto(masked, words)
            masked &= -1 << 8 * spare
            np.multiply(masked[:, : piece.shape[1]], 2.0**-31, out=piece, dtype=np.float32)
        yield Block(start, samples)


def _decoded_blocks(path: Path) -> Iterator[Block]:
    position = 0
    # A decoding error loses the whole read, so the stretch before the damage is fetched in small steps.
    for length in (_BLOCK_LENGTH, _DAMAGED_BLOCK_LENGTH):
        try:
            with soundfile.SoundFile(path) as file:
                sample_type = "float64" if file.subtype == "DOUBLE" else "float32"
                if position:
                    file.seek(position)
                while len(frames := file.read(length, sample_type, always_2d=True)):
                    yield Block(position, frames.T)
                    position += len(frames)
                return
        except soundfile.LibsndfileError:
            continue
    logger.warning("%s is damaged or cut short after %d samples; using those", path, position)


AUDIO_READER = Reader("WAV, RF64, W64, FLAC", _recognises, _open)
