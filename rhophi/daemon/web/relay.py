"""The page's connection to the daemon."""

import threading
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

from rhophi.core.errors import RhophiError
from rhophi.daemon.client import Subscription, send_command
from rhophi.daemon.sockets import Message
from rhophi.daemon.web.board import Board

_WAIT_S = 0.25
_PROFILE_EVERY_S = 20.0  # no message tells when `ctl` marks an earlier visit
_PROFILE_FOLLOWS = ("visit", "station", "state", "rejected", "note")
_PROFILE_FIELDS = (
    *("frequency_hz", "method", "element", "flags"),
    *("rho_a", "rho_a_std", "phase_deg", "phase_std", "re", "im", "std"),
)
_VLF_EM_FIELDS = (
    *("frequency_hz", "azimuth_deg", "flags"),
    *("in_phase_percent", "in_phase_std", "quadrature_percent", "quadrature_std"),
)


@dataclass(frozen=True)
class Daemon:
    publish_endpoint: str
    control_endpoint: str
    secret: str

    def send(self, command: str, **arguments: Any) -> Message:
        arguments["secret"] = self.secret
        return send_command(self.control_endpoint, command, **arguments)


def relay(daemon: Daemon, board: Board, done: threading.Event) -> None:
    """Keeps the board up to date. The profile costs the daemon a query, so it is asked for sparingly."""
    profile_due_s, profile_of = 0.0, None
    with closing(Subscription(daemon.publish_endpoint)) as subscription:
        while not done.is_set():
            if (received := subscription.receive(_WAIT_S)) is None:
                continue
            topic, message = received
            board.take(topic, message)
            if message.get("final"):
                profile_due_s = 0.0
            if topic != "status" or message["state"] == "finished" or not board.is_watched:
                continue
            marks = [message[name] for name in _PROFILE_FOLLOWS]
            if marks != profile_of or time.monotonic() >= profile_due_s:
                with suppress(RhophiError):  # a busy daemon is asked again after its next status
                    board.take_profile(
                        _earlier_visits(daemon.send("profile", timeout_s=1.0), message["visit"])
                    )
                    profile_due_s, profile_of = time.monotonic() + _PROFILE_EVERY_S, marks


def _earlier_visits(profile: Message, running_visit: int | None) -> Message:
    """The page adds the running visit from its live readings."""
    visits = [
        {name: visit[name] for name in ("id", "station", "rejected", "note")}
        | {"readings": [{name: row[name] for name in _PROFILE_FIELDS} for row in visit["readings"]]}
        | {"vlf_em": [{name: row[name] for name in _VLF_EM_FIELDS} for row in visit["vlf_em"]]}
        for visit in profile["visits"]
        if visit["id"] != running_visit
    ]
    return {"line": profile["line"], "visits": visits}
