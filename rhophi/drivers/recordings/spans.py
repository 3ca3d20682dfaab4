"""Only the chosen spans of time of a recording. What is left out between them is a gap."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace

from rhophi.core.site.times import TimesSettings
from rhophi.core.stream import Block, StreamInfo
from rhophi.drivers.recordings.recording import Recording

_log = logging.getLogger(__name__)


def within_times(recording: Recording, times: TimesSettings | None) -> Recording:
    if times is None:
        return recording
    spans_ns = list(times.kept_spans_ns())

    def blocks() -> Iterator[Block]:
        kept_count, count, first, last = 0, 0, "", ""
        for block in recording.blocks():
            info = block.visit.timed(recording.info) if block.visit else recording.info
            first, last = first or info.time_text(block.start_index), info.time_text(block.end_index)
            count += block.length
            for span_ns in spans_ns:
                start, end = (_index_within(block, info, time_ns) for time_ns in span_ns)
                if start < end:
                    kept_count += end - start
                    yield block.between(start, end)
        if count:
            _log.log(
                logging.INFO if kept_count else logging.WARNING,
                "%s runs from %s to %s; the chosen times hold %.3g %% of it",
                *(recording.info.description, first, last, 100 * kept_count / count),
            )

    return replace(recording, blocks=blocks, blocks_since=None, sample_count=None)


def _index_within(block: Block, info: StreamInfo, time_ns: float) -> int:
    """Of the first sample from that time on."""
    index = round((time_ns - info.anchor_ns) / 1e9 * info.sample_rate_hz, 3)
    return math.ceil(min(max(index, block.start_index), block.end_index))
