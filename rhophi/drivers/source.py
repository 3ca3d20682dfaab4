"""The contract of everything that feeds the daemon."""

from collections.abc import Iterator
from threading import Event
from typing import Protocol

from rhophi.core.stream import Block, StreamInfo


class Source(Protocol):
    """Opening one raises RhophiError if it cannot work. After that it recovers from faults by itself."""

    @property
    def info(self) -> StreamInfo: ...

    @property
    def is_live(self) -> bool:
        """True if samples are lost when nobody takes them; false if the source can wait."""

    @property
    def problem(self) -> str | None:
        """What is wrong right now, for the status line. Read from another thread."""

    def blocks(self, stop: Event) -> Iterator[Block]:
        """Blocks with rising indexes, until the data end or within a second of `stop`."""

    def close(self) -> None: ...
