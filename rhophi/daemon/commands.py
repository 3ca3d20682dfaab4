"""What each command does and answers. It runs on the client's thread, beside the processing."""

import threading

from rhophi.core.errors import RhophiError
from rhophi.core.station_names import line_of
from rhophi.daemon.broadcast import Broadcast
from rhophi.daemon.control import ControlRequest
from rhophi.daemon.field_book import FieldBook
from rhophi.daemon.live_store import LiveStore
from rhophi.daemon.sockets import MESSAGE_VERSION, Message
from rhophi.daemon.status import Status

_MAX_MISSED_MESSAGES = 50
_MAX_PROFILE_VISITS = 200


def refuse_at_the_end(request: ControlRequest) -> None:
    """Once capture has ended, processing may still need a while to catch up."""
    if request.command != "quit":
        raise RhophiError(f"the run is ending, so {request.command} was not carried out")


class Commands:
    def __init__(
        self,
        field_book: FieldBook,
        store: LiveStore,
        broadcast: Broadcast,
        status: Status,
        stop: threading.Event,
    ) -> None:
        self._field_book, self._store, self._broadcast = field_book, store, broadcast
        self._status, self._stop = status, stop

    def carry_out(self, request: ControlRequest) -> None:
        if request.command == "quit":
            self._stop.set()
        elif self._stop.is_set() and request.is_move:
            refuse_at_the_end(request)
        else:
            self._field_book.carry_out(request)
        self._status.hasten()

    def answer(self, request: ControlRequest) -> Message:
        match request.command:
            case "latest":
                return self._broadcast.latest()
            case "missed":
                reports = self._store.reports_after(request.after_seq, _MAX_MISSED_MESSAGES)
                return {"messages": [{"version": MESSAGE_VERSION} | report for report in reports]}
            case "profile":
                line = line_of(request.station or self._field_book.stations.station)
                return {"line": line, "visits": self._store.line_so_far(line, _MAX_PROFILE_VISITS)}
            case _:
                return self._status.now()
