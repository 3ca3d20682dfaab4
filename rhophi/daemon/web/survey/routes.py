"""What a browser can ask about the survey. No request names a path."""

from typing import Any

from pydantic import BaseModel, ConfigDict
from starlette.routing import BaseRoute

from rhophi.core.errors import RhophiError
from rhophi.daemon.control import ControlRequest
from rhophi.daemon.sockets import Message
from rhophi.daemon.web.requests import guarded_route
from rhophi.daemon.web.survey.reader import SurveyReader
from rhophi.daemon.web.survey.shown import ShownSurvey
from rhophi.survey.overview import Kind, SurveyOverview


class Asked(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _Listing(Asked):
    kind: str = ""


class SurveyRoutes:
    def __init__(self, shown: ShownSurvey, secret: str | None) -> None:
        self.shown, self.secret = shown, secret
        self.reader = SurveyReader(shown)

    def routes(self) -> list[BaseRoute]:
        return [
            guarded_route("/survey/visits", _Listing, self._visits, self.secret),
        ]

    def news(self) -> Message:
        """It goes to every browser with the state, so it holds nothing that needs the secret."""
        return {"stamp": self.shown.stamp(), "is_running": self.shown.is_running}

    async def mark(self, order: ControlRequest) -> Message:
        raise RhophiError(f"{order.command} needs a run")

    def close(self) -> None:
        self.reader.release()

    async def _visits(self, asked: _Listing) -> Message:
        def answer(survey: SurveyOverview) -> Message:
            kind = survey.kind_of(asked.kind)
            return {
                "name": survey.folder.resolve().name if self.shown.is_kept else "",
                "revision": survey.revision,
                "kinds": list(map(_described, survey.kinds)),
                "kind": kind and _described(kind),
                "visits": survey.listing(kind),
            }

        return await self.reader.ask(answer)


def _described(kind: Kind) -> dict[str, Any]:
    return kind._asdict() | {"key": kind.key}
