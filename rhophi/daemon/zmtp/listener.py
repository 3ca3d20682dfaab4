"""A listening socket that gives each connection a thread."""

import errno
import socket
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial

from rhophi.core.errors import RhophiError
from rhophi.daemon.zmtp.addresses import listen, remove_file_of
from rhophi.daemon.zmtp.peer import Peer, is_readable

LOOK_EVERY_S = 0.25
MAX_PEERS = 64  # three listeners must leave the recorder some of the 256 files that macOS allows


def wait_for_input(has_input: Callable[[float], bool], quiet_s: float) -> float:
    """Returns the last time at which nothing had come. After the program was frozen, that is long ago."""
    while True:
        now_s = time.monotonic()
        if has_input(0):
            return quiet_s
        quiet_s = now_s
        if has_input(LOOK_EVERY_S):
            return quiet_s


class Listener:
    """`attend` gets each peer once it has greeted, and a time before which that had not yet connected."""

    def __init__(
        self, endpoint: str, option: str, own_type: bytes, attend: Callable[[Peer, float], None]
    ) -> None:
        self._own_type, self._attend = own_type, attend
        try:
            self._server, self.endpoint = listen(endpoint)
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise RhophiError(
                    f"{endpoint} is already in use, perhaps by another rhophi; "
                    f"stop that, or choose another port with {option}"
                ) from error
            reason = str(error.strerror or error).partition(" (while")[0]
            raise RhophiError(
                f"cannot listen on {endpoint}: {reason}; give {option} as tcp://127.0.0.1:PORT"
            ) from error
        self._server.setblocking(False)
        self._peers: set[Peer] = set()
        self._closed = threading.Event()
        threading.Thread(target=self._run, name=option, daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        with suppress(OSError):
            self._server.shutdown(socket.SHUT_RDWR)  # frees the port, although a thread waits on it
        self._server.close()
        remove_file_of(self.endpoint)
        for peer in self._peers.copy():
            peer.hang_up()

    def _run(self) -> None:
        quiet_s = time.monotonic()
        while not self._closed.is_set():
            try:
                quiet_s = wait_for_input(partial(is_readable, self._server), quiet_s)
                self._admit(Peer(self._server.accept()[0]), quiet_s)
            except (OSError, RuntimeError):  # no file or thread is to be had just now
                self._closed.wait(LOOK_EVERY_S)

    def _admit(self, peer: Peer, quiet_s: float) -> None:
        """Idle connections must not lock the operator out. A ZeroMQ client that is dropped comes back."""
        if len(peers := self._peers.copy()) >= MAX_PEERS:
            idlest = min(peers, key=lambda each: (each.is_greeted, each.heard_s))
            self._peers.discard(idlest)
            idlest.hang_up()
        self._peers.add(peer)
        threading.Thread(target=self._serve, args=(peer, quiet_s), name="peer", daemon=True).start()

    def _serve(self, peer: Peer, quiet_s: float) -> None:
        with closing(peer), suppress(OSError):
            peer.greet(self._own_type)
            if not self._closed.is_set():
                self._attend(peer, quiet_s)
        self._peers.discard(peer)
