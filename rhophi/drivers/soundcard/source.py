"""A sound card as a Source, with a watchdog that restarts the capture."""

import logging
import time
from collections.abc import Iterator
from threading import Event

import numpy as np

from rhophi.core.clock import elapsed_s, steady_unix_s
from rhophi.core.errors import RhophiError
from rhophi.core.site import Site
from rhophi.core.stream import Block, StreamInfo
from rhophi.drivers.sample_clock import SampleClock
from rhophi.drivers.soundcard.messages import Message
from rhophi.drivers.soundcard.process import START_TIMEOUT_S, AudioProcess

DEFAULT_SAMPLE_RATE_HZ = 192000.0
_SILENCE_LIMIT_S = 2.0
_POLL_S = 0.25
_RETRY_S = 1.0
_DRAIN_S = 0.7

logger = logging.getLogger(__name__)


class SoundcardSource:
    is_live = True

    def __init__(self, site: Site) -> None:
        settings = site.source
        rate_hz = settings.sample_rate_hz or DEFAULT_SAMPLE_RATE_HZ
        inputs = settings.inputs or max([2, *(channel.input or 0 for channel in site.channels.values())])
        self._request: Message = {"job": "capture", "device": settings.device, "host_api": settings.host_api}
        self._request |= {"channels": inputs, "sample_rate_hz": rate_hz}
        self.problem: str | None = None
        self._process = AudioProcess(self._request)
        try:
            opened = self._process.answer()
            self._first_message = self._process.answer()
        except BaseException:
            self._process.close()
            raise
        device, asked_hz, rate_hz = opened["device"], rate_hz, opened["sample_rate_hz"]
        if rate_hz != asked_hz:
            logger.warning(
                "%s has no rate of %g Hz; it runs at %.9g Hz, which is used", device, asked_hz, rate_hz
            )
        first_s = self._first_message["bytes"] / (4 * inputs * rate_hz)
        anchor_unix_s = steady_unix_s(self._first_message["elapsed_s"]) - first_s
        anchor_ns = round(anchor_unix_s * 1e9)
        self.info = StreamInfo(f"the sound card {device}", rate_hz, inputs, anchor_ns, 1.0, device=device)
        self._clock = SampleClock(rate_hz, anchor_unix_s, is_only_guard="WASAPI" in opened["host_api"])
        self._next_frame = 0

    def blocks(self, stop: Event) -> Iterator[Block]:
        yield from self._blocks_of(self._first_message)
        patience_s = _SILENCE_LIMIT_S
        while not stop.is_set():
            try:
                yield from self._capture(stop, patience_s)
            except RhophiError as error:
                if self.problem is None:
                    logger.warning("%s; reconnecting", error)
                self.problem = str(error)
                yield from self._clock.interrupt()
                self._process.close()
                if not stop.wait(_RETRY_S):
                    # A new process also finds a card that was absent when the last one began.
                    self._process = AudioProcess(self._request)
                    self._next_frame, patience_s = 0, START_TIMEOUT_S

    def close(self) -> None:
        self._process.close()

    def _capture(self, stop: Event, patience_s: float) -> Iterator[Block]:
        silent_s = 0.0  # counted in polls, so that a stall of this process is not blamed on the card
        while not stop.is_set():
            message = self._process.poll(_POLL_S)
            if message is not None and message["samples"]:
                yield from self._blocks_of(message)
                silent_s, patience_s = 0.0, _SILENCE_LIMIT_S
            elif message is not None and message["sample_rate_hz"] != self.info.sample_rate_hz:
                raise RhophiError(f"{self.info.description} has come back at another rate; start again")
            elif (silent_s := silent_s + _POLL_S) >= patience_s:
                raise RhophiError(f"{self.info.description} has stopped delivering samples")
        yield from self._drain()

    def _drain(self) -> Iterator[Block]:
        """What was captured before the stop is kept, also if it is still on its way."""
        stopped_s, deadline_s = elapsed_s(), time.monotonic() + _DRAIN_S
        while message := self._process.poll(max(0.0, deadline_s - time.monotonic())):
            if message["samples"]:
                yield from self._blocks_of(message)
                if message["elapsed_s"] >= stopped_s and not self._clock.is_in_doubt:
                    break
        yield from self._clock.interrupt()

    def _blocks_of(self, message: Message) -> list[Block]:
        frames = np.frombuffer(message["samples"], np.float32).reshape(-1, self.info.input_count)
        reconnected, self.problem = self.problem is not None, None
        if reconnected:
            logger.info("%s is back", self.info.description)
        skipped = message["first_frame"] - self._next_frame
        self._next_frame = message["first_frame"] + len(frames)
        arrival_unix_s = steady_unix_s(message["elapsed_s"])
        return self._clock.place(frames.T, arrival_unix_s, skipped=skipped, overflow=message["overflow"])
