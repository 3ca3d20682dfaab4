"""Requests that change something or read a file: JSON of a limited size, with the secret if need be."""

import json
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from rhophi.core.errors import RhophiError
from rhophi.daemon import control
from rhophi.daemon.sockets import encode

MAX_COMMAND_BYTES = 32768

Fields = TypeVar("Fields", bound=BaseModel)


class Asked(BaseModel):
    """A request's fields, apart from the secret."""

    model_config = ConfigDict(extra="forbid")


async def json_object(request: Request, max_bytes: int = MAX_COMMAND_BYTES) -> dict[str, object]:
    # Another site's form cannot send this type, even from a browser that leaves out the Origin.
    if request.headers.get("content-type", "").partition(";")[0] != "application/json":
        raise HTTPException(415, "send a command as application/json")
    body = b""
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > max_bytes:
                raise HTTPException(413, f"a command takes at most {max_bytes} bytes")
        fields = json.loads(body)
    except (ClientDisconnect, ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise RhophiError('send a JSON object such as {"command": "status"}')
    return fields


def secret_needed() -> Response:
    return JSONResponse({"ok": False, "error": "commands need the daemon's secret"}, 401)


def refusal(error: RhophiError) -> Response:
    return Response(encode({"ok": False, "error": str(error)}), 400, media_type="application/json")


def guarded_route(
    path: str,
    model: type[Fields],
    answer: Callable[[Fields], Awaitable[Mapping[str, Any]]],
    secret: str | None,
    max_bytes: int = MAX_COMMAND_BYTES,
) -> Route:
    """A POST whose fields fit `model`. `secret` is None where none is needed."""

    async def endpoint(request: Request) -> Response:
        try:
            fields = await json_object(request, max_bytes)
            given = fields.pop("secret", None)
            if secret is not None and not control.knows_secret(str(given or ""), secret):
                return secret_needed()
            reply = await answer(_checked(model, fields))
            return Response(encode({"ok": True, **reply}), media_type="application/json")
        except RhophiError as error:
            return refusal(error)

    return Route(path, endpoint, methods=["POST"])


def _checked(model: type[Fields], fields: Mapping[str, object]) -> Fields:
    try:
        return model.model_validate_json(json.dumps(fields))
    except ValidationError as error:
        first = error.errors()[0]
        raise RhophiError(": ".join([*map(str, first["loc"][:1]), first["msg"]])) from error
