"""Waiting for a device that is not there yet. Meanwhile the status says so, and commands are answered."""

import itertools
import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from rhophi.core.errors import DeviceError, RhophiError
from rhophi.core.failures import Failures
from rhophi.core.stream import format_time
from rhophi.core.version import __version__
from rhophi.daemon.control import ControlRequest
from rhophi.daemon.instrument import Sockets
from rhophi.daemon.sockets import Message
from rhophi.survey.jobs import Job

_RETRY_S = 2.0  # each try for a sound card starts a process
_STATUS_EVERY_S = 0.5
_LAST_TRY_S = 1.0
_UNKNOWN = (
    *("visit", "verdict", "stop_reason", "target_percent", "note"),
    *("latitude_deg", "longitude_deg", "elevation_m", "position_source", "gps_position", "run"),
    *("full_scale", "clock_error_ppm", "unrecorded_s", "disk_left_s", "source", "sample_rate_hz"),
)
_NOTHING_YET = ("measured_s", "gap_count", "gap_s", "unprocessed_s", "held_up_s")


class AwaitedJobs(NamedTuple):
    """Jobs that are opened again for as long as their device is absent, busy or silent."""

    open: Callable[[], Iterator[Job]]


class Waiting:
    """A try can take many seconds, so a thread makes them."""

    def __init__(self, jobs: AwaitedJobs, sockets: Sockets, stop: threading.Event) -> None:
        self._jobs, self._sockets, self._stop = jobs, sockets, stop
        self._error: DeviceError | None = None
        self._outcome: queue.Queue[Iterator[Job] | Exception] = queue.Queue(1)

    @property
    def _problem(self) -> str:
        return f"waiting for the device: {self._error or 'it is being opened'}"

    def until_opened(self, failures: Failures, open_views: Callable[[], None]) -> Iterator[Job]:
        """No jobs if `stop` comes first. A mistake in the site file is raised as ever."""
        threading.Thread(target=self._keep_trying, name="waiting", daemon=True).start()
        outcome = None
        with self._sockets.control.serving(self._carry_out, self._answer, failures):
            while outcome is None and not self._stop.is_set():
                if self._error is not None:
                    open_views()
                    self._sockets.publisher.publish("status", self._status("waiting"))
                outcome = self._outcome_within(_STATUS_EVERY_S)
        if outcome is None:
            self._sockets.publisher.publish("status", self._status("finished"))
            if isinstance(late := self._outcome_within(_LAST_TRY_S), Iterator):
                for job in itertools.islice(late, 1):
                    job.source.close()
        elif isinstance(outcome, Exception):
            raise outcome
        return outcome or iter(())

    def _outcome_within(self, timeout_s: float) -> Iterator[Job] | Exception | None:
        with suppress(queue.Empty):
            return self._outcome.get(timeout=timeout_s)
        return None

    def _keep_trying(self) -> None:
        outcome: Iterator[Job] | Exception | None = None
        while outcome is None and not self._stop.is_set():
            try:
                jobs = self._jobs.open()
                outcome = itertools.chain([next(jobs)], jobs)
            except DeviceError as error:
                self._error = error
                self._stop.wait(_RETRY_S)
            except Exception as error:  # raised again in the main thread
                outcome = error
        self._outcome.put(outcome or iter(()))

    def _carry_out(self, request: ControlRequest) -> None:
        if request.command != "quit":
            raise RhophiError(f"{request.command} needs a run, and rhophi is still {self._problem}")
        self._stop.set()

    def _answer(self, request: ControlRequest) -> Message:
        match request.command:
            case "latest" | "missed":
                return {"readings": [], "messages": []}
            case "profile":
                return {"line": "", "visits": []}
            case _:
                return self._status("waiting")

    def _status(self, state: str) -> Message:
        return {
            **dict.fromkeys(_UNKNOWN),
            **dict.fromkeys(_NOTHING_YET, 0),
            "time": format_time(time.time_ns()),
            "state": state,
            "problems": [self._problem],
            "station": "-",  # the survey, which is not open yet, knows which comes next
            "line": "",
            "rejected": False,
            "waiting_cannot_help": False,
            "peak_levels": {},
            "control": self._sockets.control.endpoint,
            "software_version": __version__,
        }
