"""The PUB end. A subscriber that falls behind loses messages, and never holds up the sender."""

import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from rhophi.daemon.zmtp.listener import Listener
from rhophi.daemon.zmtp.peer import Peer, framed

SUBSCRIBE, _CANCEL = b"\x01", b"\x00"
_BACKLOG_MESSAGES = 200
_MAX_SUBSCRIPTION_BYTES = 256
_MAX_SUBSCRIPTIONS = 256
_BATCH_BYTES = 1 << 16
_LINGER_S = 0.5


class _Outbox:
    def __init__(self, peer: Peer) -> None:
        self.prefixes: frozenset[bytes] = frozenset()
        self._peer, self._changed = peer, threading.Condition()
        self._waiting: deque[bytes] = deque()
        self._is_ending = False
        self.thread = threading.Thread(target=self._run, name="outbox", daemon=True)
        self.thread.start()

    def offer(self, message: bytes) -> None:
        with self._changed:
            if len(self._waiting) < _BACKLOG_MESSAGES:
                self._waiting.append(message)
                self._changed.notify()

    def end(self) -> None:
        with self._changed:
            self._is_ending = True
            self._changed.notify()

    def _run(self) -> None:
        with suppress(OSError):
            while batch := self._next_batch():
                self._peer.send(batch)

    def _next_batch(self) -> bytes:
        """Each call to the system means waiting for Python's lock again, so small messages go together."""
        batch = b""
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._is_ending)
            while self._waiting and len(batch) < _BATCH_BYTES:
                batch += self._waiting.popleft()
        return batch


class Fanout:
    def __init__(self, endpoint: str, option: str) -> None:
        self._outboxes: set[_Outbox] = set()
        self.subscription_count = 0  # it rises whenever somebody subscribes
        self._listener = Listener(endpoint, option, b"PUB", self._attend)
        self.endpoint = self._listener.endpoint

    def send(self, frames: Sequence[bytes]) -> None:
        wanting = [each for each in self._outboxes.copy() if frames[0].startswith(tuple(each.prefixes))]
        if wanting:
            message = framed(frames)
            for outbox in wanting:
                outbox.offer(message)

    def close(self) -> None:
        outboxes, until_s = self._outboxes.copy(), time.monotonic() + _LINGER_S
        for outbox in outboxes:
            outbox.end()
        for outbox in outboxes:
            outbox.thread.join(max(0.0, until_s - time.monotonic()))
        self._listener.close()

    def _attend(self, peer: Peer, _quiet_s: float) -> None:
        outbox = _Outbox(peer)
        self._outboxes.add(outbox)
        try:
            while True:
                received = peer.receive(_MAX_SUBSCRIPTION_BYTES)
                if received is not None and received.is_whole:
                    self._take(outbox, received.frames[0])
        finally:
            self._outboxes.discard(outbox)
            outbox.end()

    def _take(self, outbox: _Outbox, subscription: bytes) -> None:
        kind, prefix = subscription[:1], subscription[1:]
        if kind == _CANCEL:
            outbox.prefixes -= {prefix}
        elif kind == SUBSCRIBE and len(outbox.prefixes) < _MAX_SUBSCRIPTIONS:
            outbox.prefixes |= {prefix}
            self.subscription_count += 1
