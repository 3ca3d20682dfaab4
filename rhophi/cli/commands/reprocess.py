"""`rhophi reprocess`: a whole survey again, with a corrected site file."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli.options import JobsOption, text_option
from rhophi.cli.options.groups import with_groups
from rhophi.cli.options.recordings import AmendmentOptions

logger = logging.getLogger(__name__)


@with_groups
def reprocess(
    survey: Annotated[Path, typer.Argument(metavar="SURVEY", help="The survey folder.")],
    *,
    site: Annotated[Path | None, text_option("SITE.toml", "The corrected site file.")] = None,
    amendments: AmendmentOptions,
    run: Annotated[
        list[int] | None, text_option("N", "Only this run of the daemon; may be repeated.")
    ] = None,
    partial: Annotated[
        bool, typer.Option("--partial", help="Also visits of which only a part was recorded.")
    ] = False,
    jobs: JobsOption = None,
) -> None:
    """Process a survey again from its raw data."""
    from rhophi.cli.terminal.failures import exiting_on_failures
    from rhophi.cli.terminal.progress import progress_bar
    from rhophi.survey.reprocess import reprocess_survey
    from rhophi.survey.revised_site import revised_setup

    setup = revised_setup(survey, amendments.choice(site), run or [])
    with exiting_on_failures() as failures:
        with progress_bar("Reprocessing") as advance:
            revision = reprocess_survey(
                survey, setup, run or [], failures, partial=partial, jobs=jobs, on_progress=advance
            )
        logger.info(
            "revision %d holds %d of %d visits; to export or plot the earlier one, add --revision %d",
            *(*revision, revision.number - 1),
        )
