"""Serving the page beside a running daemon or without one."""

import logging
import select
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from functools import partial
from typing import TYPE_CHECKING

from rhophi.core.reading import Truth
from rhophi.daemon.web.address import PageSocket
from rhophi.daemon.web.board import Board
from rhophi.daemon.web.relay import Daemon, relay
from rhophi.daemon.web.survey.shown import ShownSurvey

if TYPE_CHECKING:
    from starlette.types import ASGIApp

_WAIT_S = 0.25
_LAST_LOOK_S = 0.6  # longer than the page's pause between requests


@contextmanager
def serving_page(
    listener: PageSocket, daemon: Daemon, truth: Truth | None = None, shown: ShownSurvey | None = None
) -> Iterator[Callable[[], None]]:
    """Gives a function to call as the run ends, so that the page ends on the final reading."""
    board = Board(truth)

    def await_last_look() -> None:
        if board.is_watched:
            board.end_shown.wait(_LAST_LOOK_S)

    with (
        _on_thread("page relay", partial(relay, daemon, board)),
        serving_survey(listener, shown or ShownSurvey(), daemon.secret, board, daemon),
    ):
        yield await_last_look


@contextmanager
def serving_survey(
    listener: PageSocket, shown: ShownSurvey, secret: str, board: Board, daemon: Daemon | None = None
) -> Iterator[None]:
    def build() -> "ASGIApp":
        from rhophi.daemon.web.app import build_app
        from rhophi.daemon.web.survey.routes import SurveyRoutes

        routes = SurveyRoutes(shown, None if listener.is_loopback else secret)
        return build_app(listener, board, daemon, afterwards.enter_context(closing(routes)))

    with ExitStack() as afterwards, serving_app(listener, build):
        yield


def serving_app(listener: PageSocket, build: Callable[[], "ASGIApp"]) -> AbstractContextManager[None]:
    """`build` is called when the first browser connects."""
    return _on_thread("page", partial(_serve, listener, build))


@contextmanager
def _on_thread(name: str, work: Callable[[threading.Event], None]) -> Iterator[None]:
    done = threading.Event()
    thread = threading.Thread(target=work, args=(done,), name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(timeout=0.5)


def _serve(listener: PageSocket, build: Callable[[], "ASGIApp"], done: threading.Event) -> None:
    # The web stack is imported when the first browser connects: start-up does not wait for it.
    while not select.select([listener.socket], [], [], _WAIT_S)[0]:
        if done.is_set():
            return
    import uvicorn

    from rhophi.daemon.web.connection import MAX_CONNECTIONS, LimitedConnection

    class Server(uvicorn.Server):
        async def on_tick(self, counter: int) -> bool:
            self.force_exit = done.is_set()  # a stalled browser must not hold up the end
            return self.force_exit or await super().on_tick(counter)

    config = uvicorn.Config(
        build(),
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
