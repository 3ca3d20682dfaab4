"""Which raw segments belong to which visit of a survey, and whether they cover it."""

import logging
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

from rhophi.core.errors import RhophiError
from rhophi.core.layout import Layout
from rhophi.core.site import SiteFiles
from rhophi.core.stream import parse_time
from rhophi.drivers.recordings.segments import RAW_FOLDER, inspect_segment
from rhophi.formats.journal import Journal, JournalVisit
from rhophi.formats.segment import SegmentHeader
from rhophi.survey.journal_copy import marks_in
from rhophi.survey.results import SurveyResults

MAX_POWER_CUT_LOSS_S = 2.0  # twice what it should be. Results that reach further rest on unrecorded samples
_ROUNDING_NS = 3_000_000  # the database has times to the millisecond

logger = logging.getLogger(__name__)


@dataclass
class RawStretch:
    """Samples without a gap, in one segment or several."""

    header: SegmentHeader  # of the first
    sample_count: int = 0
    paths: list[Path] = field(default_factory=list)

    @property
    def end_index(self) -> int:
        return self.header.start_index + self.sample_count

    @property
    def span_ns(self) -> tuple[int, int]:
        info = self.header.visit.timed(self.header.info)
        return info.time_ns(self.header.start_index), info.time_ns(self.end_index)


@dataclass(frozen=True)
class RawVisit:
    number: int
    station: str
    stretches: list[RawStretch]
    missing_s: float  # measured in the field, but not on the disk
    layout: Layout

    def __str__(self) -> str:
        return f"visit {self.number} to {self.station}"

    @property
    def site_files(self) -> SiteFiles:
        """That it was recorded with."""
        return self.stretches[0].header.site_files

    @property
    def lack(self) -> str | None:
        if not self.stretches:
            return "its raw data are missing"
        return f"{self.missing_s:.3g} s of its raw data are missing" if self.missing_s else None


def find_raw_visits(survey: SurveyResults) -> list[RawVisit]:
    """Every visit that got any samples. Segments are known by their headers, whatever their files' names."""
    stretches = _read_stretches(survey.folder / RAW_FOLDER)
    journal = Journal.read(survey.folder / RAW_FOLDER, quietly=True)
    run_names = {run["id"]: str(run["uuid"]) for run in survey.rows("runs")}
    gaps: dict[Any, list[tuple[int, int]]] = {}
    for gap in survey.rows("gaps"):
        start_ns = parse_time(str(gap["time"]))
        end_ns = start_ns + round(1e9 * float(gap["length_s"] or 0))
        gaps.setdefault(gap["visit_id"], []).append((start_ns, end_ns))
    visits = []
    for number, visit in survey.visits.items():
        own = stretches.pop((run_names[visit["run_id"]], number), [])
        layout = marks_in(visit).layout
        if visit["start_time"] is not None:
            spans_ns = [each.span_ns for each in own] + gaps.get(number, [])
            spans_ns += _pauses_ns(own, journal.visits.get((run_names[visit["run_id"]], number)))
            missing_s = _uncovered_s(parse_time(visit["start_time"]), parse_time(visit["end_time"]), spans_ns)
            visits.append(RawVisit(number, visit["station"], own, missing_s, layout))
        elif own:
            visits.append(RawVisit(number, visit["station"], own, 0.0, layout))
    for first, *_ in stretches.values():
        logger.warning("%s belongs to no visit of this survey; rhophi process reads it", first.paths[0])
    return visits


def _pauses_ns(stretches: list[RawStretch], known: JournalVisit | None) -> list[tuple[int, int]]:
    """From each crash to its resumption. Nothing was measured then, even if the table of gaps is lost."""
    return [
        (before.span_ns[1], after.span_ns[0])
        for before, after in pairwise(stretches)
        if known and any(before.end_index <= index <= after.header.start_index for index in known.offsets_s)
    ]


def _read_stretches(folder: Path) -> dict[tuple[str, int], list[RawStretch]]:
    """By the run's name and the visit's number."""
    segments, journal = [], Journal.read(folder)
    for path in sorted(folder.glob("*.wav")):
        try:
            if not path.stat().st_size:  # a power cut came before its first synchronisation
                continue
            segment = inspect_segment(path).as_marked(journal)
            if segment.header.fault != "spliced":
                segments.append((segment.header, segment.frame_count, path))
        except (RhophiError, OSError) as error:
            logger.warning("%s", error)
    found: dict[tuple[str, int], list[RawStretch]] = {}
    for header, count, path in sorted(segments, key=lambda each: (each[0].start_index, -each[1])):
        key = (header.run_id, header.visit.number)
        end_index = found[key][-1].end_index if key in found else None
        if count <= 0 or (end_index is not None and header.start_index < end_index):  # empty, or a copy
            continue
        if header.start_index != end_index:
            found.setdefault(key, []).append(RawStretch(header))
        found[key][-1].sample_count += count
        found[key][-1].paths.append(path)
    return found


def _uncovered_s(start_ns: int, end_ns: int, spans_ns: list[tuple[int, int]]) -> float:
    reached_ns, missing_ns = start_ns, 0
    for first_ns, last_ns in sorted([*spans_ns, (end_ns, end_ns)]):
        if (hole_ns := min(first_ns, end_ns) - reached_ns) > _ROUNDING_NS:
            missing_ns += hole_ns
        reached_ns = max(reached_ns, last_ns)
    return missing_ns / 1e9
