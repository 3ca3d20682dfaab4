"""Another daemon's samples from the network, checked, and kept on disk for a later replay."""

import logging
import time
from dataclasses import astuple
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.stream import Block
from rhophi.daemon.recorder import Recorder
from rhophi.daemon.zmtp.addresses import can_be_dialled
from rhophi.daemon.zmtp.inbox import Inbox
from rhophi.dsp.remote.sites import SiteStream
from rhophi.formats.shared_samples import (
    MAX_FRAME_BYTES,
    SAMPLES_TOPIC,
    STREAM_TOPIC,
    Description,
    decode_description,
    decode_samples,
)
from rhophi.formats.site_file import restore_site

_BACKLOG_MESSAGES = 128
_SILENT_AFTER_S = 3.0
_RECONNECT_AFTER_S = 10.0
_MAX_FAULT_LETTERS = 200
_SPARE_RECORDING_S = 600.0
_SEGMENT_COST_S = 0.1

logger = logging.getLogger(__name__)


class SampleSubscriber:
    def __init__(self, endpoint: str) -> None:
        self._endpoint = endpoint
        if not can_be_dialled(endpoint):
            raise RhophiError(f"the remote site's {endpoint} is no address; write it as tcp://HOST:PORT")
        self._inbox = Inbox(endpoint, (STREAM_TOPIC, SAMPLES_TOPIC), MAX_FRAME_BYTES, _BACKLOG_MESSAGES)
        self._heard_s = self._connected_s = self._missed_s = time.monotonic()
        self._fault: str | None = None
        self._site: SiteStream | None = None
        self.description: Description | None = None

    @property
    def is_silent(self) -> bool:
        """By the last time that samples were asked for in vain: being busy is not hearing nothing."""
        info = self.description and self.description.info
        return self._missed_s - self._heard_s > _SILENT_AFTER_S + (2 / info.sample_rate_hz if info else 0)

    @property
    def problem(self) -> str | None:
        if not self.is_silent:
            return None
        if self._fault is not None:
            return f"the remote site at {self._endpoint} cannot be used: {self._fault}"
        return f"no samples from the remote site at {self._endpoint}; check the network, and its --share"

    def receive(self, timeout_s: float) -> tuple[SiteStream, Block] | None:
        if self._missed_s - max(self._heard_s, self._connected_s) > _RECONNECT_AFTER_S and self.is_silent:
            self._inbox.reconnect()  # TCP does not notice a peer that has vanished
            self._connected_s = time.monotonic()
        frames = self._inbox.receive(timeout_s)
        received = self._read(frames) if frames else None
        if received is None:
            self._missed_s = time.monotonic()
        else:
            self._heard_s, self._fault = time.monotonic(), None
        return received

    def close(self) -> None:
        self._inbox.close()

    def _read(self, frames: list[bytes]) -> tuple[SiteStream, Block] | None:
        try:
            if frames[0] == STREAM_TOPIC:
                self._take(decode_description(frames))
            elif self._site and self.description and (block := decode_samples(frames, self.description)):
                return self._site, block
        except (RhophiError, RecursionError) as error:
            self._fault = "".join(filter(str.isprintable, str(error)[:_MAX_FAULT_LETTERS]))
        return None

    def _take(self, description: Description) -> None:
        known = self.description
        if known != description or astuple(known.visit) != astuple(description.visit):
            setup = restore_site(description.site_files, "its site file")
            site = SiteStream(setup, description.visit.timed(description.info), description.visit.station)
            names = site.calibration.names
            self._site, self.description = site, description
            logger.info("the remote site is %s, with %s", site.station, " ".join(names))


class RemoteRecorder:
    """Raw segments like the remote site's own. It can never record much more time than has passed here."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._recorder: Recorder | None = None
        self._run_id, self._end_index = "", 0
        self.allowance_s = _SPARE_RECORDING_S

    @property
    def problem(self) -> str | None:
        recorder = self._recorder
        return f"the remote site's {recorder.problem}" if recorder and recorder.problem else None

    def record(self, description: Description, block: Block) -> None:
        if self.allowance_s <= 0:
            return
        follows = (description.run_id, block.start_index) == (self._run_id, self._end_index)
        self.allowance_s -= block.length / description.info.sample_rate_hz + _SEGMENT_COST_S * (not follows)
        if self._recorder is None or description.run_id != self._run_id:
            self.close()
            self._recorder = Recorder(
                self._folder, description.run_id, description.info, description.site_files
            )
        self._recorder.record(block, wait=False)
        self._run_id, self._end_index = description.run_id, block.end_index

    def close(self) -> None:
        if self._recorder is not None:
            self._recorder.close()
