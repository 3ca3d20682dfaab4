"""Recordings through the pipeline at full speed."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup
from rhophi.core.stream import Block, Visit
from rhophi.drivers.recordings.recording import Recording
from rhophi.dsp.pipeline import Report, check_suits
from rhophi.survey.measuring import Measuring
from rhophi.survey.remote import Remote
from rhophi.survey.station_book import StationBook

if TYPE_CHECKING:
    from rhophi.survey.store import Store

logger = logging.getLogger(__name__)


def process_recordings(
    setup: Setup,
    recordings: Sequence[Recording],
    store: "Store | None" = None,
    on_progress: Callable[[int], object] = lambda _samples: None,
    *,
    keep_spectra: bool = False,
    remote: Remote | None = None,
) -> list[Report]:
    """Each visit's final reports. A recording without visits of its own is one station."""
    if remote is not None and remote.endpoint is not None:
        raise RhophiError("a running daemon cannot keep up with this; give --remote its recording instead")
    link = remote.open() if remote else None
    setup = replace(setup, may_only_record=True) if link else setup
    for recording in recordings:
        check_suits(setup, recording.info)  # before any writing
    only_name = setup.site.station.name if len(recordings) == 1 else None
    placed = setup.site.station.name or (recordings[0].name if recordings else None)
    runs = [
        Measuring(setup, each.info, store, None, keep_spectra=keep_spectra, placed_station=placed)
        for each in recordings
    ]
    book = StationBook(store.visits() if store else [], None)
    for recording, measuring in zip(recordings, runs, strict=True):
        if store is not None:
            store.begin_run(setup, recording.info)
        recorded_visit, measuring.link = None, link
        for block in recording.blocks():
            if measuring.visit is None or block.visit != recorded_visit:
                recorded_visit = block.visit
                given = block.visit or Visit(0, only_name or recording.name)
                book.begin(given.station, given.clock_offset_s)
            measuring.feed(Block(block.start_index, block.samples, book.current, block.fault))
            measuring.deliver_paired()
            on_progress(block.length)
        measuring.end_visit()
        measuring.deliver_paired(wait=True)
        if measuring.last_block is None:
            logger.warning("%s holds no samples", recording.info.description)
        if measuring.gap_count:
            logger.warning(
                "%s has %d gaps, %g s in all",
                recording.info.description,
                measuring.gap_count,
                measuring.gap_s,
            )
        if store is not None and store.last_failure:
            raise RhophiError(f"{store.last_failure}; check the disk of {store.folder}")
    return [report for measuring in runs for _, report in measuring.final_reports]
