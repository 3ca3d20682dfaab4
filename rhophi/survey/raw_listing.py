"""What a survey's raw folder holds, known without its database."""

import logging
import os
import shlex
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.drivers.recordings.segments import RAW_FOLDER, Segment, inspect_segment
from rhophi.formats.journal import Journal
from rhophi.survey.rescue_folders import is_lasting, rescue_folders_of

logger = logging.getLogger(__name__)


def has_raw_data(survey: Path) -> bool:
    return bool(recorded_visits(survey))


def recorded_visits(survey: Path, apart_from: Collection[int] = ()) -> dict[int, list[Segment]]:
    """Each visit's segments in order of time, by its number. Those that give no samples are left out.

    Those that wait in a rescue folder count too.
    """
    visits: dict[int, list[Segment]] = {}
    journal = Journal.read(survey / RAW_FOLDER, quietly=True)
    # A file's name spares reading its header, unless some of that visit's samples went to another.
    skipped = set(apart_from) - {each.visit.number for each in journal.visits.values() if each.moved_at}
    for folder in (survey, *rescue_folders(survey)):
        for segment in (each.as_marked(journal) for each in _segments(folder, skipped)):
            if segment.header.visit.number not in apart_from:
                visits.setdefault(segment.header.visit.number, []).append(segment)
    return {number: _of_one_run(visits[number], journal) for number in sorted(visits)}


def _of_one_run(segments: list[Segment], journal: Journal) -> list[Segment]:
    """Earlier releases gave numbers again after a lost database. The one with marks counts, or the latest."""
    headers = (each.header for each in segments)
    own = max(headers, key=lambda each: ((each.run_id, each.visit.number) in journal.visits, each.start_time))
    return sorted(
        (each for each in segments if each.header.run_id == own.run_id),
        key=lambda each: each.header.start_time,
    )


def rescue_folders(survey: Path, more_runs: Iterable[str] = ()) -> list[Path]:
    """The survey's own. `more_runs` are those that its database knows."""

    def runs() -> set[str]:
        journal = Journal.read(survey / RAW_FOLDER, quietly=True)
        recorded = (each.header.run_id for each in _segments(survey))
        return {*more_runs, *recorded, *(run for run, _ in journal.visits)}

    return [each for each in rescue_folders_of(runs) if each.resolve() != survey.resolve()]


def warn_of_rescue_folders(recordings: Iterable[Path]) -> None:
    """For the commands that take a survey as a recording, and so read only its raw folder."""
    for path in filter(Path.is_dir, recordings):
        survey = path.parent if path.name == RAW_FOLDER else path
        for rescue in rescue_folders(survey):
            logger.warning("a part of the survey is in %s", way_back(rescue, survey))


def _segments(survey: Path, skipped: Iterable[int] = ()) -> Iterator[Segment]:
    skipped_names = {f"{number:04d}" for number in skipped}
    for path in (survey / RAW_FOLDER).glob("*.wav"):
        if path.name.partition("_")[0] not in skipped_names:
            with suppress(RhophiError, OSError):  # whoever reads the samples names a damaged file
                segment = inspect_segment(path)
                if segment.frame_count and segment.header.fault != "spliced":
                    yield segment


def rebuild_command(survey: Path) -> str:
    """As she can type it."""
    if os.name != "nt":
        return f"rhophi rebuild {shlex.quote(str(survey))}"
    return f'rhophi rebuild "{survey}"' if " " in str(survey) else f"rhophi rebuild {survey}"


def way_back(rescue: Path, survey: Path) -> str:
    """The end of a message: where things are, and how they get into the survey."""
    when = "" if is_lasting(rescue) else " before the computer is shut down"
    return f"{rescue}; free some disk space{when}, and run: {rebuild_command(survey)}"
