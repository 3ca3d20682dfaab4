"""The thread that stamps the source's blocks with the visit, records them and hands them on."""

import contextlib
import math
import queue
import threading
from collections.abc import Callable

from rhophi.core.stream import LATE_FAULTS_REACH_S, Block, Fault, Visit
from rhophi.daemon.recorder import Recorder
from rhophi.drivers.source import Source
from rhophi.simulator.walk import WalkingSource
from rhophi.survey.station_book import StationBook

_LIVE_QUEUE_BLOCKS = 200
_STORED_QUEUE_BLOCKS = 4  # a source that can wait needs no reserve


class Acquisition:
    """Recording comes first: if processing falls behind a live source, only processing misses samples."""

    def __init__(
        self,
        source: Source,
        book: StationBook,
        recorder: Recorder | None,
        limit_s: float | None,
        share: Callable[[Block], object] | None = None,
    ) -> None:
        self._share = share
        self._source, self._book, self._recorder = source, book, recorder
        rate_hz = source.info.sample_rate_hz
        self._limit_samples = math.inf if limit_s is None else max(1, round(limit_s * rate_hz))
        self._queue = queue.Queue[Block](_LIVE_QUEUE_BLOCKS if source.is_live else _STORED_QUEUE_BLOCKS)
        self._stop = threading.Event()
        self._handing_on = False
        self._last_recorded: tuple[Visit | None, Fault | None] = None, None
        self.follows_recorded_visits = False
        self.unprocessed_samples = 0
        self.failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="acquisition", daemon=True)
        self._thread.start()

    @property
    def is_drained(self) -> bool:
        """Every block stamped so far has been taken."""
        return not self._handing_on and self._queue.empty()

    @property
    def is_over(self) -> bool:
        return not self._thread.is_alive() and self._queue.empty()

    def take(self, timeout_s: float) -> Block | None:
        with contextlib.suppress(queue.Empty):
            return self._queue.get(timeout=timeout_s)
        return None

    def request_stop(self) -> None:
        self._stop.set()

    def close(self) -> None:
        self._stop.set()
        while not self.is_over:
            self.take(0.05)

    def _run(self) -> None:
        end_index = None
        recorded_visit: Visit | None = None
        try:
            for block in self._source.blocks(self._stop):
                if end_index is None:
                    end_index = block.start_index + self._limit_samples
                if block.visit is not None and block.visit != recorded_visit:
                    recorded_visit = block.visit
                    self._book.begin(block.visit.station, block.visit.clock_offset_s)
                    self.follows_recorded_visits = True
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
        stamped = Block(block.start_index, block.samples, visit, block.fault)
        if self._recorder is not None and stamped.visit is not None:
            self._recorder.record(stamped, wait=not self._source.is_live)
            self._last_recorded = stamped.visit, stamped.fault
        elif self._recorder is not None and block.fault in LATE_FAULTS_REACH_S:
            self._record_late_fault(self._recorder, block)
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
        try:
            self._queue.put(block, block=not self._source.is_live)
        except queue.Full:
            self.unprocessed_samples += block.length
