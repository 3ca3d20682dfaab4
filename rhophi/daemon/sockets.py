"""Addresses and the JSON on the wire, for the daemon and its clients."""

import json
from collections.abc import Mapping
from typing import Any, TypeAlias

import pydantic_core

from rhophi.core.errors import RhophiError
from rhophi.daemon.zmtp.addresses import can_be_dialled, host_and_port, port_number

MESSAGE_VERSION = 1
Message: TypeAlias = dict[str, Any]

_LOOPBACK_HOSTS = ("127.0.0.1", "[::1]")


def encode(message: Mapping[str, Any]) -> bytes:
    """Strict JSON, at a fraction of the standard library's cost for numbers."""
    versioned = {"version": MESSAGE_VERSION, **message}
    try:
        return pydantic_core.to_json(versioned, inf_nan_mode="null")
    except pydantic_core.PydanticSerializationError:  # a file name in a legacy code page is no valid Unicode
        return json.dumps(versioned, ensure_ascii=False, allow_nan=False).encode(errors="replace")


def is_local(endpoint: str) -> bool:
    return not endpoint.startswith("tcp://") or host_and_port(endpoint)[0] in _LOOPBACK_HOSTS


def control_beside(publish_endpoint: str, host: str | None = None) -> str:
    """Where commands go unless the user says otherwise: the next port."""
    if not publish_endpoint.startswith("tcp://"):
        return f"{publish_endpoint}.control"
    publish_host, port = host_and_port(publish_endpoint)
    number = port_number(port)
    return f"tcp://{host or publish_host}:{number + 1 if number else port}"


def no_address(endpoint: str) -> RhophiError:
    return RhophiError(f"{endpoint} is no address to connect to; write it as tcp://127.0.0.1:PORT")


def check_address(endpoint: str) -> None:
    if not can_be_dialled(endpoint):
        raise no_address(endpoint)
