"""One connection: the greeting, and messages in frames. Whatever goes wrong with it is an OSError."""

import select
import socket
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

_MORE, _LONG, _COMMAND = 1, 2, 4  # a frame's flags
_GREETING = b"\xff" + bytes(7) + b"\x01\x7f" + b"\x03\x00" + b"NULL".ljust(52, b"\0")
_SIGNATURE_BYTES, _MECHANISM = 11, slice(12, 32)  # the first with the major version
_MAX_COMMAND_BYTES = 4096  # of the protocol's own commands, such as READY
_FRAME_COST_BYTES = 8  # so that empty frames count too
_CHUNK_BYTES = 1 << 16


class Received(NamedTuple):
    frames: list[bytes]
    is_whole: bool  # if not, these are the first frames, and the rest was read and thrown away


def framed(frames: Iterable[bytes]) -> bytes:
    *first, last = frames
    return b"".join([*(_frame(_MORE, each) for each in first), _frame(0, last)])


def _frame(flags: int, body: bytes) -> bytes:
    if len(body) < 256:
        return bytes([flags, len(body)]) + body
    return bytes([flags | _LONG]) + len(body).to_bytes(8) + body


def is_readable(connection: socket.socket, timeout_s: float) -> bool:
    try:
        return bool(select.select([connection], [], [], timeout_s)[0])
    except ValueError as error:  # another thread has closed it
        raise ConnectionAbortedError from error


class Peer:
    """One thread receives. Any may send, or hang up."""

    def __init__(self, connection: socket.socket) -> None:
        connection.settimeout(None)
        with suppress(OSError):  # a local socket has no such option
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._connection, self._unread, self._sending = connection, bytearray(), threading.Lock()
        self.is_greeted = False
        self.heard_s = time.monotonic()

    def greet(self, own_type: bytes) -> None:
        """The peer's own library checks that the two types of socket go together."""
        self.send(_GREETING)
        greeting = self._read(_SIGNATURE_BYTES)
        if greeting[0] != _GREETING[0] or greeting[-1] < _GREETING[_SIGNATURE_BYTES - 1]:
            raise ConnectionError("not ZMTP 3")
        greeting += self._read(len(_GREETING) - _SIGNATURE_BYTES)
        if greeting[_MECHANISM] != _GREETING[_MECHANISM]:
            raise ConnectionError("a security mechanism that is not offered")
        self.send(_frame(_COMMAND, b"\x05READY\x0bSocket-Type" + len(own_type).to_bytes(4) + own_type))
        flags, size = self._read_header()
        if not flags & _COMMAND or not self._read_command(size).startswith(b"\x05READY"):
            raise ConnectionError("no handshake")
        self.is_greeted = True

    def send(self, content: bytes) -> None:
        """Waits until the system has taken it."""
        with self._sending:
            self._connection.sendall(content)

    def receive(self, max_bytes: int) -> Received | None:
        """The next message, of which at most so much is ever in memory. None for a heartbeat."""
        frames: list[bytes] = []
        total_bytes = 0
        while True:
            flags, size = self._read_header()
            if flags & _COMMAND:
                self._answer(self._read_command(size))
                if not total_bytes:
                    return None
                continue
            total_bytes += size + _FRAME_COST_BYTES
            if is_whole := total_bytes <= max_bytes + 2 * _FRAME_COST_BYTES:  # two frames are usual
                frames.append(self._read(size))
            else:
                self._skip(size)
            if not flags & _MORE:
                self.heard_s = time.monotonic()
                return Received(frames, is_whole)

    def has_input(self, timeout_s: float) -> bool:
        return bool(self._unread) or is_readable(self._connection, timeout_s)

    def has_left(self) -> bool:
        try:
            return is_readable(self._connection, 0) and not self._connection.recv(1, socket.MSG_PEEK)
        except OSError:
            return True

    def hang_up(self) -> None:
        """This also wakes the threads that wait on the connection."""
        with suppress(OSError):
            self._connection.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self.hang_up()
        with self._sending:
            self._connection.close()

    def _answer(self, command: bytes) -> None:
        """libzmq sends the heartbeats of version 3.1 to any peer."""
        if command.startswith(b"\x04PING"):
            self.send(_frame(_COMMAND, b"\x04PONG" + command[7:]))  # after its name and time to live

    def _read_header(self) -> tuple[int, int]:
        flags = self._read(1)[0]
        return flags, int.from_bytes(self._read(8 if flags & _LONG else 1))

    def _read_command(self, size: int) -> bytes:
        if size > _MAX_COMMAND_BYTES:
            raise ConnectionError("too long a command")
        return self._read(size)

    def _skip(self, size: int) -> None:
        while size:
            size -= len(self._read(min(size, _CHUNK_BYTES)))

    def _read(self, size: int) -> bytes:
        while len(self._unread) < size:
            if not (chunk := self._connection.recv(_CHUNK_BYTES)):
                raise ConnectionResetError
            self._unread += chunk
        content = bytes(self._unread[:size])
        del self._unread[:size]
        return content
