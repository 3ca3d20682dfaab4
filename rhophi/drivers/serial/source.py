"""A serial device as a Source, with a watchdog that connects again after any fault."""

import logging
import math
import queue
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from rhophi.core.clock import date_text, steady_unix_s, true_gps_time
from rhophi.core.errors import DeviceError, RhophiError
from rhophi.core.stream import Block, StreamInfo
from rhophi.drivers.serial.framer import Framer, ScanRun
from rhophi.drivers.serial.link import SerialLink, quote
from rhophi.drivers.serial.other_readers import SHARED_FOR_S, SharedPortError, other_programs
from rhophi.drivers.serial.ports import PortFinder
from rhophi.drivers.serial.profile import Profile
from rhophi.drivers.serial.rate_check import RateCheck
from rhophi.drivers.serial.timeline import ClockedTimeline, StampedTimeline

_SILENCE_S = 1.5  # beyond the time between two frames
_FRAMES_TO_LOCK = 5
_RETRY_S = (0.1, 0.25, 0.5, 1.0)
_QUEUE_BLOCKS = 400
_POLL_S = 0.1
_LOOK_FOR_READERS_EVERY_S = 2.0  # while data go missing

logger = logging.getLogger(__name__)


class SerialSource:
    """A thread of its own reads the port from the moment it opens, because a port's buffer is small."""

    is_live = True
    info: StreamInfo

    def __init__(self, profile: Profile, finder: PortFinder, skew_s: float = 0.0) -> None:
        self._profile, self._finder, self._skew_s = profile, finder, skew_s
        self._queue: queue.Queue[Block] = queue.Queue(_QUEUE_BLOCKS)
        self._timeline: ClockedTimeline | StampedTimeline | None = None
        self._rate_check = RateCheck(profile.sample_rate_hz, profile.position_modulus)
        self._fault: str | None = None
        self._date_problem: str | None = None
        self._sharing, self._shared_until_s, self._look_due_s = "", -math.inf, -math.inf
        self._next_index = 0
        self._failed_tries = 0
        self._failure: Exception | None = None
        self._opened, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="serial", daemon=True)
        self._thread.start()
        try:
            while not self._opened.wait(_POLL_S):  # on Windows, Ctrl-C cannot end an endless wait
                pass
            if self._failure is not None:
                raise self._failure
        except BaseException:
            self.close()
            raise

    @property
    def problem(self) -> str | None:
        return self._sharing if self._is_shared else self._fault or self._rate_problem() or self._date_problem

    @property
    def _is_shared(self) -> bool:
        return time.monotonic() < self._shared_until_s

    def blocks(self, stop: threading.Event) -> Iterator[Block]:
        while not stop.is_set() and self._thread.is_alive():
            with suppress(queue.Empty):
                yield self._queue.get(timeout=_POLL_S)
        self.close()
        while not self._queue.empty():
            yield self._queue.get()
        if self._failure is not None:
            raise self._failure

    def close(self) -> None:
        self._closing.set()
        self._thread.join(timeout=0.8)

    def _run(self) -> None:
        try:
            while not self._closing.is_set():
                try:
                    self._read_one_connection()
                except RhophiError as error:
                    if self._timeline is None:
                        raise
                    self._report(error)
        except Exception as error:  # raised again in the thread that waits for samples
            self._failure = error
        finally:
            self._finder.forget()
            self._opened.set()

    def _report(self, error: RhophiError) -> None:
        if self._closing.is_set():
            return
        if isinstance(error, SharedPortError):
            self._note_sharing(error)
        elif self._fault is None:
            logger.warning("%s; reconnecting", error)
        self._fault = str(error)
        self._closing.wait(_RETRY_S[min(self._failed_tries, len(_RETRY_S) - 1)])
        self._failed_tries += 1

    def _note_sharing(self, error: SharedPortError) -> None:
        if not self._is_shared:
            logger.warning("%s", error)
        self._sharing, self._shared_until_s = str(error), time.monotonic() + SHARED_FOR_S

    def _read_one_connection(self) -> None:
        profile, framer = self._profile, self._profile.new_framer()
        link = SerialLink(self._finder.find(), profile.baud, self._closing)
        self._port, self._description = link.port, f"{profile.name} on {link.port}"
        self._rate_check.interrupt()
        self._heard_unix_s = steady_unix_s()
        try:
            if profile.start is not None:
                profile.start(link)
            self._stream(link, framer)
        except DeviceError:
            link.blame_other_readers()
            raise
        finally:
            link.close(profile.stop_command)
            if self._timeline is not None:
                self._hand_on(self._timeline.place(framer.finish(), self._heard_unix_s))
                self._hand_on(self._timeline.interrupt())

    def _stream(self, link: SerialLink, framer: Framer) -> None:
        frame_s = self._profile.scans_per_frame / self._profile.sample_rate_hz
        heard_s = understood_s = time.monotonic()
        unread = b""
        while not self._closing.is_set():
            data, now_s = link.read(), time.monotonic()
            if data:
                heard_s, self._heard_unix_s, unread = now_s, steady_unix_s(), (unread + data)[-200:]
            if runs := framer.feed(data):
                understood_s, unread = now_s, b""
                self._take(runs, now_s)
            if framer.is_lost:
                raise DeviceError(
                    f"the samples of {self._description} are out of step; check its cable, "
                    "and that nothing drives its digital inputs"
                )
            if not data and now_s - heard_s > _SILENCE_S + frame_s:
                raise DeviceError(f"{self._description} sends nothing; check its power and its cable")
            if unread and now_s - understood_s > _SILENCE_S + _FRAMES_TO_LOCK * frame_s:
                raise DeviceError(
                    f"{self._description} sends no valid samples, but {quote(unread)}; "
                    "check baud and the rest of [source]"
                )

    def _take(self, runs: list[ScanRun], now_s: float) -> None:
        scan_count = sum(run.samples.shape[1] for run in runs)
        if self._timeline is None:
            self._timeline = self._begin(runs[0], scan_count)
            self._opened.set()
        if self._fault is not None and not self._is_shared:
            logger.info("%s is back", self._description)
        self._fault, self._failed_tries = None, 0
        if not isinstance(self._timeline, StampedTimeline):
            was_right = self._rate_check.wrong_rate_hz is None
            self._rate_check.count(runs, now_s)
            if was_right and (problem := self._rate_problem()):
                logger.warning("%s", problem)
        self._hand_on(self._timeline.place(runs, self._heard_unix_s))

    def _begin(self, first: ScanRun, scan_count: int) -> ClockedTimeline | StampedTimeline:
        profile, rate_hz = self._profile, self._profile.sample_rate_hz
        timeline: ClockedTimeline | StampedTimeline
        if first.position is not None and profile.position_modulus is None:
            timeline, anchor_ns = StampedTimeline(first.position), first.position * round(1e9 / rate_hz)
            anchor_ns = self._with_true_date(anchor_ns)
        else:
            timeline = ClockedTimeline(rate_hz, profile.position_modulus)
            anchor_ns = round((self._heard_unix_s - scan_count / rate_hz) * 1e9)
        self.info = StreamInfo(
            self._description,
            rate_hz,
            profile.input_count,
            anchor_ns,
            profile.full_scale,
            field_units=bool(profile.field_names),
            input_names=profile.field_names,
            # An input that is converted later shows the field of a later moment: it leads.
            input_delays_s=tuple(-self._skew_s * row for row in range(profile.input_count) if self._skew_s),
            gps_timed=isinstance(timeline, StampedTimeline),
            device=profile.name,
        )
        return timeline

    def _with_true_date(self, stamp_ns: int) -> int:
        """A device takes its time from a GPS of its own, which can be in the wrong era like any other."""
        stamp_s = stamp_ns // 10**9
        true_s, said = (
            true_gps_time(stamp_s, time.time()),
            f"{self._description} gives the date {date_text(stamp_s)}",
        )
        if true_s is None:
            self._date_problem = (
                f"{said}, which cannot be right, and readings are stored under it; "
                "let its GPS find a fix, and start again"
            )
        elif true_s != stamp_s:
            logger.warning("%s, which has been corrected to %s", said, date_text(true_s))
            return stamp_ns + round(true_s - stamp_s) * 10**9
        return stamp_ns

    def _hand_on(self, blocks: list[Block]) -> None:
        for block in blocks:
            if block.start_index > self._next_index and time.monotonic() >= self._look_due_s:
                self._look_due_s = time.monotonic() + _LOOK_FOR_READERS_EVERY_S
                if programs := other_programs(self._port):
                    self._note_sharing(SharedPortError(self._port, programs))
            self._next_index = block.end_index
            if self._rate_check.wrong_rate_hz is not None:
                block = replace(block, fault=block.fault or "wrong_rate")
            with suppress(queue.Full):  # the jump in the index makes it a counted gap
                self._queue.put_nowait(block)

    def _rate_problem(self) -> str | None:
        if (measured_hz := self._rate_check.wrong_rate_hz) is None:
            return None
        return (
            f"{self._description} delivers {measured_hz:.4g} scans a second, not "
            f"{self._profile.sample_rate_hz:g}; unless scans are being lost, frequencies and resistivities "
            "are off by that ratio, so correct sample_rate_hz and measure again"
        )
