"""Stored or simulated samples, delivered at the pace of a real instrument."""

import math
import time
from collections.abc import Iterable, Iterator
from threading import Event

from rhophi.core.stream import Block, StreamInfo

_PIECE_S = 0.05  # of wall time


class PacedSource:
    """A Source over finished blocks. An infinite speed never waits."""

    is_live = False
    problem = None

    def __init__(self, info: StreamInfo, blocks: Iterable[Block], speed: float = 1.0) -> None:
        self.info = info
        self._blocks = blocks
        self._samples_per_s = info.sample_rate_hz * speed

    def blocks(self, stop: Event) -> Iterator[Block]:
        due_s = None
        for piece in self._pieces():
            # Only samples take time: a gap, such as the walk between two stations, is skipped.
            due_s = (due_s or time.monotonic()) + piece.length / self._samples_per_s
            if stop.wait(max(0.0, due_s - time.monotonic())):
                return
            yield piece

    def close(self) -> None:
        pass

    def _pieces(self) -> Iterator[Block]:
        if math.isinf(self._samples_per_s):
            yield from self._blocks
            return
        length = math.ceil(_PIECE_S * self._samples_per_s)
        for block in self._blocks:
            for start in range(block.start_index, block.end_index, length):
                yield block.between(start, start + length)
