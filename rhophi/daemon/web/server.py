"""Serving the page beside a running daemon."""

import logging
import select
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rhophi.core.reading import Truth
from rhophi.daemon.web.address import PageSocket
from rhophi.daemon.web.board import Board
from rhophi.daemon.web.relay import Daemon, relay

_WAIT_S = 0.25
_LAST_LOOK_S = 0.6  # longer than the page's pause between requests


@contextmanager
def serving_page(listener: PageSocket, daemon: Daemon, truth: Truth | None = None) -> Iterator[None]:
    board, done = Board(truth), threading.Event()
    threads = [
        threading.Thread(target=relay, args=(daemon, board, done), name="page relay", daemon=True),
        threading.Thread(target=_serve, args=(listener, board, daemon, done), name="page", daemon=True),
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        if board.is_watched:
            board.end_shown.wait(_LAST_LOOK_S)  # so that the page ends on the final reading
        done.set()
        for thread in threads:
            thread.join(timeout=0.5)


def _serve(listener: PageSocket, board: Board, daemon: Daemon, done: threading.Event) -> None:
    # The web stack is imported when the first browser connects: start-up does not wait for it.
    while not select.select([listener.socket], [], [], _WAIT_S)[0]:
        if done.is_set():
            return
    import uvicorn

    from rhophi.daemon.web.app import build_app
    from rhophi.daemon.web.connection import MAX_CONNECTIONS, LimitedConnection

    class Server(uvicorn.Server):
        async def on_tick(self, counter: int) -> bool:
            self.force_exit = done.is_set()  # a stalled browser must not hold up the end
            return self.force_exit or await super().on_tick(counter)

    config = uvicorn.Config(
        build_app(listener, board, daemon),
        loop="asyncio",
        http=LimitedConnection,
        ws="none",
        lifespan="off",
        log_config=None,
        log_level="error",
        access_log=False,
        proxy_headers=False,
        server_header=False,
        backlog=MAX_CONNECTIONS // 2,  # so many are accepted at once, before any makes room
    )

    def is_before_the_end(_: logging.LogRecord) -> bool:
        """An answer that the end cuts short is no fault."""
        return not done.is_set()

    server_log = logging.getLogger("uvicorn.error")
    server_log.addFilter(is_before_the_end)
    Server(config).run([listener.socket])
    server_log.removeFilter(is_before_the_end)
