"""What a survey's raw folder holds, known without its database."""

import os
import shlex
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from rhophi.core.errors import RhophiError
from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.formats.segment import SegmentHeader, read_segment_header


class ListedSegment(NamedTuple):
    header: SegmentHeader
    sample_count: int

    @property
    def end_time(self) -> str:
        header = self.header
        return header.visit.timed(header.info).time_text(header.start_index + self.sample_count)


def has_raw_data(survey: Path) -> bool:
    return bool(recorded_visits(survey))


def recorded_visits(survey: Path) -> dict[int, list[ListedSegment]]:
    """Each visit's segments in order of time, by its number. Those that give no samples are left out."""
    visits: dict[int, list[ListedSegment]] = {}
    for path in (survey / RAW_FOLDER).glob("*.wav"):
        with suppress(RhophiError, OSError):  # whoever reads the samples names a damaged file
            header, data_offset = read_segment_header(path)
            count = (path.stat().st_size - data_offset) // header.frame_bytes
            if count > 0 and header.fault != "spliced":
                visits.setdefault(header.visit.number, []).append(ListedSegment(header, count))
    return {
        number: sorted(visits[number], key=lambda each: each.header.start_time) for number in sorted(visits)
    }


def rebuild_command(survey: Path) -> str:
    """As she can type it."""
    if os.name != "nt":
        return f"rhophi rebuild {shlex.quote(str(survey))}"
    return f'rhophi rebuild "{survey}"' if " " in str(survey) else f"rhophi rebuild {survey}"
