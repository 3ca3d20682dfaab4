"""The daemon's own raw segments: a survey folder, its raw folder, or single files."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.site import SiteFiles
from rhophi.core.site.source import SourceSettings
from rhophi.core.stream import LATE_FAULTS_REACH_S, Block
from rhophi.drivers.recordings.recording import Reader, Recording
from rhophi.formats.segment import SegmentHeader, is_segment, read_segment_header

RAW_FOLDER = "raw"
_BLOCK_LENGTH = 1 << 16

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Segment:
    path: Path
    header: SegmentHeader
    data_offset: int
    frame_count: int

    @property
    def end_index(self) -> int:
        return self.header.start_index + self.frame_count


def _files_in(folder: Path) -> list[Path]:
    return sorted([*folder.glob("*.wav"), *(folder / RAW_FOLDER).glob("*.wav")])


def _recognises(path: Path) -> bool:
    return any(map(is_segment, _files_in(path) if path.is_dir() else [path]))


def _inspect(path: Path) -> _Segment:
    header, data_offset = read_segment_header(path)
    # The file's size, not the header, tells how much was written before a crash.
    frame_count = max(0, path.stat().st_size - data_offset) // header.frame_bytes
    return _Segment(path, header, data_offset, frame_count)


def _inspect_folder(folder: Path) -> Iterator[_Segment]:
    for path in _files_in(folder):
        try:
            if is_segment(path):
                yield _inspect(path)
            else:
                logger.warning("%s is empty or no raw segment, and is left out", path)
        except RhophiError as error:
            if error.__cause__ is None:
                raise
            logger.warning("the header of %s is damaged, so it is left out", path)


def _open(paths: Sequence[Path], _settings: SourceSettings) -> list[Recording]:
    runs: dict[str, dict[int, _Segment]] = {}
    for path in paths:
        for segment in _inspect_folder(path) if path.is_dir() else [_inspect(path)]:
            if segment.header.fault != "spliced":
                runs.setdefault(segment.header.run_id, {})[segment.header.start_index] = segment
            elif paths == [segment.path]:
                raise RhophiError(f"samples were lost somewhere within {path}; give the visit's other files")
    recordings = []
    for by_start in runs.values():
        segments = _with_late_faults([by_start[start] for start in sorted(by_start)])
        first = segments[0]
        info = replace(first.header.info, description=str(first.path))
        count = sum(segment.frame_count for segment in segments)
        station = first.header.visit.station
        blocks = partial(_blocks, segments)
        recordings.append(Recording(station, info, count, blocks, first.header.site_files, blocks))
    return sorted(recordings, key=lambda recording: recording.info.anchor_ns)


def _with_late_faults(segments: list[_Segment]) -> list[_Segment]:
    """Of one run. Its other segments in the same folders count too, so one visit alone reads the same."""
    header = segments[0].header
    run: dict[int, _Segment] = {}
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
def _segments_among(paths: tuple[Path, ...]) -> list[_Segment]:
    """Kept, since a reprocessing opens one folder for each of its visits. Only places and faults are read."""
    segments = []
    for path in paths:
        with suppress(RhophiError, OSError):
            if (segment := _inspect(path)).header.fault != "spliced":
                segments.append(replace(segment, header=replace(segment.header, site_files=SiteFiles(""))))
    return segments


def _blocks(segments: Sequence[_Segment], since_ns: int | None = None) -> Iterator[Block]:
    for segment in segments:
        header, inputs = segment.header, segment.header.info.input_count
        with segment.path.open("rb") as file:
            for start in range(0, segment.frame_count, _BLOCK_LENGTH):
                count = min(_BLOCK_LENGTH, segment.frame_count - start)
                end_ns = header.visit.timed(header.info).time_ns(header.start_index + start + count)
                if since_ns is not None and end_ns < since_ns:
                    continue
                file.seek(segment.data_offset + start * header.frame_bytes)
                frames = np.fromfile(file, header.sample_type, count * inputs).reshape(-1, inputs)
                yield Block(header.start_index + start, frames.T, header.visit, header.fault)


SEGMENT_READER = Reader("rhophi's raw segments", _recognises, _open)
