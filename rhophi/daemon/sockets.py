"""Addresses, binding and the JSON on the wire, for the daemon and its clients."""

import errno
import json
import socket as system_socket
from collections.abc import Mapping
from typing import Any, TypeAlias

import pydantic_core
import zmq

from rhophi.core.errors import RhophiError

MESSAGE_VERSION = 1
Socket: TypeAlias = "zmq.Socket[bytes]"
Message: TypeAlias = dict[str, Any]

_LOOPBACK_HOSTS = ("127.0.0.1", "[::1]")


def encode(message: Mapping[str, Any]) -> bytes:
    """Strict JSON, at a fraction of the standard library's cost for numbers."""
    versioned = {"version": MESSAGE_VERSION, **message}
    try:
        return pydantic_core.to_json(versioned, inf_nan_mode="null")
    except pydantic_core.PydanticSerializationError:  # a file name in a legacy code page is no valid Unicode
        return json.dumps(versioned, ensure_ascii=False, allow_nan=False).encode(errors="replace")


def _host_and_port(endpoint: str) -> tuple[str, str]:
    host, _, port = endpoint.removeprefix("tcp://").rpartition(":")
    return "127.0.0.1" if host == "localhost" else host, port


def is_local(endpoint: str) -> bool:
    return not endpoint.startswith("tcp://") or _host_and_port(endpoint)[0] in _LOOPBACK_HOSTS


def control_beside(publish_endpoint: str, host: str | None = None) -> str:
    """Where commands go unless the user says otherwise: the next port."""
    if not publish_endpoint.startswith("tcp://"):
        return f"{publish_endpoint}.control"
    publish_host, port = _host_and_port(publish_endpoint)
    next_port = str(int(port) + 1) if port.isdigit() and int(port) > 0 else port
    return f"tcp://{host or publish_host}:{next_port}"


def bind(socket: Socket, endpoint: str, option: str) -> str:
    """Returns an address at which a program on this computer reaches the socket."""
    address = "tcp://{}:{}".format(*_host_and_port(endpoint)) if endpoint.startswith("tcp://") else endpoint
    try:
        if _is_live_ipc(endpoint):
            raise zmq.ZMQError(errno.EADDRINUSE)
        socket.ipv6 = "[" in address
        socket.bind(address)
    except zmq.ZMQError as error:
        socket.close(linger=0)
        if error.errno in (errno.EADDRINUSE, zmq.EADDRINUSE):
            raise RhophiError(
                f"{endpoint} is already in use, perhaps by another rhophi; "
                f"stop that, or choose another port with {option}"
            ) from error
        raise RhophiError(
            f"cannot listen on {endpoint}: {error.strerror}; give {option} as tcp://127.0.0.1:PORT"
        ) from error
    return socket.getsockopt_string(zmq.LAST_ENDPOINT).replace("//0.0.0.0:", "//127.0.0.1:")


def connect(socket_type: int, endpoint: str) -> Socket:
    socket: Socket = zmq.Context.instance().socket(socket_type)
    socket.linger = 0
    try:
        socket.ipv6 = "[" in endpoint
        socket.connect(endpoint)
    except zmq.ZMQError as error:
        socket.close(linger=0)
        raise RhophiError(
            f"{endpoint} is no address to connect to; write it as tcp://127.0.0.1:PORT"
        ) from error
    return socket


def _is_live_ipc(endpoint: str) -> bool:
    """ZeroMQ would take an ipc path over from its owner without a word."""
    if not endpoint.startswith("ipc://") or not hasattr(system_socket, "AF_UNIX"):
        return False
    with system_socket.socket(system_socket.AF_UNIX) as probe:
        try:
            probe.connect(endpoint.removeprefix("ipc://"))
        except OSError:
            return False
        return True
