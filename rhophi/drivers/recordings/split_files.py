"""Files that a recorder split, read as one stream."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from rhophi.core.errors import RhophiError
from rhophi.core.stream import Block
from rhophi.drivers.recordings.recording import Recording, total_samples


def join_recordings(parts: Sequence[Recording]) -> Recording:
    """The parts end to end, in the given order, as one visit."""
    first = parts[0]
    shape = first.info.sample_rate_hz, first.info.input_count
    for part in parts:
        is_renamed = len({part.info.input_names, first.info.input_names} - {()}) > 1
        if (part.info.sample_rate_hz, part.info.input_count) != shape or is_renamed:
            raise RhophiError(
                f"{part.info.description} and {first.info.description} differ in rate or inputs; "
                "process them without --join"
            )

    def blocks() -> Iterator[Block]:
        end_index = 0
        for part in parts:
            shift = None
            for block in part.blocks():
                if shift is None:
                    shift = 0 if part is first else end_index - block.start_index
                end_index = block.end_index + shift
                yield Block(block.start_index + shift, block.samples, fault=block.fault)

    return replace(first, sample_count=total_samples(parts), blocks=blocks)
