"""Files that each hold a stretch of one channel, joined into streams by their times."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.limits import MAX_SAMPLE_RATE_HZ, MIN_SAMPLE_RATE_HZ, TIMES_NS
from rhophi.core.position import Position
from rhophi.core.site.channels import CHANNEL_NAMES
from rhophi.core.stream import Block, SensorFacts, StreamInfo
from rhophi.drivers.recordings.facts import ChainFacts, HeaderFacts
from rhophi.drivers.recordings.places import real_position, split_by_place, told_apart
from rhophi.drivers.recordings.recording import Opener, Recording, finite_runs

Chunks: TypeAlias = Iterator[tuple[int, Floats]]  # a sample index, and the samples from there on

_MAX_SKEW_SAMPLES = 0.01  # 1.8 degrees at the Nyquist frequency
_FIELD_UNITS = ("mV/km", "nT")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Piece:
    """What one file holds of one channel."""

    file_name: str
    station: str
    channel: str
    sample_rate_hz: float
    start_ns: int
    sample_count: int
    chunks: Callable[[], Chunks]  # indexes count from start_ns
    unit: str
    logger_id: str = ""  # keeps loggers apart that were given one station name
    device: str = ""  # its model and serial number
    position: Position | None = None
    sensor: SensorFacts = field(default_factory=SensorFacts)
    remark: str = ""  # what else the site file has to match
    chain: ChainFacts = field(default_factory=ChainFacts)
    declination_deg: float | None = None  # only where the azimuth counts from magnetic north
    gps_timed: bool = False

    @property
    def end_ns(self) -> int:
        """Too early if the file has gaps."""
        return self.start_ns + round((self.sample_count - 1) / self.sample_rate_hz * 1e9)


def joined(pieces_of: Callable[[Path], Iterable[Piece]]) -> Opener:
    """For a format in which each file can be read by itself."""
    return lambda paths, _: join_pieces(piece for path in paths for piece in pieces_of(path))


def join_pieces(pieces: Iterable[Piece]) -> list[Recording]:
    """One recording for each station, logger, sample rate and arrangement of the sensors."""
    stations: dict[str, list[Piece]] = {}
    for piece in sorted(pieces, key=lambda each: each.start_ns):
        is_possible = MIN_SAMPLE_RATE_HZ <= piece.sample_rate_hz <= MAX_SAMPLE_RATE_HZ
        if not (is_possible and piece.start_ns in TIMES_NS):
            raise RhophiError(f"{piece.file_name} states an impossible sample rate or time; copy it again")
        stations.setdefault(piece.station, []).append(piece)
    recordings = []
    for station, own in stations.items():
        places = split_by_place(_runs(own), _position_of, lambda run: run[0].logger_id)
        for name, runs in zip(told_apart([station] * len(places)), places, strict=True):
            recordings += [_join(name, stream) for stream in _streams(runs)]
    return recordings


def _runs(pieces: Sequence[Piece]) -> list[list[Piece]]:
    """The files that one logger wrote at one rate at the same time."""
    runs: list[list[Piece]] = []
    latest: dict[tuple[str, float], tuple[list[Piece], int]] = {}
    for piece in pieces:
        run, end_ns = latest.get((piece.logger_id, piece.sample_rate_hz), ([], piece.start_ns))
        if not run or piece.start_ns > end_ns:
            runs.append(run := [])
        run.append(piece)
        latest[piece.logger_id, piece.sample_rate_hz] = run, max(end_ns, piece.end_ns, piece.start_ns)
    return runs


def _position_of(run: Sequence[Piece]) -> Position | None:
    return next(filter(None, (real_position(piece.position) for piece in run)), None)


def _streams(runs: Sequence[Sequence[Piece]]) -> list[list[Piece]]:
    """Runs are joined unless a sensor was changed between them, since a stream has one calibration."""
    streams: list[list[Piece]] = []
    latest: dict[tuple[str, float], tuple[list[Piece], dict[str, object]]] = {}
    for run in runs:
        key, rig = (run[0].logger_id, run[0].sample_rate_hz), {piece.channel: _rig_of(piece) for piece in run}
        stream, earlier = latest.get(key, ([], {}))
        if not stream or any(earlier.get(channel, own) != own for channel, own in rig.items()):
            streams.append(stream := [])
            earlier = {}
        stream += run
        latest[key] = stream, earlier | rig
    return streams


def _rig_of(piece: Piece) -> object:
    """What its calibration depends on."""
    table = piece.chain.response and piece.chain.response.values.tobytes()
    chain = replace(piece.chain, response=None, response_file=None, divided_by_m=None)
    return repr((piece.sensor, chain, piece.declination_deg)), table


def _join(name: str, pieces: Sequence[Piece]) -> Recording:
    found = {piece.channel for piece in pieces}
    names = [*(known for known in CHANNEL_NAMES if known in found), *sorted(found - set(CHANNEL_NAMES))]
    channels = [[piece for piece in pieces if piece.channel == each] for each in names]
    rate_hz = pieces[0].sample_rate_hz
    info = StreamInfo(
        description=f"the {rate_hz:g} Hz recording {name}",
        sample_rate_hz=rate_hz,
        input_count=len(names),
        anchor_ns=max(channel[0].start_ns for channel in channels),
        field_units=all(_is_field(piece) for piece in pieces if piece.channel in CHANNEL_NAMES),
        input_names=tuple(names),
        input_units=tuple(channel[0].unit for channel in channels),
        gps_timed=all(piece.gps_timed for piece in pieces),
        device=pieces[0].device,
        input_sensors=tuple(channel[0].sensor for channel in channels),
    )
    _check_timing(pieces, info)
    _report_channels(channels, info)
    sample_count = min(sum(piece.sample_count for piece in channel) for channel in channels)
    facts = HeaderFacts(
        {channel[0].channel: _chain_of(channel) for channel in channels},
        _position_of(pieces),
        pieces[0].declination_deg,
    )
    return Recording(name, info, sample_count, lambda: _blocks(channels, info), facts=facts, time_error_s=0.0)


def _chain_of(channel: Sequence[Piece]) -> ChainFacts:
    first = channel[0]
    if all(_rig_of(piece) == _rig_of(first) for piece in channel):
        return first.chain
    return replace(
        first.chain, doubt=f"the sensor of {first.file_name} throughout, though later files differ"
    )


def _is_field(piece: Piece) -> bool:
    return piece.unit in _FIELD_UNITS and not piece.chain.lacks


def _exact_index(piece: Piece, info: StreamInfo) -> float:
    return (piece.start_ns - info.anchor_ns) / 1e9 * info.sample_rate_hz


def _check_timing(pieces: Sequence[Piece], info: StreamInfo) -> None:
    latest: dict[str, Piece] = {}
    for piece in pieces:
        start = _exact_index(piece, info)
        for other in latest.values():
            other_start = _exact_index(other, info)
            skew = abs((start - round(start)) - (other_start - round(other_start)))
            is_same_channel = other.channel == piece.channel
            if is_same_channel and (round(start) == round(other_start) or other.unit != piece.unit):
                raise RhophiError(
                    f"{other.file_name} and {piece.file_name} both hold {piece.channel}, "
                    "for the same time or in different units; give only one of them"
                )
            overlaps = start < other_start + other.sample_count - 1
            if not is_same_channel and overlaps and skew > _MAX_SKEW_SAMPLES:
                raise RhophiError(
                    f"{other.file_name} and {piece.file_name} were sampled {skew:.2f} of a sample apart, "
                    "which turns the phase; resample them to common times"
                )
        latest[piece.channel] = piece


def _report_channels(channels: Sequence[Sequence[Piece]], info: StreamInfo) -> None:
    inputs = []
    for number, channel in enumerate(channels, 1):
        name, remarks = channel[0].channel, sorted({piece.remark for piece in channel} - {""})
        inputs.append(f"{number} {name} in {channel[0].unit}" + "".join(f" ({each})" for each in remarks))
        about = f"{info.description}: {name}"
        if len(remarks) > 1:
            _log.warning("%s changes between files (%s); process them apart", about, "; ".join(remarks))
        if len({f"{piece.sensor.azimuth_deg or 0:.0f}" for piece in channel}) > 1:
            _log.warning("%s changes its azimuth between files; process them apart", about)
    _log.info("%s has the inputs %s", info.description, ", ".join(inputs))


def _channel_chunks(pieces: Sequence[Piece], info: StreamInfo) -> Chunks:
    """Rising indexes: where files overlap, the earlier one counts."""
    end = -math.inf
    for piece in pieces:
        start, overlap = round(_exact_index(piece, info)), 0
        for offset, samples in piece.chunks():
            repeated = int(min(max(end - start - offset, 0), len(samples)))
            overlap += repeated
            if repeated < len(samples):
                yield start + offset + repeated, samples[repeated:]
                end = start + offset + len(samples)
        if overlap:
            _log.warning("%s repeats the times of %d samples; they are left out", piece.file_name, overlap)


def _common_spans(sources: Sequence[Chunks]) -> Iterator[Block]:
    heads: list[tuple[int, Floats]] = [(0, np.empty(0))] * len(sources)
    position = 0
    while True:
        for row, source in enumerate(sources):
            while heads[row][0] + len(heads[row][1]) <= position:
                if (head := next(source, None)) is None:
                    return
                heads[row] = head
        start = max(position, *(index for index, _ in heads))
        end = min(index + len(samples) for index, samples in heads)
        if start < end:
            yield from finite_runs(start, np.stack([each[start - at : end - at] for at, each in heads]))
        position = max(start, end)


def _blocks(channels: Sequence[Sequence[Piece]], info: StreamInfo) -> Iterator[Block]:
    used = 0
    for block in _common_spans([_channel_chunks(channel, info) for channel in channels]):
        used += block.length
        yield block
    if not used:
        raise RhophiError(
            f"{info.description} has no time that all of {', '.join(info.input_names)} cover; "
            "give the files of one measurement"
        )
    longest = max(sum(piece.sample_count for piece in channel) for channel in channels)
    if used < 0.9 * longest:
        _log.warning(
            "%s: all channels together cover only %.0f %% of it", info.description, 100 * used / longest
        )
