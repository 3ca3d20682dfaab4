"""What a survey's raw folder holds, known without its database."""

import os
import shlex
from contextlib import suppress
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.drivers.recordings.segments import RAW_FOLDER, Segment, inspect_segment
from rhophi.formats.journal import Journal


def has_raw_data(survey: Path) -> bool:
    return bool(recorded_visits(survey))


def recorded_visits(survey: Path) -> dict[int, list[Segment]]:
    """Each visit's segments in order of time, by its number. Those that give no samples are left out."""
    visits: dict[int, list[Segment]] = {}
    journal = Journal.read(survey / RAW_FOLDER, quietly=True)
    for path in (survey / RAW_FOLDER).glob("*.wav"):
        with suppress(RhophiError, OSError):  # whoever reads the samples names a damaged file
            segment = inspect_segment(path).as_marked(journal)
            if segment.frame_count and segment.header.fault != "spliced":
                visits.setdefault(segment.header.visit.number, []).append(segment)
    return {
        number: sorted(visits[number], key=lambda each: each.header.start_time) for number in sorted(visits)
    }


def rebuild_command(survey: Path) -> str:
    """As she can type it."""
    if os.name != "nt":
        return f"rhophi rebuild {shlex.quote(str(survey))}"
    return f'rhophi rebuild "{survey}"' if " " in str(survey) else f"rhophi rebuild {survey}"
