"""`rhophi open`: a survey on the page, without hardware."""

from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli import options
from rhophi.cli.start_up import quick_imports


def open_survey(
    survey: Annotated[Path, typer.Argument(metavar="SURVEY", help="The survey folder.")],
    *,
    web: options.WebOption = None,
    secret: options.SecretOption = None,
    headless: Annotated[bool, typer.Option("--headless", help="Open no browser.")] = False,
) -> None:
    """Review, correct and hand over a survey on the page."""
    with quick_imports():
        from rhophi.daemon import review

    review.open_survey(survey, web, secret, opens_browser=not headless)
