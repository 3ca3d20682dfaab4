"""What has been captured and not yet processed. What memory cannot hold is read back from the raw samples."""

import threading
from collections import Counter, deque
from typing import NamedTuple

from rhophi.core.stream import Block, Visit
from rhophi.daemon.recorder import Recorder

_LIVE_BLOCKS = 200
_STORED_BLOCKS = 4  # a source that can wait needs no reserve


class Span(NamedTuple):
    """Samples that only the raw segments hold."""

    start_index: int
    end_index: int
    visit: Visit | None = None  # only for those that were just captured, and so have no gap


class Backlog:
    """One thread puts and another takes, in the order of capture."""

    def __init__(self, recorder: Recorder | None, *, is_live: bool) -> None:
        self._recorder, self._is_live = recorder, is_live
        self._items: deque[Block | Span] = deque()
        self._room = _LIVE_BLOCKS if is_live else _STORED_BLOCKS
        self._changed = threading.Condition()
        self.has_raw_samples = recorder is not None
        self.made_up_samples = 0
        self.skipped: Counter[Visit | None] = Counter()  # samples that are in no reading

    @property
    def is_empty(self) -> bool:
        return not self._items

    @property
    def samples_on_disk(self) -> int:
        with self._changed:
            return sum(each.end_index - each.start_index for each in self._items if isinstance(each, Span))

    def put(self, block: Block) -> None:
        """A live source never waits. Its block must have been given to the recorder."""
        with self._changed:
            if not self._is_live:
                self._changed.wait_for(lambda: self._room > 0)
            if self._room > 0:
                self._items.append(block)
                self._room -= 1
            elif block.visit is not None:
                self._defer(Span(block.start_index, block.end_index, block.visit))
            self._changed.notify_all()

    def put_back(self, *items: Block | Span) -> None:
        """They are taken first."""
        with self._changed:
            self._items.extendleft(reversed(items))
            self._room -= sum(isinstance(each, Block) for each in items)

    def take(self, timeout_s: float) -> Block | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._items, timeout_s):
                return None
            first = self._items[0]
            if isinstance(first, Block):
                self._items.popleft()
                self._room += 1
                self._changed.notify_all()
                return first
        if self._recorder is not None and not self._recorder.has_passed(first.start_index, timeout_s):
            return None
        return self._read_back(first)

    def clear(self) -> None:
        with self._changed:
            self._room += sum(isinstance(each, Block) for each in self._items)
            self._items.clear()
            self._changed.notify_all()

    def _defer(self, span: Span) -> None:
        last = self._items[-1] if self._items else None
        if self._recorder is None:
            self.skipped[span.visit] += span.end_index - span.start_index
        elif isinstance(last, Span) and (last.end_index, last.visit) == (span.start_index, span.visit):
            self._items[-1] = last._replace(end_index=span.end_index)
        else:
            self._items.append(span)

    def _read_back(self, span: Span) -> Block | None:
        block, reached = None, span.end_index
        try:
            if self._recorder is not None:
                block, reached = self._recorder.read_back(span.start_index, span.end_index)
        finally:  # an unreadable stretch must not be tried for ever
            with self._changed:
                rest = self._items.popleft()  # it may have grown meanwhile
                if isinstance(rest, Span) and reached < rest.end_index:
                    self._items.appendleft(rest._replace(start_index=reached))
                if span.visit is not None:
                    self.made_up_samples += (length := block.length if block else 0)
                    self.skipped[span.visit] += reached - span.start_index - length
        return block
