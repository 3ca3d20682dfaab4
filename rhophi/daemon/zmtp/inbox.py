"""The SUB end. It connects, and reconnects, whenever the publisher is there."""

import queue
import threading
from collections.abc import Sequence
from contextlib import closing, suppress

from rhophi.daemon.zmtp.addresses import dial
from rhophi.daemon.zmtp.fanout import SUBSCRIBE
from rhophi.daemon.zmtp.peer import Peer, framed

_RECONNECT_AFTER_S = 0.1


class Inbox:
    """A message over `max_bytes` is left out. While `backlog` messages wait, nothing more is read."""

    def __init__(self, endpoint: str, topics: Sequence[bytes], max_bytes: int, backlog: int) -> None:
        self._endpoint, self._topics, self._max_bytes = endpoint, tuple(topics), max_bytes
        self._messages = queue.Queue[list[bytes]](backlog)
        self._peer: Peer | None = None
        self._closing = threading.Event()
        threading.Thread(target=self._run, name="inbox", daemon=True).start()

    def receive(self, timeout_s: float) -> list[bytes] | None:
        with suppress(queue.Empty):
            return self._messages.get(timeout=timeout_s)
        return None

    def reconnect(self) -> None:
        if self._peer is not None:
            self._peer.hang_up()

    def close(self) -> None:
        self._closing.set()
        self.reconnect()
        self.receive(0)  # the thread may be waiting for room

    def _run(self) -> None:
        while not self._closing.is_set():
            with suppress(OSError), closing(Peer(dial(self._endpoint))) as self._peer:
                self._follow(self._peer)
            self._closing.wait(_RECONNECT_AFTER_S)

    def _follow(self, peer: Peer) -> None:
        peer.greet(b"SUB")
        peer.send(b"".join(framed([SUBSCRIBE + topic]) for topic in self._topics))
        while not self._closing.is_set():
            received = peer.receive(self._max_bytes)
            if received is not None and received.is_whole and received.frames[0].startswith(self._topics):
                self._messages.put(received.frames)
