"""What a browser can ask about the survey. No request names a path."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import Base64Bytes, Field
from starlette.concurrency import run_in_threadpool
from starlette.routing import BaseRoute, Route

from rhophi.core.errors import RhophiError
from rhophi.core.site import SiteFiles
from rhophi.daemon.control import ControlRequest
from rhophi.daemon.sockets import Message
from rhophi.daemon.web.requests import Asked, guarded_route
from rhophi.daemon.web.survey.downloads import Downloads
from rhophi.daemon.web.survey.orders import PLOTS, ExportOrder, PlotOrder
from rhophi.daemon.web.survey.reader import SurveyReader
from rhophi.daemon.web.survey.shown import ShownSurvey
from rhophi.daemon.web.survey.tasks import Tasks
from rhophi.survey.condition import hindrance_to_writing, reason_to_rebuild
from rhophi.survey.export import ExportFormat
from rhophi.survey.overview import Kind, SurveyOverview

_MAX_SITE_BYTES = 1 << 22  # with a calibration and the coils' responses

_Number = Annotated[int, Field(gt=0, lt=2**63)]


class _OfKind(Asked):
    kind: str = ""


class _OfVisit(_OfKind):
    visit: _Number


class _Upload(Asked):
    name: str  # only for messages, and for its ending
    content: Base64Bytes


class _Reprocessing(Asked):
    run: _Number  # any of the runs that share the site file
    text: str | None = None  # the site file, if it was edited
    attachments: dict[str, str] = Field(default_factory=dict)  # beside those that the survey keeps
    partial: bool = False


class SurveyRoutes:
    def __init__(self, shown: ShownSurvey, secret: str | None) -> None:
        """`secret` is None where none is needed."""
        self.shown, self.secret = shown, secret
        self.reader = SurveyReader(shown)
        self._downloads, self._tasks = Downloads(), Tasks()
        self._is_sound = False  # the whole database has been checked, so a mark need not wait for that

    def routes(self) -> list[BaseRoute]:
        route = partial(guarded_route, secret=self.secret)
        return [
            route("/survey/visits", _OfKind, self._visits),
            route("/survey/visit", _OfVisit, self._visit),
            route("/survey/condition", Asked, self._condition),
            route("/survey/offer", Asked, self._offer),
            route("/survey/export", ExportOrder, self._download),
            route("/survey/plot", PlotOrder, self._download),
            Route("/survey/files/{token}", self._downloads.fetch),
            route("/survey/sites", Asked, self._sites),
            route("/survey/text", _Upload, _as_text, max_bytes=_MAX_SITE_BYTES),
            route("/survey/reprocess", _Reprocessing, self._reprocess, max_bytes=_MAX_SITE_BYTES),
            route("/survey/rebuild", Asked, self._rebuild),
            route("/survey/stay", Asked, self._stay),
            route("/survey/cancel", Asked, self._cancel),
            route("/survey/result", Asked, self._result),
        ]

    def news(self) -> Message:
        """It goes to every browser with the state, so it holds nothing that needs the secret."""
        shown = self.shown
        return {"stamp": shown.stamp(), "is_running": shown.is_running, "task": self._tasks.progress()}

    async def mark(self, *orders: ControlRequest) -> Message:
        """On a survey without a daemon."""
        from rhophi.daemon.closed_survey import mark_closed_survey

        self._check_writable()
        await run_in_threadpool(mark_closed_survey, self.reader.folder, *orders, checks=not self._is_sound)
        return {"ok": True}

    def close(self) -> None:
        self._tasks.cancel()
        self._downloads.close()
        self.reader.release()

    @property
    def _name(self) -> str:
        return self.reader.folder.resolve().name if self.shown.is_kept else ""

    def _check_writable(self) -> None:
        if self.shown.is_running:
            raise RhophiError("this must wait until the run has ended")
        self._tasks.refuse_if_busy()
        if hindrance := hindrance_to_writing(self.reader.folder):
            raise RhophiError(hindrance)

    async def _visits(self, asked: _OfKind) -> Message:
        def answer(survey: SurveyOverview) -> Message:
            kind = survey.kind_of(asked.kind)
            return {
                "name": self._name,
                "revision": survey.revision,
                "kinds": list(map(_described, survey.kinds)),
                "kind": kind and _described(kind),
                "visits": survey.listing(kind),
            }

        return await self.reader.ask(answer)

    async def _visit(self, asked: _OfVisit) -> Message:
        return await self.reader.ask(lambda survey: survey.in_full(asked.visit, survey.kind_of(asked.kind)))

    async def _condition(self, _: Asked) -> Message:
        """Apart from the visits, which must not wait for every page and raw header to be read."""
        folder, hindrance, reason = self.reader.folder, None, None
        if not (self.shown.is_running or self._tasks.is_busy):
            hindrance = await run_in_threadpool(hindrance_to_writing, folder)
            reason = await run_in_threadpool(reason_to_rebuild, folder)
            self._is_sound = reason is None
        return {"is_kept": self.shown.is_kept, "hindrance": hindrance, "rebuild": reason}

    async def _offer(self, _: Asked) -> Message:
        def answer(survey: SurveyOverview) -> Message:
            tables = survey.filled_tables()
            plots = {name: each._asdict() for name, each in PLOTS.items() if each.rests_on in tables}
            assumed = survey.site_file_of(max(survey.visits)).site.inversion if survey.visits else None
            return {
                "formats": list(ExportFormat),
                "tables": tables,
                "plots": plots,
                "methods": survey.methods(),
                "assumed": assumed and {"rho1": assumed.rho1, "contrast": assumed.contrast},
            }

        return await self.reader.ask(answer)

    async def _download(self, order: PlotOrder | ExportOrder) -> Message:
        return await self._downloads.make(self.reader.folder, self._name, order)

    async def _sites(self, _: Asked) -> Message:
        groups = await self.reader.ask(SurveyOverview.site_groups)
        sites = [
            {"runs": runs, "text": files.text, "files": list(files.attachments)} for runs, files in groups
        ]
        return {"sites": sites}

    async def _reprocess(self, asked: _Reprocessing) -> Message:
        self._check_writable()
        for runs, stored in await self.reader.ask(SurveyOverview.site_groups):
            if asked.run in runs:
                text = stored.text if asked.text is None else asked.text
                files = SiteFiles(text, {**stored.attachments, **asked.attachments})
                self._tasks.reprocess(self.reader.folder, files, runs, asked.partial)
                return {}
        raise RhophiError(f"the survey has no run {asked.run}; load the page again")

    async def _rebuild(self, _: Asked) -> Message:
        self._check_writable()
        await run_in_threadpool(self.reader.release)
        self._tasks.rebuild(self.reader.folder)
        return {}

    async def _stay(self, _: Asked) -> Message:
        self.shown.is_wanted = True
        return {}

    async def _cancel(self, _: Asked) -> Message:
        await run_in_threadpool(self._tasks.cancel)
        return {}

    async def _result(self, _: Asked) -> Message:
        return self._tasks.result()


async def _as_text(upload: _Upload) -> Message:
    """A browser would take every file for UTF-8."""
    from rhophi.formats.response import response_text
    from rhophi.formats.text import decode_text

    if (name := Path(upload.name)).suffix.lower() == ".toml":
        return {"text": decode_text(upload.content, name, "file")}
    return {"text": response_text(upload.content, name)}


def _described(kind: Kind) -> dict[str, Any]:
    return kind._asdict() | {"key": kind.key}
