"""The one place where users' bytes become text."""

import codecs
import logging
import re
from pathlib import Path

from rhophi.core.errors import RhophiError

MAX_TEXT_BYTES = 16_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_log = logging.getLogger(__name__)


def guess_encoding(head: bytes) -> str:
    """From a byte-order mark, the zero bytes of unmarked UTF-16, mostly valid UTF-8, or else Windows-1252."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if head.isascii():
        return "utf-8"
    as_utf_8 = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    invalid = as_utf_8.count("\N{REPLACEMENT CHARACTER}")
    valid = len(as_utf_8) - len(as_utf_8.encode("ascii", "ignore")) - invalid
    return "utf-8" if valid >= 2 * invalid else "cp1252"  # one stray byte does not make a code page


def read_text(path: Path, what: str, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """A small file with plain newlines. `what` names it in messages, as in "site file"."""
    return decode_text(read_small_file(path, what, max_bytes), path, what)


def read_small_file(path: Path, what: str, max_bytes: int = MAX_TEXT_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise RhophiError(f"cannot read the {what} {path}: {error.strerror}; check the path") from error
    except ValueError as error:
        raise RhophiError(f"{str(path)!r} cannot be the name of a {what}; correct it") from error
    if len(content) > max_bytes:
        raise RhophiError(f"{path} is over {max_bytes / 1e6:g} MB, the limit for a {what}; check the path")
    return content


def decode_text(content: bytes, path: Path, what: str) -> str:
    encoding = guess_encoding(content)
    text = content.decode(encoding, errors="replace")
    if "\0" in text:
        raise RhophiError(f"{path} is not a {what}: it is binary or damaged; check the path")
    # Western words seldom have three accented letters in a row; other scripts always do.
    if "\N{REPLACEMENT CHARACTER}" in text or (encoding == "cp1252" and re.search(r"[^\0-\x7f]{3}", text)):
        _log.warning("%s is not in UTF-8, so letters in it may come out wrong; save it as UTF-8", path)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
