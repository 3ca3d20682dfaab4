"""Reading the survey for all browsers, on one thread, and again only when it has changed."""

import asyncio
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from rhophi.core.errors import RhophiError
from rhophi.daemon.web.survey.shown import ShownSurvey
from rhophi.survey.database import DATABASE_NAME, explained
from rhophi.survey.overview import SurveyOverview

Answer = TypeVar("Answer")


class SurveyReader:
    def __init__(self, shown: ShownSurvey) -> None:
        self._shown = shown
        self._thread = ThreadPoolExecutor(1, "page reader")
        self._overview: SurveyOverview | None = None
        self._stamp = ""

    @property
    def folder(self) -> Path:
        if self._shown.folder is None:
            raise RhophiError("there is no survey yet; it begins when the device is there")
        return self._shown.folder

    async def ask(self, question: Callable[[SurveyOverview], Answer]) -> Answer:
        return await asyncio.wrap_future(self._thread.submit(self._answer, question))

    def release(self) -> None:
        """Windows cannot set a database aside while it is open."""
        self._thread.submit(self._close).result()

    def _answer(self, question: Callable[[SurveyOverview], Answer]) -> Answer:
        try:
            if (stamp := self._shown.stamp()) != self._stamp or self._overview is None:
                self._close()
                self._overview, self._stamp = SurveyOverview(self.folder), stamp
            return question(self._overview)
        except (sqlite3.Error, UnicodeDecodeError) as error:
            self._close()
            raise explained(error, self.folder / DATABASE_NAME) from error
        finally:
            if self._shown.is_running:  # the daemon must be the last to close the file
                self._close()

    def _close(self) -> None:
        if self._overview is not None:
            self._overview.close()
            self._overview = None
