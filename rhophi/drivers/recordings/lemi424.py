"""LEMI-424 text files. Every line has its time, so files join by themselves."""

import logging
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from rhophi.core.position import Position
from rhophi.core.site.source import SourceSettings
from rhophi.core.stream import Block, StreamInfo
from rhophi.drivers.recordings.facts import ChainFacts, HeaderFacts
from rhophi.drivers.recordings.places import real_position, split_by_place, told_apart
from rhophi.drivers.recordings.recording import Reader, Recording
from rhophi.drivers.recordings.text_stream import plain_name, read_head_lines, read_lines
from rhophi.formats.lemi424 import INPUT_NAMES, SAMPLE_RATE_HZ, Lemi424Line, parse_lemi424_line

_BLOCK_LINES = 4096
_DIPOLE = ChainFacts(doubt="scale = 1, which holds if the dipole's length was entered in the logger")

_log = logging.getLogger(__name__)


def _opening_lines(path: Path) -> list[Lemi424Line]:
    return [line for line in map(parse_lemi424_line, read_head_lines(path)) if line is not None]


def _open(paths: Sequence[Path], settings: SourceSettings) -> list[Recording]:
    openings = {path: _opening_lines(path) for path in paths}
    # A file is placed by the middle of its opening lines, in case the first has a garbled time.
    middles = {
        path: sorted(lines, key=lambda line: line.time_s)[len(lines) // 2] for path, lines in openings.items()
    }
    in_order = sorted(middles, key=lambda path: middles[path].time_s)
    places = split_by_place(in_order, lambda path: middles[path].position, lambda path: path.parent)
    names = told_apart(
        [plain_name(each[0]).stem for each in places], [each[0].resolve().parent for each in places]
    )
    return [
        _recording(
            name, files, next(filter(None, (real_position(middles[path].position) for path in files)), None)
        )
        for name, files in zip(names, places, strict=True)
    ]


def _recording(name: str, paths: Sequence[Path], position: Position | None) -> Recording:
    first_s = next(_timely_lines(paths[0]), _opening_lines(paths[0])[0]).time_s
    info = StreamInfo(
        description=str(paths[0]),
        sample_rate_hz=SAMPLE_RATE_HZ,
        input_count=len(INPUT_NAMES),
        anchor_ns=first_s * 10**9,
        field_units=True,
        input_names=INPUT_NAMES,
        input_units=tuple("mV/km" if name.startswith("e") else "nT" for name in INPUT_NAMES),
        gps_timed=True,
    )
    facts = HeaderFacts(dict.fromkeys(("ex", "ey"), _DIPOLE), position)
    return Recording(name, info, None, lambda: _blocks(paths, first_s), facts=facts)


def _timely_lines(path: Path) -> Iterator[Lemi424Line]:
    """Only lines one second from a neighbour, since one with a garbled year would hide all that follow."""
    texts = (text for texts in read_lines(path) for text in texts if text.strip())
    lines = chain([None], map(parse_lemi424_line, texts), [None])
    bad_count = 0
    for (before, line), (_, after) in pairwise(pairwise(lines)):
        if line and (
            (before and before.time_s + 1 == line.time_s) or (after and after.time_s - 1 == line.time_s)
        ):
            yield line
        else:
            bad_count += 1
    if bad_count:
        _log.warning(
            "%s: %d lines are cut short, damaged or alone in time, and are left out", path, bad_count
        )


def _blocks(paths: Sequence[Path], first_s: int) -> Iterator[Block]:
    start = end = 0
    rows: list[tuple[float, ...]] = []
    for path in paths:
        repeated = 0
        for line in _timely_lines(path):
            index = line.time_s - first_s
            if index < end:
                repeated += 1
                continue
            if rows and (index > end or len(rows) == _BLOCK_LINES):
                yield Block(start, np.array(rows).T.copy())
                rows = []
            rows.append(line.values)
            start, end = index + 1 - len(rows), index + 1
        if repeated:
            _log.warning("%s repeats the times of %d samples; they are left out", path, repeated)
    if rows:
        yield Block(start, np.array(rows).T.copy())


LEMI_424 = Reader("LEMI-424", lambda path: bool(_opening_lines(path)), _open, is_logger=True)
