"""The set-up page's routes."""

import mimetypes
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from rhophi.core.errors import RhophiError
from rhophi.daemon.web.address import PageSocket
from rhophi.daemon.web.guard import Guard
from rhophi.daemon.web.requests import guarded_route
from rhophi.daemon.web.setup.capture import explained
from rhophi.daemon.web.setup.preparation import Order, Preparation

_STATIC = Path(__file__).parents[1] / "static"


def build_app(listener: PageSocket, preparation: Preparation, secret: str) -> ASGIApp:
    """Even the state needs the secret, since it holds the site file and the names of the files beside it."""
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")

    async def page(_: Request) -> Response:
        """With no date or tag, so that a browser never takes it for the live page at the same address."""
        return HTMLResponse((_STATIC / "setup" / "index.html").read_text("utf-8"))

    async def answer(order: Order) -> dict[str, Any]:
        try:
            return await run_in_threadpool(preparation.answer, order)
        except Exception as error:
            raise RhophiError(explained(error)) from error

    routes = [
        Route("/", page),
        guarded_route("/setup/ask", Order, answer, None if listener.is_loopback else secret),
        Mount("/", StaticFiles(directory=_STATIC)),
    ]
    return Guard(Starlette(routes=routes), listener.answers_to)
