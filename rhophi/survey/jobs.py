"""An open source of samples with its site file: a device, a recording, or a scene."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.marks import Marks
from rhophi.core.site import Setup
from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.drivers.recordings.setups import SiteChoice, open_with_site
from rhophi.drivers.recordings.spans import within_times
from rhophi.drivers.registry import DRIVERS
from rhophi.drivers.source import Source
from rhophi.formats.corrections import USUAL_NAME
from rhophi.formats.site_file import SiteDraft, restore_site
from rhophi.simulator.replay import PacedSource
from rhophi.simulator.scene import load_scene
from rhophi.simulator.site import scene_site_files
from rhophi.simulator.walk import WalkingSource
from rhophi.survey.raw_listing import warn_of_rescue_folders
from rhophi.survey.remote import Remote

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    setup: Setup
    source: Source
    first_station: str | None = None
    is_in_the_field: bool = True  # a replayed recording has nothing to do with today's GPS
    typed_time: datetime | None = None
    remote: Remote | None = None
    has_visits: bool = False  # its blocks say which
    marks: Mapping[int, Marks] = field(default_factory=dict)  # of those, by number


def site_jobs(setup: Setup, site_folder: Path) -> Iterator[Job]:
    """Paths in the site file are relative to its folder."""
    settings = setup.site.source
    if settings.driver in DRIVERS:
        source = DRIVERS[settings.driver](setup.site)
        # Only one that suits this source flags its readings, but any may be a mistake.
        if setup.site.calibration is None and (site_folder / USUAL_NAME).is_file():
            logger.warning("%s is not used, since the site file has no [calibration]", USUAL_NAME)
        yield Job(replace(setup, may_only_record=True), source, setup.site.station.name)
    elif settings.driver not in ("file", "simulator"):
        drivers = ", ".join([*DRIVERS, "file", "simulator"])
        raise RhophiError(
            f"there is no driver {settings.driver!r}; set driver in [source] to one of {drivers}"
        )
    elif settings.path is None:
        raise RhophiError(f"the driver {settings.driver!r} needs a path; add it to [source]")
    elif settings.driver == "file":
        choice = SiteChoice(SiteDraft.of_stored(setup.files, "the site file"))
        yield from replay_jobs([site_folder / settings.path], choice, speed=1.0)
    else:
        yield scene_job(WalkingSource(load_scene(settings.path, site_folder)), setup)


def scene_job(source: WalkingSource, setup: Setup | None = None) -> Job:
    setup = setup or restore_site(scene_site_files(source.scene, {"driver": "simulator"}), "the scene")
    return Job(replace(setup, may_only_record=True), source, setup.site.station.name)


def replay_jobs(paths: list[Path], choice: SiteChoice, speed: float) -> Iterator[Job]:
    warn_of_rescue_folders(paths)
    recordings = open_with_site(paths, choice, "with --site")
    for recording, own in recordings:
        station = own.site.station.name if len(recordings) == 1 else None
        source = PacedSource(recording.info, within_times(recording, own.site.times).blocks(), speed)
        setup = replace(own, may_only_record=True) if recording.facts else own
        job = Job(setup, source, station or recording.name, is_in_the_field=False)
        yield replace(job, has_visits=recording.site_files is not None, marks=recording.marks)


def refuse_replay_into_itself(paths: list[Path], out: Path | None) -> None:
    if out is not None and any(
        each == out.resolve() or each.is_relative_to(out.resolve() / RAW_FOLDER)
        for each in map(Path.resolve, paths)
    ):
        raise RhophiError(
            f"replaying {out} into itself would store every station twice; choose another --out"
        )


def paired(job: Job, remote: Remote | None) -> Job:
    """Without `remote`, a job in the field takes the one that its site file names."""
    named = job.setup.site.remote
    if remote is None and named is not None and named.endpoint and job.is_in_the_field:
        remote = Remote(endpoint=named.endpoint)
    if remote is None:
        return job
    return replace(job, remote=remote, setup=replace(job.setup, may_only_record=True))
