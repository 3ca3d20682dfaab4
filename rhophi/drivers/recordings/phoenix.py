"""Phoenix MTU-5C recordings, in volts at the input: native .bin files and decimated .td_* files."""

import json
import logging
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.position import Position
from rhophi.core.site.source import SourceSettings
from rhophi.core.stream import SensorFacts
from rhophi.drivers.recordings.binary import (
    CHUNK_SAMPLES,
    count_items,
    explain_damage,
    first_bytes,
    gps_to_unix_ns,
    read_samples,
    warn_cut_short,
)
from rhophi.drivers.recordings.facts import ChainFacts
from rhophi.drivers.recordings.pieces import Chunks, Piece, join_pieces
from rhophi.drivers.recordings.places import real_position
from rhophi.drivers.recordings.recording import NoSamplesError, Reader, Recording
from rhophi.formats.response.request import serial_number
from rhophi.formats.text import read_text

_HEADER_BYTES = 128
_SEGMENT_HEADER_BYTES = 32
_NATIVE_TYPE = 1
_FRAME = np.dtype([("samples", np.uint8, (20, 3)), ("footer", "<u4")])
_FRAME_SAMPLES = 20
_COUNTER_RANGE = 1 << 28
_CONVERTER_VOLTS_PER_COUNT = 5 / 2**23
_LONGEST_RECORDING_S = 10**8
# EMpower keeps the layout, as the operator corrected it, in a copy of the receiver's file.
_METADATA_NAMES = ("empower_recmeta.json", "recmeta.json")
_ELECTRIC_BIT = 0x08  # of byte 52, the second of the board's switches
_CHANNELS = {"E1": "ex", "E2": "ey", "H1": "hx", "H2": "hy", "H3": "hz"}

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Content:
    start_s: float  # from the start of the recording
    sample_count: int
    chunks: Callable[[], Chunks]


def _recognises(path: Path) -> bool:
    if path.name in _METADATA_NAMES or path.suffix.lower().startswith(".td_"):
        return True
    mark = first_bytes(path, 7)[2:]
    return path.suffix.lower() == ".bin" and mark in (b"\x80\0MTU", b"\x80\0RXU")


def _open(paths: Sequence[Path], settings: SourceSettings) -> list[Recording]:
    pieces, saturated = [], []
    files, metadata_in = [path for path in paths if path.name not in _METADATA_NAMES], cache(_read_metadata)
    for path in files:
        header = first_bytes(path, _HEADER_BYTES + _SEGMENT_HEADER_BYTES)
        if len(header) <= _HEADER_BYTES and len(paths) > 1:
            _log.warning("%s holds no samples and is left out", path)
            continue
        with explain_damage(path, "Phoenix recording, or its recmeta.json is damaged"):
            metadata = _find_metadata(path, header, metadata_in)
            if metadata.get("calibration", {}).get("type", "none") != "none":
                continue  # the receiver's own test signal
            pieces.append(_piece(path, header, metadata))
        if any(header[101:103]):
            saturated.append(pieces[-1].channel)
    if not pieces:
        raise NoSamplesError(f"{paths[0]} holds no samples of a station; give the .td_* or .bin files")
    for channel in sorted(set(saturated)):
        _log.warning("the receiver marked %s as saturated in %d files", channel, saturated.count(channel))
    return join_pieces(pieces)


def _piece(path: Path, header: bytes, metadata: Any) -> Piece:
    file_type, header_bytes, serial, start_s, channel_id = struct.unpack_from("<BxH8x8sIB", header)
    sequence, file_period_s = struct.unpack_from("<IH", header, 25)
    rate_base, rate_exponent = struct.unpack_from("<Hb", header, 59)
    if header_bytes != _HEADER_BYTES:
        raise ValueError("its header makes no sense")
    rate_hz = rate_base * 10.0**rate_exponent
    # Read as a time, a sample in volts lies far outside the recording.
    first_word = int.from_bytes(header[_HEADER_BYTES : _HEADER_BYTES + 4], "little")
    if file_type == _NATIVE_TYPE:
        content = _native(path, header, rate_hz, file_period_s)
    elif 0 <= first_word - start_s < _LONGEST_RECORDING_S:
        content = _segmented(path, start_s, rate_hz)
    else:
        count = count_items(path, _HEADER_BYTES, 4)
        chunks = partial(read_samples, path, _HEADER_BYTES, "<f4", count)
        # The first file lacks the second in which the decimation filters settle.
        content = _Content(max((sequence - 1) * file_period_s, 1), count, chunks)
    serial_text = serial.strip(b"\0 ").decode("ascii")
    channel, sensor, chain = _describe_channel(metadata, channel_id)
    position = _position(metadata, header)
    return Piece(
        file_name=str(path),
        station=str(metadata.get("layout", {}).get("Station_Name") or f"MTU {serial_text}"),
        channel=channel,
        sample_rate_hz=rate_hz,
        start_ns=gps_to_unix_ns(start_s) + round(content.start_s * 1e9),
        sample_count=content.sample_count,
        chunks=content.chunks,
        unit="V",
        logger_id=f"{serial_text} {start_s} {file_type}",
        device=f"MTU ({serial_text})",
        position=position,
        # One sine on both kinds of input comes out 180 degrees apart, which no calibration file shows.
        sensor=replace(sensor, reversed_input=not header[52] & _ELECTRIC_BIT),
        chain=replace(chain, receiver_serial=serial_number(serial_text)),
        declination_deg=float(metadata.get("layout", {}).get("Declination", 0)) or None,
        gps_timed=True,
        remark=f"dipole {sensor.dipole_m:g} m" if sensor.dipole_m else "",
    )


def _read_metadata(path: Path) -> Any:
    if not path.is_file():
        return None
    try:
        return dict(json.loads(read_text(path, "description of a Phoenix recording")))
    except (ValueError, TypeError, RecursionError) as error:
        raise RhophiError(f"{path} is damaged ({error}); copy it again, or move it away") from error


def _find_metadata(path: Path, header: bytes, metadata_in: Callable[[Path], Any]) -> Any:
    """The receiver writes it one folder above the channels' files."""
    (start_s,) = struct.unpack_from("<I", header, 20)
    for folder in path.resolve().parents[:2]:
        found = list(filter(None, (metadata_in(folder / name) for name in _METADATA_NAMES)))
        if any(float(each.get("start", start_s)) == start_s for each in found):  # EMpower may trim the times
            return found[0]
    return {}


def _position(metadata: Any, header: bytes) -> Position:
    layout, timing = metadata.get("layout", {}), metadata.get("timing", {})
    longitude_deg, latitude_deg, elevation_m = struct.unpack_from("<3f", header, 71)
    stated = (
        Position(*(float(layout.get(key, 0)) for key in ("lat", "lon", "elev"))),
        Position(*(float(timing.get(key, 0)) for key in ("gps_lat", "gps_lon", "gps_alt"))),
    )
    return next(filter(real_position, stated), Position(latitude_deg, longitude_deg, elevation_m))


def _describe_channel(metadata: Any, channel_id: int) -> tuple[str, SensorFacts, ChainFacts]:
    tags = {entry["idx"]: entry["tag"] for entry in metadata.get("channel_map", {}).get("mapping", [])}
    if channel_id not in tags:
        return f"channel_{channel_id}", SensorFacts(), ChainFacts()
    tag, layout = tags[channel_id], metadata.get("layout", {})
    name = _CHANNELS.get(tag, tag.lower())
    setup: Any = next((each for each in metadata["chconfig"]["chans"] if each["tag"] == tag), {})
    halves_m = [
        float(layout.get(f"Pot_Dist_{tag}_{side}", setup.get(key, 0)))
        for side, key in (("Pos", "length1"), ("Neg", "length2"))
    ]
    x_deg = layout.get("E_Azimuth" if name[0] == "e" else "H1_Azimuth")
    sensor = SensorFacts(
        dipole_m=sum(halves_m) or None,
        azimuth_deg=float(x_deg) + 90 * (name[1] == "y") if x_deg is not None and name[-1] in "xy" else None,
        coil_serial=serial_number(str(layout.get(f"{tag}_Serial") or setup.get("serial")).removesuffix(".0")),
    )
    chain = ChainFacts(
        invert=bool(setup.get("polInv")),
        coil_model=str(setup.get("type_name", "")),
        receiver_input=tag,
        low_pass_hz=float(setup["lp"]) if 0 < float(setup.get("lp", 0)) < 1e9 else None,
        doubt="sensors at right angles, though the layout is another"
        if float(layout.get("Layout_Type", 0))
        else "",
    )
    return name, sensor, chain


def _segmented(path: Path, recording_start_s: int, rate_hz: float) -> _Content:
    """Bursts of samples, each after a header with its time and length."""
    segments, size, offset = [], path.stat().st_size, _HEADER_BYTES
    with path.open("rb") as file:
        while offset + _SEGMENT_HEADER_BYTES <= size:
            file.seek(offset)
            time_s, count = struct.unpack("<II", file.read(8))
            if not 0 <= time_s - recording_start_s < _LONGEST_RECORDING_S:
                break
            offset += _SEGMENT_HEADER_BYTES
            segments.append((time_s - recording_start_s, offset, min(count, (size - offset) // 4)))
            offset += 4 * count
    if offset != size:
        warn_cut_short(path)
    first_s = segments[0][0]

    def chunks() -> Chunks:
        for time_s, offset, count in segments:
            for index, samples in read_samples(path, offset, "<f4", count):
                yield round((time_s - first_s) * rate_hz) + index, samples

    return _Content(first_s, sum(count for _, _, count in segments), chunks)


def _native(path: Path, header: bytes, rate_hz: float, file_period_s: int) -> _Content:
    """Frames of 24-bit samples, each with a counter that shows lost frames."""
    frame_count = count_items(path, _HEADER_BYTES, _FRAME.itemsize)
    first_counter = int(np.fromfile(path, _FRAME, 1, offset=_HEADER_BYTES)["footer"][0]) % _COUNTER_RANGE
    (rollovers,) = struct.unpack_from("<H", header, 69)
    volts_per_count = _CONVERTER_VOLTS_PER_COUNT / _total_gain(header)

    def chunks() -> Chunks:
        with path.open("rb") as file:
            file.seek(_HEADER_BYTES)
            while len(frames := np.fromfile(file, _FRAME, CHUNK_SAMPLES // _FRAME_SAMPLES)):
                starts = (frames["footer"].astype(np.int64) - first_counter) % _COUNTER_RANGE * _FRAME_SAMPLES
                words = np.pad(frames["samples"], ((0, 0), (0, 0), (0, 1))).view(">i4")[..., 0]
                breaks = np.flatnonzero(np.diff(starts) != _FRAME_SAMPLES) + 1
                for first, last in pairwise([0, *breaks.tolist(), len(frames)]):
                    if starts[first] <= 2 * file_period_s * rate_hz:  # or the counter is garbage
                        yield int(starts[first]), (words[first:last].ravel() >> 8) * volts_per_count

    start_s = (rollovers * _COUNTER_RANGE + first_counter) * _FRAME_SAMPLES / rate_hz
    return _Content(start_s, frame_count * _FRAME_SAMPLES, chunks)


def _total_gain(header: bytes) -> float:
    """From the input to the converter, by the channel board's model and switches."""
    board, switches = header[31:39].decode("ascii"), header[51:59]
    is_early = board.startswith(("BCM01", "BCM03", "BCM05-A"))
    gain: float = ((1, 4, 16, 32) if is_early else (1, 4, 6, 8))[switches[0] >> 2 & 3]
    if not switches[1] & _ELECTRIC_BIT:  # a magnetic input
        return gain if switches[1] & 0x01 else gain / 2
    if switches[0] & 0x10:  # the preamplifier
        gain *= 4 if is_early and board[6] != "L" else 8
    if switches[4] & 0x01:  # the attenuator
        gain *= 0.1 if is_early else 523 / 5223
    return gain / 2


PHOENIX = Reader("Phoenix MTU-5C", _recognises, _open, is_logger=True)
