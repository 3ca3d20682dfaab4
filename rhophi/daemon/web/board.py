"""The latest of everything, shared by all browsers.

A browser asks, and says what it has. Nothing is kept or queued for it, so one that stalls costs nothing.
"""

import itertools
import math
import secrets
import threading
import time
from collections.abc import Container
from typing import Any, NamedTuple

from rhophi.core.reading import Truth
from rhophi.core.units import apparent_resistivity, phase_deg
from rhophi.daemon.sockets import Message
from rhophi.daemon.web.history import ReadingHistory, reading_key, unix_s

_WATCHED_FOR_S = 3.0


class _Posting(NamedTuple):
    stamp: str
    topic: str
    message: Message


class Board:
    def __init__(self, truth: Truth | None = None) -> None:
        self._truth = truth
        self._lock = threading.Lock()
        run = secrets.token_hex(4)  # so that no stamp of an earlier run passes for one of ours
        self._stamps = (f"{run}-{number}" for number in itertools.count())
        self._status: Message | None = None
        self._heard_s = self._sampled_s = time.monotonic()
        self._asked_s = -math.inf
        self._profile: _Posting | None = None
        self.end_shown = threading.Event()  # a browser has been told that the run has finished
        self._begin_visit(0)

    @property
    def is_watched(self) -> bool:
        return time.monotonic() - self._asked_s < _WATCHED_FOR_S

    def take(self, topic: str, message: Message) -> None:
        with self._lock:
            if (message.get("visit") or 0) > self._visit:
                self._begin_visit(message["visit"])
            if topic == "status":
                self._take_status(message)
            elif message.get("visit") == self._visit:  # a visit's last reports follow the next one's status
                self._parts[topic, message.get("estimator")] = _Posting(next(self._stamps), topic, message)
                if topic == "impedance":
                    self._history.add(message)

    def take_profile(self, profile: Message) -> None:
        with self._lock:
            if self._profile is None or self._profile.message != profile:
                self._profile = _Posting(next(self._stamps), "profile", profile)

    def state(self, known_stamps: Container[str], chosen_key: str) -> Message:
        """Every part that belongs with the status; of those that the browser has, only the stamp."""
        with self._lock:
            self._asked_s = now_s = time.monotonic()
            if self._status is not None and self._status["state"] == "finished":
                self.end_shown.set()
            parts = self._current_parts()
            stamps = [part.stamp for part in parts if part.topic == "impedance"]
            # A page that gets no readings must get no history of them either.
            history = self._history.of(chosen_key) if stamps else []
            return {
                "status": self._status,
                "visit": self._visit,
                "unix_s": time.time(),
                "silent_s": now_s - self._heard_s,
                "starved_s": self._heard_s - self._sampled_s,
                "history": {"key": chosen_key, "points": history},
                "parts": [
                    {"stamp": part.stamp} | ({} if part.stamp in known_stamps else self._content(part))
                    for part in parts
                ],
            }

    def _begin_visit(self, number: int) -> None:
        self._visit = number
        self._parts: dict[tuple[str, str | None], _Posting] = {}
        self._history = ReadingHistory()
        self._true_values: dict[str, Message | None] = {}

    def _take_status(self, status: Message) -> None:
        self._heard_s = time.monotonic()
        if self._status is None or status["time"] != self._status["time"]:
            self._sampled_s = self._heard_s
        self._status = status
        self.end_shown.clear()  # a replay may go on with another recording
        if self._history.start_s is None and status["visit"] == self._visit and status["measured_s"]:
            self._history.start_s = unix_s(status["time"]) - status["measured_s"]

    def _current_parts(self) -> list[_Posting]:
        status = self._status
        if status is None:
            return []
        parts = [
            part
            for part in self._parts.values()
            if part.message["station"] == status["station"] and status["visit"] in (None, self._visit)
        ]
        if self._profile is not None and self._profile.message["line"] == status["line"]:
            parts.append(self._profile)
        return parts

    def _content(self, part: _Posting) -> Message:
        message = part.message
        rows = message.get("visits" if part.topic == "profile" else "rows", [])
        if part.topic == "impedance":
            rows = [self._annotated(message["estimator"], row) for row in message["readings"]]
        return {"topic": part.topic, "rows": rows}

    def _annotated(self, estimator: str, reading: dict[str, Any]) -> Message:
        key = reading_key(estimator, reading)
        if key not in self._true_values:
            self._true_values[key] = self._true_value(reading)
        return reading | {"key": key, "estimator": estimator, "truth": self._true_values[key]}

    def _true_value(self, reading: dict[str, Any]) -> Message | None:
        if self._truth is None:
            return None
        try:
            value = self._truth(reading["station"], reading["frequency_hz"], reading["element"])
        except LookupError:  # the scene has no such transmitter
            return None
        rho_a = apparent_resistivity(value, reading["frequency_hz"])
        return {"re": value.real, "im": value.imag, "rho_a": rho_a, "phase_deg": phase_deg(value)}
