"""The messages from the child process to its parent: a line of JSON, then any samples it announces."""

import json
from typing import IO, Any, TypeAlias

Message: TypeAlias = dict[str, Any]


def send(pipe: IO[bytes], message: Message, samples: bytes = b"") -> None:
    pipe.write(json.dumps(message | {"bytes": len(samples)}).encode() + b"\n")
    pipe.write(samples)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Message | None:
    """None once the child is gone, even in the middle of a message."""
    line = pipe.readline()
    if not line.endswith(b"\n"):
        return None
    message: Message = json.loads(line)
    message["samples"] = pipe.read(message["bytes"])
    return message if len(message["samples"]) == message["bytes"] else None
