"""Following and commanding a running daemon."""

import json
from typing import Any

import pydantic_core
import zmq

from rhophi.core.errors import RhophiError
from rhophi.daemon.sockets import Message, connect, encode


def send_command(control_endpoint: str, command: str, *, timeout_s: float = 3.0, **arguments: Any) -> Message:
    """A fresh socket each time, so that one lost reply cannot block the next request."""
    with connect(zmq.REQ, control_endpoint) as socket:
        socket.send(encode({"command": command} | arguments))
        if not socket.poll(int(timeout_s * 1000)):
            raise RhophiError(f"no daemon answers at {control_endpoint}; start one, or give its address")
        reply: Message = json.loads(socket.recv())
    if not reply["ok"]:
        raise RhophiError(reply["error"])
    return reply


class Subscription:
    """Every topic of one daemon. It connects, and reconnects, whenever the daemon is there."""

    def __init__(self, publish_endpoint: str) -> None:
        self._socket = connect(zmq.SUB, publish_endpoint)
        self._socket.subscribe(b"")

    def receive(self, timeout_s: float) -> tuple[str, Message] | None:
        if not self._socket.poll(int(timeout_s * 1000)):
            return None
        topic, content = self._socket.recv_multipart()
        return topic.decode(), pydantic_core.from_json(content)

    def close(self) -> None:
        self._socket.close()
