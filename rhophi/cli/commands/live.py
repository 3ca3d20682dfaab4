"""The commands that run the daemon: demo, run and replay."""

import logging
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rhophi.cli import options
from rhophi.cli.options import DEFAULT_PUBLISH, Format, parse_speed, text_option
from rhophi.cli.options.groups import Group, with_groups
from rhophi.cli.options.recordings import AmendmentOptions, CalibrationsOption, RecordingsArgument
from rhophi.cli.start_up import quick_imports
from rhophi.cli.terminal.console import was_typed

if TYPE_CHECKING:
    from rhophi.core.reading import Truth
    from rhophi.core.report import Report
    from rhophi.daemon.waiting import AwaitedJobs
    from rhophi.survey.jobs import Job

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class _DaemonOptions:
    publish: options.PublishOption = DEFAULT_PUBLISH
    control: options.ControlOption = None
    secret: options.SecretOption = None
    web: options.WebOption = None
    share: options.ShareOption = None
    remote: options.RemoteOption = None
    seconds: options.SecondsOption = None
    headless: options.HeadlessOption = False
    output_format: options.FormatOption = Format.TABLE

    def serve(
        self,
        jobs: "Iterable[Job] | AwaitedJobs",
        out: Path | None,
        *,
        truth: "Truth | None" = None,
        remote_site: Path | None = None,
        recordings: Sequence[Path] = (),
        calibrations: Sequence[Path] = (),
        opens_browser: bool = False,
    ) -> None:
        """A simulation, which has a `truth`, also opens the page. A typed replay leaves it up."""
        with quick_imports():
            from rhophi.cli.terminal.failures import exiting_on_failures
            from rhophi.cli.terminal.live_view import follow
            from rhophi.cli.terminal.printing import log_verdicts, main_table, print_reports
            from rhophi.cli.terminal.spool import spooling
            from rhophi.daemon.service import Service, serve
            from rhophi.survey.remote import choose_remote

        remote = choose_remote(self.remote, remote_site, list(recordings), calibrations)
        addresses = (self.publish, self.control, self.web, self.share)
        opens_browser = (opens_browser or truth is not None) and not self.headless
        keeps_page = bool(recordings) and not self.headless and self.seconds is None and was_typed()
        service = Service(out, *addresses, self.secret, self.seconds, opens_browser, keeps_page)

        def conclude(reports: "list[Report]") -> None:
            logger.info("the run has ended")  # this also finds out whether the terminal is still there
            if not spool.drain() and out is not None and spool.is_shared_with(sys.stdout):
                return  # nobody is reading, and the survey has the results
            print_reports(reports, main_table(reports), self.output_format, truth)
            log_verdicts(reports)
            sys.stdout.flush()

        with spooling() as spool, exiting_on_failures() as failures:
            view = partial(follow, headless=self.headless, truth=truth, spool=spool)
            serve(jobs, service, remote, failures, view, truth, conclude=conclude)


DaemonGroup = Annotated[_DaemonOptions, Group(_DaemonOptions)]


@with_groups
def demo(
    *,
    scene: Annotated[str, text_option("NAME", "A built-in scene or a scene file.")] = "vlf",
    speed: options.SpeedOption = "1",
    out: options.OutOption = None,
    daemon: DaemonGroup,
) -> None:
    """Run on a simulated site and show the true values too."""
    with quick_imports():
        from rhophi.simulator.scene import load_scene
        from rhophi.simulator.walk import WalkingSource
        from rhophi.survey.jobs import scene_job

    source = WalkingSource(load_scene(scene), parse_speed(speed))
    daemon.serve([scene_job(source)], out, truth=source.true_value)


@with_groups
def run(
    site: options.SiteArgument,
    *,
    out: options.OutOption = Path("survey"),
    time: Annotated[str | None, text_option("UTC", "The time now, if the computer's clock is wrong.")] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Wait for a device that is not there yet.")] = False,
    daemon: DaemonGroup,
) -> None:
    """Measure from the source that the site file names."""
    with quick_imports():
        from rhophi.core.clock import elapsed_s
        from rhophi.daemon.control import parse_request
        from rhophi.daemon.waiting import AwaitedJobs
        from rhophi.formats.site_file import load_site
        from rhophi.survey.jobs import site_jobs

    typed_time = parse_request(command="time", time=time).time if time else None
    setup, typed_s = load_site(site), elapsed_s()

    def open_jobs() -> Iterator["Job"]:
        for job in site_jobs(setup, site.parent):
            yield replace(
                job, typed_time=typed_time and typed_time + timedelta(seconds=elapsed_s() - typed_s)
            )

    daemon.serve(AwaitedJobs(open_jobs) if wait else open_jobs(), out)


@with_groups
def replay(
    paths: RecordingsArgument,
    *,
    site: Annotated[Path | None, text_option("SITE.toml", "Instead of the recording's own.")] = None,
    calibrations: CalibrationsOption = None,
    amendments: AmendmentOptions,
    speed: options.SpeedOption = "1",
    out: options.OutOption = None,
    remote_site: options.RemoteSiteOption = None,
    daemon: DaemonGroup,
) -> None:
    """Play a recording through the daemon."""
    with quick_imports():
        from rhophi.drivers.recordings.setups import split_off_site
        from rhophi.survey.jobs import refuse_replay_into_itself, replay_jobs

    site, recording = split_off_site(paths, site)
    refuse_replay_into_itself(recording, out)
    jobs = replay_jobs(recording, amendments.choice(site, calibrations), parse_speed(speed))
    daemon.serve(jobs, out, remote_site=remote_site, recordings=recording, calibrations=calibrations or ())
