"""The last word, and the exit status, of a command that went on after a failure."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from rhophi.core.failures import LOG_NAME, Failures

_MAX_NAMED = 3

logger = logging.getLogger(__name__)


@contextmanager
def exiting_on_failures() -> Iterator[Failures]:
    failures = Failures()
    yield failures
    if texts := list(dict.fromkeys(failure.text for failure in failures.all)):
        more = [f"and {len(texts) - _MAX_NAMED} more"] * (len(texts) > _MAX_NAMED)
        details = f"see {LOG_NAME} in the survey" if failures.are_kept else f"--out DIR keeps a {LOG_NAME}"
        logger.error("the results are not complete: %s; %s", "; ".join(texts[:_MAX_NAMED] + more), details)
        raise typer.Exit(1)
