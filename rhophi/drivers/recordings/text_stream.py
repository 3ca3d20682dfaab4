"""Reading a long text file, compressed or not, a bounded number of lines at a time."""

import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Iterator
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.drivers.recordings.binary import first_bytes, warn_cut_short
from rhophi.formats.table.layout import MAX_LINE_LENGTH
from rhophi.formats.text import guess_encoding

CHUNK_BYTES = 1 << 20

_COMPRESSED_SUFFIXES = (".gz", ".xz")
_SNIFFED_BYTES = 4096


def plain_name(path: Path) -> Path:
    """The file's name without .gz or .xz."""
    return Path(path.stem if path.suffix.lower() in _COMPRESSED_SUFFIXES else path.name)


def _open_unpacked(path: Path) -> io.BufferedIOBase:
    magic = first_bytes(path, 6)
    if magic.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(path)
    return lzma.LZMAFile(path) if magic == b"\xfd7zXZ\0" else path.open("rb")


def read_bytes(path: Path, size: int = CHUNK_BYTES) -> Iterator[bytes]:
    """Unpacked, in pieces of `size`. Compressed data that stop short end in EOFError."""
    with _open_unpacked(path) as file:
        piece = bytearray()
        try:
            while more := file.read1(size - len(piece)):
                piece += more
                if len(piece) == size:
                    yield bytes(piece)
                    piece.clear()
        except EOFError:
            yield bytes(piece)
            raise
        except (gzip.BadGzipFile, lzma.LZMAError, zlib.error) as error:
            raise RhophiError(f"{path} is damaged and cannot be unpacked ({error}); copy it again") from error
        yield bytes(piece)


def read_head(path: Path, size: int = _SNIFFED_BYTES) -> bytes:
    return next(read_bytes(path, size))


def read_head_lines(path: Path, size: int = _SNIFFED_BYTES) -> list[str]:
    """The whole lines among the first bytes; none for a binary file."""
    head = read_head(path, size)
    text = _decoder(head).decode(head, final=True).rstrip("\0\x1a")
    if "\0" in text:
        return []
    lines = text.split("\n")
    return lines[:-1] if len(head) == size and len(lines) > 1 else lines


def read_lines(path: Path) -> Iterator[list[str]]:
    """Lines that end in a newline, and then a list that holds only what follows the last newline."""
    decoder, rest = _decoder(read_head(path)), ""
    try:
        for piece in read_bytes(path):
            # A power cut can leave zero bytes where the last lines should be.
            *lines, rest = (rest + decoder.decode(piece).rstrip("\0")).split("\n")
            if len(rest) > MAX_LINE_LENGTH:
                raise RhophiError(
                    f"{path} has a line of over {MAX_LINE_LENGTH} characters; write one row a line"
                )
            yield lines
    except EOFError:
        warn_cut_short(path)
        rest = ""
    *lines, rest = (rest + decoder.decode(b"", final=True)).split("\n")
    yield lines
    yield [rest.rstrip("\0\x1a")]


def _decoder(head: bytes) -> io.IncrementalNewlineDecoder:
    encoding = guess_encoding(head[: min(len(head.rstrip(b"\0")) + 1, _SNIFFED_BYTES)])
    return io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors="replace"), True)
