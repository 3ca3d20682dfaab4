"""Following and commanding a running daemon."""

import json
from contextlib import suppress
from typing import Any

import pydantic_core

from rhophi.core.errors import RhophiError
from rhophi.daemon.sockets import Message, check_address, encode, no_address
from rhophi.daemon.zmtp.inbox import Inbox

_MAX_MESSAGE_BYTES = 1 << 24
_MAX_REPLY_BYTES = 1 << 26  # `profile` gives 200 visits, which may be soundings
_BACKLOG_MESSAGES = 4  # the publisher keeps more


def send_command(control_endpoint: str, command: str, *, timeout_s: float = 3.0, **arguments: Any) -> Message:
    """A fresh socket each time. Closing it tells the daemon that the command is no longer wanted."""
    import zmq

    check_address(control_endpoint)
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.REQ)
    with socket:
        socket.linger, socket.maxmsgsize, socket.ipv6 = 0, _MAX_REPLY_BYTES, "[" in control_endpoint
        try:
            socket.connect(control_endpoint)
        except zmq.ZMQError as error:
            raise no_address(control_endpoint) from error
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
        check_address(publish_endpoint)
        self._inbox = Inbox(publish_endpoint, [b""], _MAX_MESSAGE_BYTES, _BACKLOG_MESSAGES)

    def receive(self, timeout_s: float) -> tuple[str, Message] | None:
        """None too for what is no message of results, as on a port that shares samples."""
        with suppress(ValueError):
            topic, content = self._inbox.receive(timeout_s) or []
            if isinstance(message := pydantic_core.from_json(content), dict) and "seq" in message:
                return topic.decode(), message
        return None

    def close(self) -> None:
        self._inbox.close()
