"""The thread that stamps the source's blocks with the visit, records them and hands them on."""

import math
import threading
from collections.abc import Callable

from rhophi.core.stream import LATE_FAULTS_REACH_S, Block, Fault, Visit
from rhophi.daemon.backlog import Backlog
from rhophi.daemon.recorder import Recorder
from rhophi.drivers.source import Source
from rhophi.simulator.walk import WalkingSource
from rhophi.survey.station_book import StationBook


class Acquisition:
    """Recording comes first: processing that falls behind a live source never holds it up."""

    def __init__(
        self,
        source: Source,
        book: StationBook,
        recorder: Recorder | None,
        backlog: Backlog,
        limit_s: float | None,
        *,
        index_shift: int = 0,
        preview: Callable[[Block], object] | None = None,
        share: Callable[[Block], object] | None = None,
        end: threading.Event | None = None,
    ) -> None:
        """`preview` sees each block before it is stamped, and `share` after. `end` requests a stop."""
        self._end = end or threading.Event()
        self._backlog, self._index_shift, self._preview, self._share = backlog, index_shift, preview, share
        self._source, self._book, self._recorder = source, book, recorder
        rate_hz = source.info.sample_rate_hz
        self._limit_samples = math.inf if limit_s is None else max(1, round(limit_s * rate_hz))
        self._stop = threading.Event()
        self._handing_on = False
        self._last_recorded: tuple[Visit | None, Fault | None] = None, None
        self.failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="acquisition", daemon=True)
        self._thread.start()

    @property
    def is_drained(self) -> bool:
        """Every block stamped so far has been taken."""
        return not self._handing_on and self._backlog.is_empty

    @property
    def is_capturing(self) -> bool:
        return self._thread.is_alive()

    def request_stop(self) -> None:
        self._stop.set()

    def close(self) -> None:
        self._stop.set()
        while self.is_capturing:
            self._backlog.clear()
            self._thread.join(0.05)

    def _run(self) -> None:
        end_index = None
        try:
            for block in self._source.blocks(self._stop):
                if self._end.is_set():  # the thread that would pass this on may be held up
                    self._stop.set()
                if end_index is None:
                    end_index = block.start_index + self._limit_samples
                if self._preview is not None:
                    self._preview(block)
                if block.start_index < end_index:
                    self._hand_on(block.between(block.start_index, int(min(block.end_index, end_index))))
                if block.end_index >= end_index:
                    return
        except Exception as error:  # the main thread saves what it has, then raises this
            self.failure = error

    def _hand_on(self, block: Block) -> None:
        self._handing_on = True
        visit = self._book.current
        if visit and isinstance(self._source, WalkingSource) and self._source.move_to(visit.station):
            visit = None
        stamped = Block(block.start_index + self._index_shift, block.samples, visit, block.fault)
        if self._recorder is not None and stamped.visit is not None:
            self._recorder.record(stamped, wait=not self._source.is_live)
            self._last_recorded = stamped.visit, stamped.fault
        elif self._recorder is not None and block.fault in LATE_FAULTS_REACH_S:
            self._record_late_fault(self._recorder, stamped)
        if stamped.fault != "spliced":
            self._offer(stamped)
        self._handing_on = False

    def _record_late_fault(self, recorder: Recorder, block: Block) -> None:
        """One that is found between visits would leave no trace in the raw data, but for an empty segment."""
        visit, fault = self._last_recorded
        if visit is not None and fault != block.fault:
            recorder.record(Block(block.start_index, block.samples[:, :0], visit, block.fault), wait=False)
            self._last_recorded = visit, block.fault

    def _offer(self, block: Block) -> None:
        if self._share is not None:
            self._share(block)
        self._backlog.put(block)
