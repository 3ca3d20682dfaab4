"""The daemon's own raw segments: a survey folder, its raw folder, or single files."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.site import SiteFiles
from rhophi.core.site.source import SourceSettings
from rhophi.core.stream import LATE_FAULTS_REACH_S, Block
from rhophi.drivers.recordings.recording import Reader, Recording
from rhophi.formats.journal import JOURNAL_NAME, Journal
from rhophi.formats.segment import SegmentHeader, is_segment, read_segment_header

RAW_FOLDER = "raw"
_BLOCK_LENGTH = 1 << 16

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Segment:
    path: Path
    header: SegmentHeader
    data_offset: int
    frame_count: int

    @property
    def end_index(self) -> int:
        return self.header.start_index + self.frame_count

    @property
    def end_time(self) -> str:
        return self.header.visit.timed(self.header.info).time_text(self.end_index)

    def read(self, start_index: int, end_index: int) -> Block:
        """One block from `start_index`, which lies in this segment, up to `end_index` at most."""
        header, inputs = self.header, self.header.info.input_count
        count = min(_BLOCK_LENGTH, min(end_index, self.end_index) - start_index)
        offset = self.data_offset + (start_index - header.start_index) * header.frame_bytes
        frames = np.fromfile(self.path, header.sample_type, count * inputs, offset=offset)
        return Block(start_index, frames.reshape(-1, inputs).T, header.visit, header.fault)

    def as_marked(self, journal: Journal) -> "Segment":
        """With the visit and the clock that it has turned out to have."""
        header = self.header
        visit = journal.visit_at(header.run_id, header.visit, header.start_index)
        return replace(self, header=replace(header, visit=visit))


def _files_in(folder: Path) -> list[Path]:
    return sorted([*folder.glob("*.wav"), *(folder / RAW_FOLDER).glob("*.wav")])


def _recognises(path: Path) -> bool:
    return path.name == JOURNAL_NAME or any(map(is_segment, _files_in(path) if path.is_dir() else [path]))


def inspect_segment(path: Path) -> Segment:
    header, data_offset = read_segment_header(path)
    # The file's size, not the header, tells how much was written before a crash.
    frame_count = max(0, path.stat().st_size - data_offset) // header.frame_bytes
    return Segment(path, header, data_offset, frame_count)


def segments_in(folder: Path) -> Iterator[Segment]:
    for path in _files_in(folder):
        try:
            if is_segment(path):
                yield inspect_segment(path)
            else:
                logger.warning("%s is empty or no raw segment, and is left out", path)
        except RhophiError as error:
            if error.__cause__ is None:
                raise
            logger.warning("the header of %s is damaged, so it is left out", path)


def _open(paths: Sequence[Path], _settings: SourceSettings) -> list[Recording]:
    runs: dict[str, dict[int, Segment]] = {}
    journal_in = cache(Journal.read)
    for path in (each for each in paths if each.name != JOURNAL_NAME):
        for segment in segments_in(path) if path.is_dir() else [inspect_segment(path)]:
            if segment.header.fault != "spliced":
                marked = segment.as_marked(journal_in(segment.path.parent))
                runs.setdefault(segment.header.run_id, {})[segment.header.start_index] = marked
            elif paths == [segment.path]:
                raise RhophiError(f"samples were lost somewhere within {path}; give the visit's other files")
    recordings = []
    for run_id, by_start in runs.items():
        segments = _with_late_faults([by_start[start] for start in sorted(by_start)])
        first = segments[0]
        info = replace(first.header.info, description=str(first.path))
        count = sum(segment.frame_count for segment in segments)
        station = first.header.visit.station
        blocks = partial(_blocks, segments)
        visits = journal_in(first.path.parent).visits.values()
        marks = {each.visit.number: each.marks for each in visits if each.run == run_id}
        recording = Recording(station, info, count, blocks, first.header.site_files, blocks)
        recordings.append(replace(recording, time_error_s=0.0, marks=marks))
    return sorted(recordings, key=lambda recording: recording.info.anchor_ns)


def _with_late_faults(segments: list[Segment]) -> list[Segment]:
    """Of one run. Its other segments in the same folders count too, so one visit alone reads the same."""
    header = segments[0].header
    run: dict[int, Segment] = {}
    for folder in {each.path.parent for each in segments}:
        beside = _segments_among(tuple(sorted(folder.glob("*.wav"))))
        run |= {each.header.start_index: each for each in beside if each.header.run_id == header.run_id}
    run |= {each.header.start_index: each for each in segments}
    for earlier, later in pairwise(run[start] for start in sorted(run)):
        if (fault := later.header.fault) in LATE_FAULTS_REACH_S and earlier.header.fault != fault:
            # An empty segment marks the moment of a finding between visits. The first release wrote none.
            found = earlier.end_index if later.frame_count else later.header.start_index
            since = found - LATE_FAULTS_REACH_S[fault] * header.info.sample_rate_hz
            segments = [
                replace(each, header=replace(each.header, fault=fault))
                if since < each.end_index <= found
                else each
                for each in segments
            ]
    return segments


@lru_cache(maxsize=2)
def _segments_among(paths: tuple[Path, ...]) -> list[Segment]:
    """Kept, since a reprocessing opens one folder for each of its visits. Only places and faults are read."""
    segments = []
    for path in paths:
        with suppress(RhophiError, OSError):
            if (segment := inspect_segment(path)).header.fault != "spliced":
                segments.append(replace(segment, header=replace(segment.header, site_files=SiteFiles(""))))
    return segments


def _blocks(segments: Sequence[Segment], since_ns: int | None = None) -> Iterator[Block]:
    for segment in segments:
        info = segment.header.visit.timed(segment.header.info)
        for start in range(segment.header.start_index, segment.end_index, _BLOCK_LENGTH):
            if since_ns is None or info.time_ns(min(start + _BLOCK_LENGTH, segment.end_index)) >= since_ns:
                yield segment.read(start, segment.end_index)


SEGMENT_READER = Reader("rhophi's raw segments", _recognises, _open)
