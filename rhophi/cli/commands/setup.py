"""`rhophi setup`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli.commands.live import DaemonGroup
from rhophi.cli.options import text_option
from rhophi.cli.options.groups import with_groups
from rhophi.cli.start_up import quick_imports


@with_groups
def setup(
    site: Annotated[
        Path, typer.Argument(metavar="[SITE.toml]", help="The site file to write, or to go on with.")
    ] = Path("site.toml"),
    *,
    out: Annotated[
        Path | None, text_option("DIR", "The survey folder. [default: chosen on the page]")
    ] = None,
    daemon: DaemonGroup,
) -> None:
    """Prepare a rig on the page, and then run it."""
    with quick_imports():
        from rhophi.daemon.waiting import AwaitedJobs
        from rhophi.daemon.web.setup.serving import Start, set_up_and_run
        from rhophi.formats.site_file import load_site
        from rhophi.survey.jobs import site_jobs

    def run(start: Start) -> None:
        # After a power cut the card may come up later than the computer.
        jobs = AwaitedJobs(lambda: site_jobs(load_site(site), site.parent))
        replace(daemon, web=start.web, secret=start.secret).serve(
            jobs if start.is_resumed else jobs.open(), start.survey, opens_browser=start.is_resumed
        )

    set_up_and_run(site, out, daemon.web, daemon.secret, run, opens_browser=not daemon.headless)
