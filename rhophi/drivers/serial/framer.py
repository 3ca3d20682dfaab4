"""The contract of a framer: bytes in, runs of samples out, the same for any split of the bytes."""

from dataclasses import dataclass
from typing import Protocol

from rhophi.core.arrays import Floats

MAX_WITHHELD_SCANS = 8  # or one frame, while a framer waits for the next bytes to vouch for them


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
        """Only starting the device again can find the beginning of a scan."""

    def feed(self, data: bytes) -> list[ScanRun]: ...

    def finish(self) -> list[ScanRun]:
        """No more bytes will come: the scans that only waited for the next ones to vouch for them."""


def follows(earlier: int | None, later: int | None, modulus: int | None) -> bool:
    """Frames without numbers cannot show otherwise."""
    if earlier is None or later is None:
        return True
    return later == ((earlier + 1) % modulus if modulus else earlier + 1)
