"""The control socket: one JSON request, one JSON reply. A command takes effect when it is given, or never.

Each client has a thread, so none waits for processing. What may have waited elsewhere is refused.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failures
from rhophi.daemon.control import MAX_REQUEST_BYTES, ControlRequest, knows_secret, read_request
from rhophi.daemon.sockets import Message, encode, is_local
from rhophi.daemon.zmtp.listener import LOOK_EVERY_S, Listener, wait_for_input
from rhophi.daemon.zmtp.peer import Peer, Received, framed

_MAX_DELAY_S = 2.0  # with the second that a reply may take, the 3 s for which `ctl` waits
_USUAL_DELAY_S = 2 * LOOK_EVERY_S
_LINGER_S = 1.5  # for the last replies

Order: TypeAlias = Callable[[ControlRequest], object]
Answer: TypeAlias = Callable[[ControlRequest], Message]


class _Run(NamedTuple):
    carry_out: Order
    answer: Answer
    failures: Failures


class ControlServer:
    """Beyond loopback, every request must carry the secret."""

    def __init__(self, endpoint: str, secret: str) -> None:
        self.secret = None if is_local(endpoint) else secret
        self._changed = threading.Condition()
        self._run: _Run | None = None
        self._is_closed = False
        self._unanswered = 0
        self._turn = threading.Lock()  # one command at a time
        self._listener = Listener(endpoint, "--control", b"REP", self._attend)
        self.endpoint = self._listener.endpoint

    @contextmanager
    def serving(self, carry_out: Order, answer: Answer, failures: Failures) -> Iterator[None]:
        """`carry_out` gets what is no mere question, one at a time. `answer` then gives every reply."""
        with self._changed:
            self._run = _Run(carry_out, answer, failures)
            self._changed.notify_all()
        try:
            yield
        finally:
            self._run = None
            if self._turn.acquire(timeout=_LINGER_S):  # a command under way still has its store
                self._turn.release()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._unanswered, _LINGER_S)
        self._listener.close()

    def _attend(self, peer: Peer, quiet_s: float) -> None:
        peer.has_input(LOOK_EVERY_S)  # what follows the greeting at once may be as old as the connection
        while True:
            quiet_s = wait_for_input(peer.has_input, quiet_s)
            if (received := peer.receive(MAX_REQUEST_BYTES)) is None:
                continue
            if b"" not in received.frames:
                return  # without the envelope, which an empty frame ends, there is no way to reply
            body = received.frames.index(b"") + 1
            with self._owing_reply():
                reply = self._reply(Received(received.frames[body:], received.is_whole), peer, quiet_s)
                quiet_s = quiet_s if peer.has_input(0) else time.monotonic()
                peer.send(framed([*received.frames[:body], encode(reply)]))

    @contextmanager
    def _owing_reply(self) -> Iterator[None]:
        with self._changed:
            self._unanswered += 1
        try:
            yield
        finally:
            with self._changed:
                self._unanswered -= 1
                self._changed.notify_all()

    def _reply(self, received: Received, peer: Peer, quiet_s: float) -> Message:
        run = None
        try:
            if not received.is_whole:
                raise RhophiError(f"a command takes at most {MAX_REQUEST_BYTES} bytes")
            request = read_request(b"".join(received.frames))
            if self.secret is not None and not knows_secret(request.secret, self.secret):
                raise RhophiError("this daemon needs its secret; give it with --secret or RHOPHI_SECRET")
            if (run := self._run) is None:
                run, quiet_s = self._next_run(peer), time.monotonic()
            if not request.is_question:
                self._carry_out(run, request, peer, quiet_s)
            return {"ok": True} | run.answer(request)
        except RhophiError as error:
            return {"ok": False, "error": str(error)}
        except Exception as error:
            if run is not None and run is self._run:  # after a run, its store is closed
                run.failures.add("a command", error)
            return {"ok": False, "error": f"the command failed ({type(error).__name__}); see the problems"}

    def _next_run(self, peer: Peer) -> _Run:
        """No sample is taken meanwhile, so a command may wait for as long as its client does."""
        with self._changed:
            while not (self._is_closed or peer.has_left()):
                if (run := self._run) is not None:
                    return run
                self._changed.wait(LOOK_EVERY_S)
        raise RhophiError("the run has ended")

    def _carry_out(self, run: _Run, request: ControlRequest, peer: Peer, quiet_s: float) -> None:
        if request.given_unix_s is not None:
            quiet_s = min(quiet_s, time.monotonic() - (time.time() - request.given_unix_s))
        if self._turn.acquire(timeout=max(0.0, quiet_s + _MAX_DELAY_S - time.monotonic())):
            try:
                # A script need not wait for the reply, but one that leaves after a delay has given up.
                max_delay_s = _USUAL_DELAY_S if peer.has_left() else _MAX_DELAY_S
                if run is self._run and time.monotonic() - quiet_s <= max_delay_s:
                    run.carry_out(request)
                    return
            finally:
                self._turn.release()
        raise RhophiError(f"{request.command} was held up, and so was not carried out; give it again")
