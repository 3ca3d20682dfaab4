"""A few seconds from a site's source or from a recording."""

import logging
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.progress import Progress
from rhophi.core.site import Setup
from rhophi.core.site.source import SourceSettings
from rhophi.core.stream import Block, StreamInfo
from rhophi.drivers.recordings import open_recordings
from rhophi.drivers.source import Source
from rhophi.dsp.calibration.inputs import find_inputs
from rhophi.simulator.generator import scene_blocks
from rhophi.simulator.replay import PacedSource
from rhophi.simulator.walk import WalkingSource
from rhophi.survey.jobs import site_jobs

LONGEST_RECORDED_S = 600.0  # of a recording, unless the user asks for more
_PATIENCE_S = 15.0  # for a device to start
# A simulated input without its sensor: only the noise of a fair card, 100 dB below full scale.
_UNPLUGGED = {"noise": 0.0, "spikes_per_s": 0.0, "card_noise": 1e-5}

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Excerpt:
    info: StreamInfo
    setup: Setup | None
    sample_count: int  # at most
    blocks: Iterator[Block]

    def feed(self, take: Callable[[Block], object], on_progress: Progress) -> None:
        count = 0
        for block in self.blocks:
            take(block)
            on_progress(block.length, self.sample_count)
            count += block.length
        if not count:
            raise RhophiError(f"{self.info.description} holds no samples; check the recording")


def recorded_excerpt(path: Path, setup: Setup | None, seconds: float) -> Excerpt:
    """From the start of the first station. Raw segments bring their own site file."""
    recordings = open_recordings([path], setup.site.source if setup else SourceSettings())
    if not recordings:
        raise RhophiError(f"{path} holds no samples; check the recording")
    recording = recordings[0]
    setup = setup or recording.stored_setup()
    count = max(1, round(seconds * recording.info.sample_rate_hz))
    return Excerpt(recording.info, setup, count, _first_samples(recording.blocks(), count))


@contextmanager
def excerpt_of(
    setup: Setup, site_folder: Path, path: Path | None, seconds: float, *, driven: Collection[str] = ()
) -> Iterator[Excerpt]:
    """From the recording, or without one from the site's source. For `driven`, see `open_source`."""
    settings = setup.site.source
    if path is None and settings.driver == "file" and settings.path is not None:
        path = site_folder / settings.path
    if path is not None:
        yield recorded_excerpt(path, setup, seconds)
        return
    with closing(open_source(setup, site_folder, driven)) as source:
        logger.info("listening to %s for %g s", source.info.description, seconds)
        count = max(1, round(seconds * source.info.sample_rate_hz))
        stop = threading.Event()
        timer = threading.Timer(2 * seconds + _PATIENCE_S, stop.set)
        timer.start()
        try:
            yield Excerpt(source.info, setup, count, _first_samples(_live_blocks(source, stop), count))
        finally:
            timer.cancel()
            stop.set()


def open_source(setup: Setup, site_folder: Path, driven: Collection[str] = ()) -> Source:
    """`driven` are the channels that get a generator's signal. The simulator plugs that in by itself."""
    source = next(site_jobs(setup, site_folder)).source
    if not driven or not isinstance(source, WalkingSource):
        return source
    scene = source.scene
    if scene.same_signal is None:
        names = [
            scene.channel_names[each.row] for each in find_inputs(setup, source.info) if each.name in driven
        ]
        scene = scene.changed(same_signal="noise", driven=names if len(names) == 1 else None)
        unplugged = {name: each.model_copy(update=_UNPLUGGED) for name, each in scene.channels.items()}
        scene = scene.changed(channels=unplugged)
    # With its device named, such a calibration is refused for any real card.
    return PacedSource(replace(source.info, device=source.info.description), scene_blocks(scene))


def _live_blocks(source: Source, stop: threading.Event) -> Iterator[Block]:
    yield from (block for block in source.blocks(stop) if block.fault != "spliced")
    raise RhophiError(
        source.problem or f"{source.info.description} delivers too few samples; check its cable"
    )


def _first_samples(blocks: Iterator[Block], count: int) -> Iterator[Block]:
    first = None
    for block in blocks:
        first = first or block
        if block.visit != first.visit:
            logger.info("only the first station, %s, is used", first.visit and first.visit.station)
            return
        yield block.between(block.start_index, block.start_index + count)
        count -= block.length
        if count <= 0:
            return
