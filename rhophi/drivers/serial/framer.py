"""The contract of a framer: bytes in, runs of samples out, the same for any split of the bytes."""

from dataclasses import dataclass
from typing import Protocol

from rhophi.core.arrays import Floats

MAX_WITHHELD_SCANS = 8  # or one frame, which a framer holds until the next bytes show that they were whole


@dataclass(frozen=True)
class ScanRun:
    """Scans that the device took one after another."""

    samples: Floats  # inputs x scans
    position: int | None = None  # the device's own number for the first scan, if it sends one
    after_damage: bool = False  # scans were thrown away just before


class Framer(Protocol):
    """It starts at the beginning of one connection, has no clock, and holds a bounded number of bytes."""

    @property
    def is_lost(self) -> bool:
        """The beginning of a scan is lost, and only starting the device again will find it."""

    def feed(self, data: bytes) -> list[ScanRun]: ...

    def finish(self) -> list[ScanRun]:
        """No more bytes will come: the scans that were held only for the next ones to confirm them."""


def follows(earlier: int | None, later: int | None, modulus: int | None) -> bool:
    """Whether a counter rose by one. Frames without a counter are taken to follow on."""
    if earlier is None or later is None:
        return True
    return later == ((earlier + 1) % modulus if modulus else earlier + 1)
