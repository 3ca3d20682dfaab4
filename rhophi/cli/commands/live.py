"""The commands that run the daemon: demo, run and replay."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli import options
from rhophi.cli.options import DEFAULT_PUBLISH, Format, parse_speed
from rhophi.cli.start_up import quick_imports
from rhophi.core.errors import RhophiError


def demo(
    scene: Annotated[str, typer.Option(metavar="NAME", help="A built-in scene or a scene file.")] = "vlf",
    speed: options.SpeedOption = "1",
    out: options.OutOption = None,
    publish: options.PublishOption = DEFAULT_PUBLISH,
    control: options.ControlOption = None,
    secret: options.SecretOption = None,
    web: options.WebOption = None,
    share: options.ShareOption = None,
    remote: options.RemoteOption = None,
    seconds: options.SecondsOption = None,
    headless: options.HeadlessOption = False,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """Run on a simulated site and show the true values too."""
    with quick_imports():
        from rhophi.cli.serving import Service, serve
        from rhophi.simulator.scene import load_scene
        from rhophi.simulator.walk import WalkingSource
        from rhophi.survey.jobs import scene_job
        from rhophi.survey.remote import choose_remote

    source = WalkingSource(load_scene(scene), parse_speed(speed))
    service = Service(out, publish, control, seconds, headless, output_format, secret, web, not headless)
    serve([scene_job(source)], service, source.true_value, share=share, remote=choose_remote(remote))


def run(
    site: options.SiteArgument,
    out: options.OutOption = Path("survey"),
    time: Annotated[
        str | None, typer.Option(metavar="UTC", help="The time now, if the computer's clock is wrong.")
    ] = None,
    publish: options.PublishOption = DEFAULT_PUBLISH,
    control: options.ControlOption = None,
    secret: options.SecretOption = None,
    web: options.WebOption = None,
    share: options.ShareOption = None,
    remote: options.RemoteOption = None,
    seconds: options.SecondsOption = None,
    headless: options.HeadlessOption = False,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """Measure from the source that the site file names."""
    with quick_imports():
        from rhophi.cli.serving import Service, serve
        from rhophi.daemon.control import parse_request
        from rhophi.formats.site_file import load_site
        from rhophi.survey.jobs import site_jobs
        from rhophi.survey.remote import choose_remote

    typed_time = parse_request(command="time", time=time).time if time else None
    serve(
        (replace(job, typed_time=typed_time) for job in site_jobs(load_site(site), site.parent)),
        Service(out, publish, control, seconds, headless, output_format, secret, web),
        share=share,
        remote=choose_remote(remote),
    )


def replay(
    recording: Annotated[
        list[Path], typer.Argument(metavar="RECORDING...", help="Files, or a survey folder.")
    ],
    site: Annotated[
        Path | None, typer.Option(metavar="SITE.toml", help="Instead of the recording's own.")
    ] = None,
    speed: options.SpeedOption = "1",
    out: options.OutOption = None,
    publish: options.PublishOption = DEFAULT_PUBLISH,
    control: options.ControlOption = None,
    secret: options.SecretOption = None,
    web: options.WebOption = None,
    share: options.ShareOption = None,
    remote: options.RemoteOption = None,
    remote_site: options.RemoteSiteOption = None,
    seconds: options.SecondsOption = None,
    headless: options.HeadlessOption = False,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """Play a recording through the daemon."""
    with quick_imports():
        from rhophi.cli.serving import Service, serve
        from rhophi.drivers.recordings.segments import RAW_FOLDER
        from rhophi.formats.site_file import load_site
        from rhophi.survey.jobs import replay_jobs
        from rhophi.survey.remote import choose_remote

    if out is not None and any(
        each.resolve() == out.resolve() or each.resolve().is_relative_to(out.resolve() / RAW_FOLDER)
        for each in recording
    ):
        raise RhophiError(
            f"replaying {out} into itself would store every station twice; choose another --out"
        )
    jobs = replay_jobs(recording, load_site(site) if site else None, parse_speed(speed))
    service = Service(out, publish, control, seconds, headless, output_format, secret, web)
    serve(jobs, service, share=share, remote=choose_remote(remote, remote_site, recording))
