"""`rhophi rebuild`: a survey's database again from its raw folder."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli import options

logger = logging.getLogger(__name__)


def rebuild(
    survey: Annotated[Path, typer.Argument(metavar="SURVEY", help="The survey folder.")],
    jobs: options.JobsOption = None,
) -> None:
    """Make a survey's database again from its raw data."""
    from rhophi.cli.terminal.failures import exiting_on_failures
    from rhophi.cli.terminal.progress import progress_bar
    from rhophi.survey.rebuild import rebuild_survey

    with exiting_on_failures() as failures:
        with progress_bar("Rebuilding") as advance:
            rebuilt = rebuild_survey(survey, failures, jobs=jobs, on_progress=advance)
        logger.info("%s", rebuilt)
