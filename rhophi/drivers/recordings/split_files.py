"""Files that a recorder split, read as one stream."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rhophi.core.errors import RhophiError
from rhophi.core.marks import Marks
from rhophi.core.stream import Block, StreamInfo
from rhophi.drivers.recordings.recording import Recording, total_samples

logger = logging.getLogger(__name__)


def join_recordings(parts: Sequence[Recording]) -> Recording:
    """The parts as one visit: by their times if all state them, or else end to end in the given order."""
    first = parts[0]
    shape = first.info.sample_rate_hz, first.info.input_count
    for part in parts:
        is_renamed = len({part.info.input_names, first.info.input_names} - {()}) > 1
        if (part.info.sample_rate_hz, part.info.input_count) != shape or is_renamed:
            raise RhophiError(
                f"{part.info.description} and {first.info.description} differ in rate or inputs; "
                "process them without --join"
            )
    # Only raw segments have marks, and a clock that may have been corrected.
    starts = [(next(_counting(part), None) if part.site_files else None, part) for part in parts]
    uses_rejected = all(part.site_files and block is None for block, part in starts)
    if uses_rejected:
        starts = [(next(part.blocks(), None), part) for part in parts]
    if are_timed := all(part.time_error_s is not None for part in parts):
        starts.sort(key=lambda each: _timed(*each).time_ns(each[0].start_index if each[0] else 0))
    start, first = next((each for each in starts if each[0] or not each[1].site_files), starts[0])
    info = _timed(start, first)
    marks = first.marks_of(start.visit) if start else Marks()

    def blocks() -> Iterator[Block]:
        end_index = None
        for _, part in starts:
            shift, anchor_ns = 0, None
            for block in part.blocks() if uses_rejected else _counting(part, tell=True):
                if part.marks_of(block.visit).layout != marks.layout:
                    raise RhophiError("the visits differ in their layouts; process them without --join")
                if (timed := _timed(block, part)).anchor_ns != anchor_ns:
                    anchor_ns = timed.anchor_ns
                    shift = _shift(block, timed, info, end_index, part.time_error_s if are_timed else None)
                end_index = block.end_index + shift
                yield Block(block.start_index + shift, block.samples, fault=block.fault)

    return replace(
        first,
        info=info,
        sample_count=total_samples(parts),
        blocks=blocks,
        blocks_since=None,
        marks={0: marks},
    )


def _counting(part: Recording, *, tell: bool = False) -> Iterator[Block]:
    left_out = set()
    for block in part.blocks():
        if block.visit is None or not part.marks_of(block.visit).rejected:
            yield block
        elif tell and block.visit not in left_out:
            left_out.add(block.visit)
            logger.warning(
                "visit %d to %s was rejected, and is left out", block.visit.number, block.visit.station
            )


def _timed(block: Block | None, part: Recording) -> StreamInfo:
    return block.visit.timed(part.info) if block and block.visit else part.info


def _shift(
    block: Block, own: StreamInfo, joined: StreamInfo, end_index: int | None, time_error_s: float | None
) -> int:
    """From the indexes of a part that begins with this block to those of the joined stream."""
    if end_index is None:
        return 0
    end_to_end = end_index - block.start_index
    by_time = round((own.anchor_ns - joined.anchor_ns) / 1e9 * joined.sample_rate_hz)
    if time_error_s is None or abs(by_time - end_to_end) <= 1 + time_error_s * joined.sample_rate_hz:
        return end_to_end
    if by_time > end_to_end:
        return by_time
    logger.warning("%s begins before the part before it ends; it is put after that one", own.description)
    return end_to_end + joined.unknown_gap_length
