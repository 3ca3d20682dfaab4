"""A take that its recorder wrote as a file for each track, read side by side."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.stream import Block
from rhophi.drivers.recordings.recording import Recording

# As in ZOOM0001_Tr3, ZOOM0001_Tr1_2-0001, TASCAM_0001S34, take.L and, for a mix of the others, ZOOM0001_TrLR.
_LABEL = re.compile(
    r"(?:(?:^|[ _.-])(?:tr|trk|track|ch|channel|input|mono)[ _-]?|(?<=\d)s(?=\d\d?$))"
    r"(?P<number>\d\d?)(?:_\d)?(?!\d)"
    r"|[ _.-](?:tr)?(?P<side>l|r|lr|l_r|mix)(?=(?:-\d+)?$)",
    re.IGNORECASE,
)
_BARE_NUMBER = re.compile(r"[ _.-](?P<number>\d\d?)$")
_STEREO_PAIRS = ("12", "34", "56", "78")

_log = logging.getLogger(__name__)


class AudioFile(NamedTuple):
    path: Path
    recording: Recording
    stamp_ns: int | None  # the start that the file itself states


class _Track(NamedTuple):
    file: AudioFile
    take: str
    number: int | None  # None for a left or right track, or both


def gather_takes(files: Sequence[AudioFile]) -> list[Recording]:
    """In the order given. Any file that is not one of several tracks stays a recording of its own."""
    takes: dict[object, list[_Track]] = {}
    for index, file in enumerate(files):
        if (track := _as_track(file)) is None:
            takes[index] = [_Track(file, "", None)]
            continue
        # Without time stamps, only equal lengths show that the files began together.
        length = file.recording.sample_count if file.stamp_ns is None else None
        key = file.path.parent, track.take, file.recording.info.sample_rate_hz, file.stamp_ns, length
        takes.setdefault(key, []).append(track)
    return [
        _side_by_side(tracks) if len(tracks) > 1 else tracks[0].file.recording for tracks in takes.values()
    ]


def _as_track(file: AudioFile) -> _Track | None:
    """Names like line_ch1 or line_1 may also be those of stations, so they need other evidence."""
    stem, input_count, is_stamped = file.path.stem, file.recording.info.input_count, file.stamp_ns is not None
    labels = list(_LABEL.finditer(stem)) or list(_BARE_NUMBER.finditer(stem)) * (
        is_stamped and input_count == 1
    )
    if not labels or not (is_stamped or input_count == 1):
        return None
    label = labels[-1]
    digits = label["number"]
    number = (
        None if digits is None else int(digits[0] if input_count == 2 and digits in _STEREO_PAIRS else digits)
    )
    return _Track(file, stem[: label.start()] + stem[label.end() :], number)


def _side_by_side(tracks: Sequence[_Track]) -> Recording:
    numbered = [track for track in tracks if track.number is not None]
    if len({track.number for track in numbered}) < len(numbered):
        raise RhophiError(f"a track of {numbered[0].file.path} is given twice; give each only once")
    for track in tracks:
        if numbered and track.number is None:
            _log.warning("%s is left out, as the recorder's mix of the numbered tracks", track.file.path)
    ordered = sorted(numbered or tracks, key=lambda track: (track.number or 0, track.file.path.stem.lower()))
    parts, names = [each.file.recording for each in ordered], [each.file.path.name for each in ordered]
    description = " + ".join([parts[0].info.description, *names[1:]])
    inputs = [name for name, part in zip(names, parts, strict=True) for _ in range(part.info.input_count)]
    _log.info("the inputs are %s", ", ".join(f"{number} {name}" for number, name in enumerate(inputs, 1)))
    counts = [part.sample_count or 0 for part in parts]
    if min(counts) < max(counts):
        _log.warning("%s ends before the other tracks; using what all hold", names[counts.index(min(counts))])

    def blocks() -> Iterator[Block]:
        for together in zip(*(part.blocks() for part in parts), strict=False):
            length = min(block.length for block in together)
            yield Block(
                together[0].start_index, np.concatenate([each.samples[:, :length] for each in together])
            )
            if any(block.length > length for block in together):  # one has ended
                return

    info = replace(parts[0].info, description=description, input_count=len(inputs))
    name = tracks[0].take or ordered[0].file.path.resolve().parent.name
    return replace(parts[0], name=name, info=info, sample_count=min(counts), blocks=blocks)
