"""WAV, RF64, W64 and FLAC files, through libsndfile."""

import logging
import struct
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from io import BufferedReader, BytesIO
from pathlib import Path

import numpy as np
import soundfile

from rhophi.core.errors import RhophiError
from rhophi.core.site.source import SourceSettings
from rhophi.core.stream import Block, StreamInfo, to_unix_ns
from rhophi.drivers.recordings.binary import first_bytes
from rhophi.drivers.recordings.broadcast_time import broadcast_start_ns
from rhophi.drivers.recordings.recording import Reader, Recording
from rhophi.drivers.recordings.tracks import AudioFile, gather_takes
from rhophi.drivers.recordings.wav_layout import find_sample_bytes, read_chunks

_SIGNATURES = (b"RIFF", b"RF64", b"BW64", b"riff", b"fLaC")
_STAMP_ERROR_S = 1.0  # some recorders give whole seconds
_BLOCK_LENGTH = 1 << 16
_DAMAGED_BLOCK_LENGTH = 1 << 10
_UNPACK_LENGTH = 1 << 13  # fits the processor's cache
_SAMPLE_BYTES = {"PCM_U8": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_UNKNOWN_FLAC_LENGTH = 1 << 36  # more than its header can state

logger = logging.getLogger(__name__)


def _open(paths: Sequence[Path], settings: SourceSettings) -> list[Recording]:
    files = [_open_file(path, settings) for path in paths]
    if settings.start_time is None and any(file.stamp_ns is not None for file in files):
        logger.info("times are those of the recorder's own clock, taken as UTC")
    return gather_takes(files)


def _open_file(path: Path, settings: SourceSettings) -> AudioFile:
    stored, chunks = find_sample_bytes(path), read_chunks(path)
    try:
        with _open_header(path, chunks.get(b"fmt ") if stored else None) as file:
            rate_hz, inputs, subtype, frame_count = file.samplerate, file.channels, file.subtype, file.frames
    except soundfile.LibsndfileError as error:
        raise RhophiError(
            f"cannot read {path}: {error.error_string} Check that it is a whole audio file"
        ) from error
    blocks = partial(_decoded_blocks, path)
    fault = stored and stored.fault
    if stored is not None and subtype in _SAMPLE_BYTES:
        frame_count = stored.length // (inputs * _SAMPLE_BYTES[subtype])
        blocks = partial(_plain_blocks, path, stored.offset, frame_count, inputs, subtype)
    elif frame_count >= _UNKNOWN_FLAC_LENGTH:
        blocks, fault = partial(blocks, warn=False), "was not finished by its recorder"
        frame_count = sum(block.length for block in blocks())
    if fault:
        logger.warning("%s %s; reading %.1f s of it", path, fault, frame_count / rate_hz)
    stamp_ns = broadcast_start_ns(chunks.get(b"bext", b""), rate_hz)
    anchor_ns = stamp_ns if settings.start_time is None else to_unix_ns(settings.start_time)
    if anchor_ns is None:  # the last write is the end of the recording, unless it was copied
        anchor_ns = path.stat().st_mtime_ns - round(frame_count / rate_hz * 1e9)
    info = StreamInfo(str(path), float(rate_hz), inputs, anchor_ns, full_scale=1.0)
    error_s = _STAMP_ERROR_S if anchor_ns == stamp_ns else None
    return AudioFile(path, Recording(path.stem, info, frame_count, blocks, time_error_s=error_s), stamp_ns)


def _open_header(path: Path, format_chunk: bytes | None) -> soundfile.SoundFile:
    """libsndfile loses its way among chunks of odd length. For plain samples it need only see the format."""
    try:
        return _open_decoder(path)
    except soundfile.LibsndfileError:
        if format_chunk:
            chunks = b"WAVEfmt " + struct.pack("<I", len(format_chunk)) + format_chunk + b"data" + bytes(4)
            with suppress(soundfile.LibsndfileError):
                file = soundfile.SoundFile(BytesIO(b"RIFF" + struct.pack("<I", len(chunks)) + chunks))
                if file.subtype in _SAMPLE_BYTES:
                    return file
        raise


def _open_decoder(path: Path) -> soundfile.SoundFile:
    # As bytes, a name from a memory card in a legacy code page opens too. Windows needs the text.
    return soundfile.SoundFile(str(path) if sys.platform == "win32" else bytes(path))


def _plain_blocks(path: Path, offset: int, frame_count: int, inputs: int, subtype: str) -> Iterator[Block]:
    sample_bytes = _SAMPLE_BYTES[subtype]
    with path.open("rb") as stream:
        stream.seek(offset)
        if subtype in ("PCM_16", "PCM_24", "PCM_32"):
            yield from _unpacked_blocks(stream, frame_count, inputs, sample_bytes)
            return
        for start in range(0, frame_count, _BLOCK_LENGTH):
            shape = (min(_BLOCK_LENGTH, frame_count - start), inputs)
            frames = np.empty(shape, "u1" if subtype == "PCM_U8" else f"<f{sample_bytes}")
            _fill(frames.data, frames.nbytes, stream)
            yield Block(start, frames.T / np.float32(128) - 1 if subtype == "PCM_U8" else frames.T)


def _fill(buffer: memoryview, needed_bytes: int, stream: BufferedReader) -> None:
    if stream.readinto(buffer) < needed_bytes:
        raise RhophiError(f"{stream.name} became shorter while it was read; try again")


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
            _fill(memoryview(packed)[spare:], piece.shape[1] * frame_bytes, stream)
            np.copyto(masked, words)
            masked &= -1 << 8 * spare
            np.multiply(masked[:, : piece.shape[1]], 2.0**-31, out=piece, dtype=np.float32)
        yield Block(start, samples)


def _decoded_blocks(path: Path, *, warn: bool = True) -> Iterator[Block]:
    position = 0
    # A decoding error loses the whole read, so the stretch before the damage is fetched in small steps.
    for length in (_BLOCK_LENGTH, _DAMAGED_BLOCK_LENGTH):
        try:
            with _open_decoder(path) as file:
                sample_type = "float64" if file.subtype == "DOUBLE" else "float32"
                if position:
                    file.seek(position)
                while len(frames := file.read(length, sample_type, always_2d=True)):
                    yield Block(position, frames.T)
                    position += len(frames)
                return
        except soundfile.LibsndfileError:
            continue
    if warn:
        logger.warning("%s is damaged or cut short after %d samples; using those", path, position)


AUDIO_READER = Reader(
    "WAV, RF64, W64, FLAC",
    lambda path: path.is_file() and first_bytes(path, 4) in _SIGNATURES,
    _open,
)
