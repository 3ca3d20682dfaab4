"""Keeping one part's failure from ending the others, and above all the recording."""

import logging
import traceback
from collections.abc import Callable
from typing import NamedTuple, ParamSpec, TypeVar

from rhophi.core.errors import RhophiError

LOG_NAME = "failures.log"  # in the survey folder

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

logger = logging.getLogger(__name__)


class Failure(NamedTuple):
    text: str  # one line, for the operator
    traceback: str = ""


class Failures:
    """The failures of one command. Any thread may add to them."""

    def __init__(self) -> None:
        self._keep: Callable[[Failure], object] | None = None
        self._current: dict[str, str] = {}
        self._where = ""
        self.all: list[Failure] = []

    @property
    def problems(self) -> list[str]:
        return list(self._current.values())

    @property
    def are_kept(self) -> bool:
        return self._keep is not None

    def keep_with(self, keep: Callable[[Failure], object] | None) -> None:
        """It saves each failure with its traceback, also those so far."""
        self._keep = keep
        for failure in self.all:
            if keep is not None:
                keep(failure)

    def begin_station(self, station: str) -> None:
        """Each visit gives every part a new chance."""
        self._current, self._where = {}, f" at station {station}"

    def attempt(
        self,
        part: str,
        work: Callable[Arguments, Outcome],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Outcome | None:
        """What `work` returns, or None if it raised."""
        try:
            return work(*arguments, **keywords)
        except Exception as error:
            self.add(part, error)
            return None

    def isolated(self, part: str, work: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome | None]:
        return lambda *arguments, **keywords: self.attempt(part, work, *arguments, **keywords)

    def add(self, part: str, error: Exception) -> None:
        """A part that fails again and again is named once in a visit."""
        if part in self._current:
            return
        cause = str(error) if isinstance(error, RhophiError) else f"{type(error).__name__}: {error}"
        self._current[part] = text = f"{part} failed{self._where}: {' '.join(cause.split())}"
        logger.error("%s", text, exc_info=error)
        self.adopt(Failure(text, "".join(traceback.format_exception(error))))

    def adopt(self, failure: Failure) -> None:
        """One that has been told elsewhere: by another process, or as a problem of its own."""
        if failure not in self.all:
            self.all.append(failure)
            if self._keep is not None:
                self._keep(failure)


class NoIsolation(Failures):
    """For work that has nothing to protect: the first failure ends it."""

    def add(self, part: str, error: Exception) -> None:
        raise error
