"""One station's natural-source bands, estimated again for each slice of its time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failures
from rhophi.core.progress import Progress
from rhophi.core.site import Setup
from rhophi.core.site.natural import NaturalSettings
from rhophi.core.stream import Block
from rhophi.core.tables.readings import Reading
from rhophi.drivers.recordings.recording import Recording
from rhophi.drivers.recordings.setups import SiteChoice
from rhophi.drivers.recordings.spans import within_times
from rhophi.dsp.pipeline import Pipeline
from rhophi.survey.joined_curve import join_curves
from rhophi.survey.opening import open_for_batch


class TimeSlices(NamedTuple):
    station: str
    edges_ns: list[int]  # Unix times
    readings: dict[int, list[Reading]]  # by the slice's number; one for each band and element


class _Stretch(NamedTuple):
    station: str
    start_ns: int
    end_ns: int
    block: Block


def estimate_slices(
    paths: Sequence[Path], choice: SiteChoice, station: str | None, count: int, on_progress: Progress
) -> TimeSlices:
    """It reads the samples twice, since only they tell where a recording with gaps ends."""
    opened = open_for_batch(paths, choice, Failures(), join=False, any_channels=False)
    recordings = [(within_times(each, setup.site.times), _only_fourier(setup)) for each, setup in opened]
    spans: dict[str, tuple[int, int, int]] = {}
    for name, start_ns, end_ns, block in (each for own, _ in recordings for each in _stretches(own)):
        first_ns, last_ns, total = spans.get(name, (start_ns, end_ns, 0))
        spans[name] = min(first_ns, start_ns), max(last_ns, end_ns), total + block.length
    if not spans:
        raise RhophiError("there are no samples to draw; check the recording and the chosen times")
    if (station := station or (next(iter(spans)) if len(spans) == 1 else None)) not in spans:
        raise RhophiError(f"choose one of the stations {', '.join(spans)} with --station")
    first_ns, last_ns, total = spans[station]
    edges_ns = [first_ns + (last_ns - first_ns) * n // count for n in range(count + 1)]
    runs: dict[int, list[Sequence[Reading]]] = {}
    for recording, setup in recordings:
        for (number, _), blocks in groupby(
            _cut(recording, station, edges_ns), lambda each: (each[0], each[1].visit)
        ):
            pipeline = Pipeline(setup, recording.info, station)
            for _, block in blocks:
                pipeline.feed(block)
                on_progress(block.length, total)
            runs.setdefault(number, []).extend(
                each.readings for each in pipeline.final_reports() if each.readings
            )
    curves = {number: join_curves(dict(enumerate(own))) for number, own in runs.items() if own}
    return TimeSlices(
        station, edges_ns, {number: [each for _, each in own] for number, own in curves.items()}
    )


def _only_fourier(setup: Setup) -> Setup:
    if (natural := setup.site.natural) is None:
        raise RhophiError("this plot is of natural-source bands; add [natural] to the site file")
    own = NaturalSettings(min_hz=natural.min_hz, max_hz=natural.max_hz, notches_hz=natural.notches_hz)
    return replace(
        setup, site=setup.site.model_copy(update={"natural": own, "carriers": [], "auto_carriers": None})
    )


def _stretches(recording: Recording) -> Iterator[_Stretch]:
    for block in recording.blocks():
        info = block.visit.timed(recording.info) if block.visit else recording.info
        station = block.visit.station if block.visit else recording.name
        yield _Stretch(station, info.time_ns(block.start_index), info.time_ns(block.end_index), block)


def _cut(recording: Recording, station: str, edges_ns: Sequence[int]) -> Iterator[tuple[int, Block]]:
    """The station's blocks, each within one slice, with that slice's number."""
    for name, start_ns, _, block in _stretches(recording):
        if name == station:
            offsets = [
                math.ceil((edge - start_ns) / 1e9 * recording.info.sample_rate_hz) for edge in edges_ns
            ]
            for number, (first, last) in enumerate(pairwise(offsets)):
                if max(first, 0) < min(last, block.length):
                    yield number, block.between(block.start_index + max(first, 0), block.start_index + last)
