"""Exports and plots, made in a temporary folder and fetched by a name that nobody can guess."""

import asyncio
import secrets
import shutil
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response

from rhophi.core.errors import RhophiError
from rhophi.core.progress import Progress
from rhophi.daemon.sockets import Message
from rhophi.daemon.web.survey.errand import Errand
from rhophi.daemon.web.survey.orders import PLOTS, ExportOrder, PlotOrder
from rhophi.formats.file_names import file_stem
from rhophi.survey.export import ExportFormat, ExportRequest, export_survey

_MAX_KEPT = 8
_MAX_UNDER_WAY = 2  # a run on battery has the other cores
_WAIT_S = 0.05
_SUFFIXES = {ExportFormat.TABLE: "txt", ExportFormat.EDI: "zip", ExportFormat.MTH5: "h5"}


class Downloads:
    def __init__(self) -> None:
        self._files: dict[str, Path] = {}
        self._under_way: dict[Errand, Path] = {}

    async def make(self, survey: Path, survey_name: str, order: PlotOrder | ExportOrder) -> Message:
        if isinstance(order, PlotOrder) and order.plot not in PLOTS:
            raise RhophiError(f"there is no plot {order.plot!r}; choose one of {', '.join(PLOTS)}")
        if len(self._under_way) >= _MAX_UNDER_WAY:
            raise RhophiError("other files are still being made; try again when they are done")
        try:
            path = Path(tempfile.mkdtemp(prefix="rhophi-download-")) / _file_name(survey_name, order)
        except OSError as error:
            raise RhophiError(f"cannot make a temporary file: {error.strerror}; free some space") from error
        errand = Errand(partial(_write, survey, order, path))
        self._under_way[errand] = path
        while not errand.ended.is_set():
            await asyncio.sleep(_WAIT_S)
        del self._under_way[errand]
        if errand.error is not None:
            _remove(path)
            raise RhophiError(errand.error)
        self._files[token := secrets.token_urlsafe(16)] = path
        if len(self._files) > _MAX_KEPT:
            _remove(self._files.pop(next(iter(self._files))))
        return {"address": f"survey/files/{token}", "name": path.name, "notes": errand.notes}

    async def fetch(self, request: Request) -> Response:
        if (path := self._files.get(request.path_params["token"])) is None:
            raise HTTPException(404, "this file is no longer kept; make it again")
        return FileResponse(path, filename=path.name)

    def close(self) -> None:
        for errand, path in self._under_way.copy().items():
            errand.cancel()
            _remove(path)
        for path in list(self._files.values()):
            _remove(path)


def _file_name(survey_name: str, order: PlotOrder | ExportOrder) -> str:
    if isinstance(order, PlotOrder):
        what, suffix = order.plot, str(order.format)
    else:
        is_of_table = order.format not in (ExportFormat.EDI, ExportFormat.MTH5)
        what, suffix = order.table if is_of_table else order.format, _SUFFIXES.get(order.format, order.format)
    revision = None if order.revision is None else f"revision{order.revision}"
    parts = filter(None, [survey_name, order.station or order.line, what, revision])
    return f"{'-'.join(map(file_stem, parts))}.{suffix}"


def _write(survey: Path, order: PlotOrder | ExportOrder, path: Path, _: Progress) -> str:
    if isinstance(order, PlotOrder):
        from rhophi.daemon.web.survey.figures import write_plot

        write_plot(survey, order, path)
        return path.name
    keep = [order.keep] if order.keep else []
    request = ExportRequest(order.selection, order.format, order.table, order.history, keep)
    if order.format == ExportFormat.EDI:
        export_survey(survey, folder := path.with_name("edi"), request)
        shutil.make_archive(str(path.with_suffix("")), "zip", folder)
    else:
        export_survey(survey, path, request)
    return path.name


def _remove(path: Path) -> None:
    with suppress(OSError):
        shutil.rmtree(path.parent)
