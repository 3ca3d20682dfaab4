"""The framer for one scan on each line of text."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rhophi.drivers.serial.framer import ScanRun, follows

MAX_LINE_BYTES = 2048
_LINE_END = re.compile(rb"[\r\n]")


class TextLine(NamedTuple):
    values: tuple[float, ...]
    number: int | None = None  # rises by one from each line to the next
    width: int | None = None  # of a line that is padded to be as wide as the others


class LineFramer:
    """A number cut in two is still a number, so a line is accepted only between two that parse."""

    is_lost = False

    def __init__(self, parse: Callable[[str], TextLine | None], modulus: int | None = None) -> None:
        self._parse, self._modulus = parse, modulus
        self._pending = b""
        self._held: TextLine | None = None
        self._held_follows_on = False
        self._has_accepted = self._damaged = False

    def feed(self, data: bytes) -> list[ScanRun]:
        *texts, rest = _LINE_END.split(self._pending + data)
        self._pending = rest[: MAX_LINE_BYTES + 1]
        groups: list[tuple[bool, list[TextLine]]] = []
        for text in filter(None, texts):
            held, line = self._held, self._read(text)
            follows_on = (
                held is not None
                and line is not None
                and held.width == line.width
                and follows(held.number, line.number, self._modulus)
            )
            # A number that the next line confirms shows that the line's beginning is whole.
            if held is not None and follows_on and (self._held_follows_on or held.number is not None):
                if self._damaged or not groups:
                    groups.append((self._damaged, []))
                groups[-1][1].append(held)
                self._has_accepted, self._damaged = True, False
            else:
                self._damaged = self._has_accepted
            self._held, self._held_follows_on = line, follows_on
        return [_run(lines, after_damage) for after_damage, lines in groups]

    def finish(self) -> list[ScanRun]:
        held, self._held = self._held, None
        return [_run([held], self._damaged)] if held is not None and self._held_follows_on else []

    def _read(self, text: bytes) -> TextLine | None:
        return self._parse(text.decode()) if len(text) <= MAX_LINE_BYTES and text.isascii() else None


def _run(lines: list[TextLine], after_damage: bool) -> ScanRun:
    return ScanRun(np.array([line.values for line in lines]).T, lines[0].number, after_damage)
