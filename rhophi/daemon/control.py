"""The control socket: one JSON request, one JSON reply."""

from collections.abc import Callable
from typing import Annotated, Literal

import zmq
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from rhophi.core.errors import RhophiError
from rhophi.core.site.station import check_station_name
from rhophi.daemon.sockets import Message, bind, encode, is_local

_MAX_REQUEST_BYTES = 65536
_MAX_REQUESTS_PER_TURN = 10  # a flood of requests must not starve the signal processing


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    version: Literal[1] = 1
    command: Literal["status", "start", "stop", "next", "latest", "missed", "quit"]
    station: Annotated[str, AfterValidator(check_station_name)] | None = None
    after_seq: Annotated[int, Field(ge=0, lt=2**63)] = 0


class ControlServer:
    def __init__(self, context: "zmq.Context[zmq.Socket[bytes]]", endpoint: str) -> None:
        if not is_local(endpoint):
            raise RhophiError(f"anyone could command the daemon at {endpoint}; keep --control on 127.0.0.1")
        self._socket = context.socket(zmq.REP)
        self._socket.maxmsgsize = _MAX_REQUEST_BYTES
        self.endpoint = bind(self._socket, endpoint, "--control")

    def serve(self, carry_out: Callable[[Request], Message]) -> None:
        """Answer the requests that are waiting."""
        for _ in range(_MAX_REQUESTS_PER_TURN):
            try:
                frames = self._socket.recv_multipart(zmq.NOBLOCK)
            except zmq.Again:
                return
            try:
                reply = {"ok": True} | carry_out(_parse(b"".join(frames)))
            except RhophiError as error:
                reply = {"ok": False, "error": str(error)}
            self._socket.send(encode(reply))

    def close(self) -> None:
        self._socket.close(linger=200)


def _parse(content: bytes) -> Request:
    try:
        return Request.model_validate_json(content)
    except ValidationError as error:
        first = error.errors()[0]
        reason = first["msg"].removeprefix("Value error, ")
        if not first["loc"]:
            raise RhophiError(f'{reason}; send an object such as {{"command": "status"}}') from error
        raise RhophiError(f"{first['loc'][0]}: {reason}") from error
