"""Where the samples of a WAV, RF64 or W64 file lie, also when its recorder never finished the header."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from rhophi.core.errors import RhophiError

_MAX_CHUNKS = 1000
_W64_HEADER_BYTES = 24
_CHUNK_START_BYTES = 1024
_USUAL_CHUNKS = (b"fmt ", b"data", b"bext", b"iXML", b"LIST", b"JUNK", b"PAD ")
_APPENDED_TAGS = (b"ID3", b"TAG", b"APETAGEX")


class SampleBytes(NamedTuple):
    offset: int
    length: int
    fault: str | None  # why the length in the header was not used


def find_sample_bytes(path: Path) -> SampleBytes | None:
    """None for another format, or a file without a data chunk."""
    size = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(40).ljust(40, b"\0")
        is_w64 = start.startswith(b"riff")
        found = _find_data_chunk(file, size, is_w64)
        if found is None or start.startswith(b"fLaC"):
            return None
        (offset, stated), stated_size = found, 8 + int.from_bytes(start[4:8], "little")
        if is_w64:
            (stated_size,) = struct.unpack_from("<Q", start, 16)
        elif start.startswith((b"RF64", b"BW64")) and start[12:16] == b"ds64":
            stated_size, stated = struct.unpack_from("<QQ", start, 20)
            stated_size += 8
        if stated > size - offset:
            return SampleBytes(offset, size - offset, "is cut short, or its recorder did not finish it")
        end = offset + stated
        if (stated and stated_size == size) or _only_tags_follow(file, end, max(size, stated_size), is_w64):
            return SampleBytes(offset, stated, None)
        return SampleBytes(offset, size - offset, "was not finished by its recorder")


def read_chunks(path: Path) -> dict[bytes, bytes]:
    """The beginning of each chunk, by its name. Empty for FLAC."""
    found: dict[bytes, bytes] = {}
    with path.open("rb") as file:
        start = file.read(4)
        for name, offset, length in (
            _chunks(file, path.stat().st_size, start == b"riff") if start != b"fLaC" else ()
        ):
            file.seek(offset)
            found.setdefault(name, file.read(min(length, _CHUNK_START_BYTES)))
    return found


def _find_data_chunk(file: BinaryIO, size: int, is_w64: bool) -> tuple[int, int] | None:
    for name, offset, length in _chunks(file, size, is_w64):
        if name == b"data":
            return offset, length
        if name == b"kiwi":
            raise RhophiError(
                f"{file.name} is a KiwiSDR recording: its two channels are I and Q of one antenna, shifted "
                "in frequency, and give no impedance; record E and H together, as they come from the sensors"
            )
    return None


def _chunks(file: BinaryIO, size: int, is_w64: bool) -> Iterator[tuple[bytes, int, int]]:
    """The name, and the offset and length of the content."""
    position, header_bytes, alignment = (40, _W64_HEADER_BYTES, 8) if is_w64 else (12, 8, 2)
    for _ in range(_MAX_CHUNKS):
        if position + header_bytes > size:
            break
        name, length = _chunk_at(file, position, is_w64)
        yield name, position + header_bytes, length
        position += header_bytes + length
        # Some writers leave out the zero byte that should follow a chunk of odd length.
        if (
            length % alignment
            and position < size
            and _chunk_at(file, position, is_w64)[0] not in _USUAL_CHUNKS
        ):
            position += -length % alignment


def _chunk_at(file: BinaryIO, position: int, is_w64: bool) -> tuple[bytes, int]:
    file.seek(position)
    header = file.read(_W64_HEADER_BYTES)
    if is_w64:
        return header[:4], max(0, int.from_bytes(header[16:], "little") - _W64_HEADER_BYTES)
    return header[:4], int.from_bytes(header[4:8], "little")


def _only_tags_follow(file: BinaryIO, end: int, size: int, is_w64: bool) -> bool:
    """Whether a tag or a chunk header, padded or not, follows `end`. Samples rarely look like one."""
    for position in (end, end + -end % (8 if is_w64 else 2)):
        file.seek(position)
        following = file.read(8)
        if len(following) < 8 or following.startswith(_APPENDED_TAGS):
            return True
        name, length = _chunk_at(file, position, is_w64)
        if name.rstrip(b" _").isalnum() and position + length < size:
            return True
    return False
