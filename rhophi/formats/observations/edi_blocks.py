"""The syntax of an EDI file: blocks with options and numbers."""

import logging
import math
import re
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Floats

_OPTION = re.compile(r'\b(\w+)[ \t]*=[ \t]*(?:"([^"\n]*)"|(?!\w+[ \t]*=)(\S+))')
# In a block with one option a line, a value may hold blanks without quotation marks.
_LONG_OPTION = re.compile(
    r'\b(\w+)[ \t]*=[ \t]*(?:"([^"\n]*)"|(.*?)(?=[ \t]*$|[ \t]+[A-Za-z]\w*[ \t]*=))', re.MULTILINE
)
_COMMENT = re.compile(r"^[ \t]*>?[ \t]*!.*$|>![^!\n]*!", re.MULTILINE)
_NO_NUMBER = r"[+-]?(?:1\.#\w+|NAN(?:\(IND\))?|INF(?:INITY)?|NONE|\*+)"
_NUMBER = re.compile(rf"({_NO_NUMBER})|([+-]?(?:\d+\.?\d*|\.\d+)(?:[ED][+-]?\d+)?)", re.ASCII)

_log = logging.getLogger(__name__)


class EdiBlock(NamedTuple):
    name: str
    options: dict[str, str]
    announced: int | None  # how many values it has, if it says
    data: str

    def numbers(self) -> Floats:
        """With NaN for what is not finite. The caller knows better how many there should be."""
        data = self.data.upper()
        if "." not in data and re.search(r"\d,\d+(?:\s|E|$)", data) and not re.search(r",\s|,\d+,", data):
            data = data.replace(",", ".")
        if stray := _NUMBER.sub("", data).replace(",", " ").replace(";", " ").split():
            raise ValueError(f"block {self.name} holds {stray[0][:20]!r} among its numbers")
        words = [word for _, word in _NUMBER.findall(data)]
        values = np.array([float(word.replace("D", "E")) if word else math.nan for word in words])
        return np.where(np.isfinite(values), values, np.nan)

    def option(self, name: str, default: float = math.nan) -> float:
        try:
            value = float(self.options[name].upper().replace("D", "E").replace(",", "."))
        except (KeyError, ValueError):
            return default
        return value if math.isfinite(value) else default


def split_blocks(text: str, origin: str) -> list[EdiBlock]:
    chunks = re.split(r"^[ \t]*>[ \t]*", _COMMENT.sub("", text), flags=re.MULTILINE)[1:]
    blocks = list(map(_block, chunks))
    if not any(block.name == "END" for block in blocks):
        _log.warning("%s lacks its >END, so it may be cut short; using the whole blocks in it", origin)
        if blocks and not text.endswith("\n"):  # its last number may have lost digits
            blocks.pop()
    return blocks


def _block(chunk: str) -> EdiBlock:
    name = "".join(chunk.replace("//", " ").split()[:1]).upper()
    heading, slashes, data = chunk.partition("//")
    if name in ("HEAD", "INFO", "HMEAS", "EMEAS"):
        heading, data = chunk, chunk
    elif not slashes and not name.startswith("="):  # EMpower leaves out the count
        heading, _, data = chunk.partition("\n")
    count = re.match(r"\s*(\d{1,9})(?![\d.])", data) if slashes else None
    pattern = _LONG_OPTION if name == "HEAD" or name.startswith("=") else _OPTION
    options = {key.upper(): (quoted or bare).strip() for key, quoted, bare in pattern.findall(heading)}
    return EdiBlock(name, options, int(count[1]) if count else None, data[count.end() :] if count else data)
