"""What a browser can ask for."""

import asyncio
import mimetypes
from importlib.util import find_spec
from pathlib import Path

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from rhophi.core.catalogue import TRANSMITTERS
from rhophi.core.errors import RhophiError
from rhophi.core.flags import MEANINGS
from rhophi.core.tables.registry import declared_tables
from rhophi.daemon import control
from rhophi.daemon.sockets import encode
from rhophi.daemon.web.address import PageSocket
from rhophi.daemon.web.board import Board
from rhophi.daemon.web.guard import Guard
from rhophi.daemon.web.relay import Daemon
from rhophi.daemon.web.requests import json_object, refusal, secret_needed
from rhophi.daemon.web.survey.map_routes import MapRoutes
from rhophi.daemon.web.survey.routes import SurveyRoutes

_TURNS_TO_SEE_A_CLOSE = 5  # of the event loop, which needs three
_LEVELS = {"spoils": "bad", "cautions": "doubtful", "waits": "waiting"}
_CHARTS_FILE = "plotly.min.js"


def build_app(listener: PageSocket, board: Board, daemon: Daemon | None, survey: SurveyRoutes) -> ASGIApp:
    """Without a daemon, or after its end, marks go to the survey itself."""
    # The registry of Windows often calls scripts text/plain, which browsers refuse to run.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    chart_files = StaticFiles(directory=_charts_folder(), check_dir=False)

    async def about(_: Request) -> Response:
        advice = {
            flag: {
                "level": _LEVELS[each.effect],
                "title": each.title,
                "cause": each.cause,
                "remedy": each.cure,
                "effect": each.effect,
            }
            for flag, each in MEANINGS.items()
        }
        known = [{"call_sign": each.call_sign, "frequency_hz": each.frequency_hz} for each in TRANSMITTERS]
        tables = {name: table.as_json() for name, table in declared_tables().items()}
        return JSONResponse({"advice": advice, "transmitters": known, "tables": tables})

    async def state(request: Request) -> Response:
        query = request.query_params
        changes = board.state(query.get("have", "").split(","), query.get("key", ""))
        return Response(encode(changes | {"survey": survey.news()}), media_type="application/json")

    async def charts(request: Request) -> Response:
        return await chart_files.get_response(_CHARTS_FILE, request.scope)

    async def command(request: Request) -> Response:
        try:
            order = control.parse_request(**await json_object(request))
            if survey.secret is not None and not control.knows_secret(order.secret, survey.secret):
                return secret_needed()
            if not order.is_question and await _has_left(request):
                raise RhophiError("the browser has given up")
            if daemon is None or not survey.shown.is_running:
                return JSONResponse(await survey.mark(order))
            arguments = order.model_dump(mode="json", exclude_unset=True)
            return JSONResponse(await run_in_threadpool(daemon.send, **arguments))
        except RhophiError as error:
            return refusal(error)

    routes = [
        Route("/about", about),
        Route("/state", state),
        Route("/command", command, methods=["POST"]),
        Route(f"/{_CHARTS_FILE}", charts),
        *survey.routes(),
        *MapRoutes(survey, daemon).routes(),
        Mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True)),
    ]
    return Guard(Starlette(routes=routes), listener.answers_to)


def _charts_folder() -> Path | None:
    """Found without importing plotly. If it is missing, the page shows its numbers and says so."""
    spec = find_spec("plotly")
    return Path(spec.origin).with_name("package_data") if spec and spec.origin else None


async def _has_left(request: Request) -> bool:
    """After the daemon was frozen, a request and the end of its connection are both waiting."""
    for _ in range(_TURNS_TO_SEE_A_CLOSE):
        await asyncio.sleep(0)
    return await request.is_disconnected()
