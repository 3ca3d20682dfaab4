"""What every reader of recordings gives, and the steps that readers share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.marks import Marks
from rhophi.core.plain_text import plain_line
from rhophi.core.site import Setup, SiteFiles
from rhophi.core.site.source import SourceSettings
from rhophi.core.stream import Block, StreamInfo, Visit
from rhophi.drivers.recordings.facts import HeaderFacts
from rhophi.formats.site_file import restore_site


class NoSamplesError(RhophiError):
    """The files only describe a recording."""


@dataclass(frozen=True)
class Recording:
    """One stream on disk, which may lie in several files."""

    name: str  # the station's name, unless the blocks or the site file give one
    info: StreamInfo
    sample_count: int | None  # for the progress bar; None if only reading it all would tell
    blocks: Callable[[], Iterator[Block]]  # reads from the start, in bounded memory
    site_files: SiteFiles | None = None  # the site file that it was recorded with
    # Like `blocks`, but it may skip those that end before a Unix time in ns.
    blocks_since: Callable[[int], Iterator[Block]] | None = None
    facts: HeaderFacts | None = None  # of a logger, whose headers stand in for a site file
    time_error_s: float | None = None  # of the start that its files state; None if they state none
    marks: Mapping[int, Marks] = field(default_factory=dict)  # by the visit's number; 0 for no visit

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", plain_line(self.name))  # a file's or a header's may hold anything

    def marks_of(self, visit: Visit | None) -> Marks:
        return self.marks.get(visit.number if visit else 0, Marks())

    def stored_setup(self) -> Setup | None:
        return restore_site(self.site_files) if self.site_files else None


Opener: TypeAlias = Callable[[Sequence[Path], SourceSettings], list[Recording]]


@dataclass(frozen=True)
class Reader:
    """One file format. `open` gets all its files at once and decides which belong together."""

    format_name: str
    recognises: Callable[[Path], bool]
    open: Opener
    is_logger: bool = False  # its recordings have `facts`, and its files are looked for in a folder


def total_samples(recordings: Sequence[Recording]) -> int | None:
    counts = [recording.sample_count for recording in recordings]
    return None if None in counts else sum(filter(None, counts))


def one_by_one(open_file: Callable[[Path, SourceSettings], Recording]) -> Opener:
    """For a format in which each file is a whole recording."""
    return lambda paths, settings: [open_file(path, settings) for path in paths]


def finite_runs(start_index: int, samples: Floats) -> Iterator[Block]:
    """The stretches of inputs x samples in which every input has a number. The rest are gaps."""
    is_whole = np.isfinite(samples).all(axis=0)
    edges = np.flatnonzero(np.diff(is_whole, prepend=False, append=False))
    for start, end in edges.reshape(-1, 2).tolist():
        yield Block(start_index + start, samples[:, start:end])
