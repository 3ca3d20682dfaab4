"""Zonge ZEN recordings (Z3D): a file for each channel. E is in mV/km and H in mV."""

import logging
import math
import re
import struct
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.position import Position
from rhophi.core.stream import SensorFacts
from rhophi.core.units import METRES_PER_UNIT
from rhophi.drivers.recordings.binary import explain_damage, first_bytes, gps_to_unix_ns, warn_cut_short
from rhophi.drivers.recordings.facts import ChainFacts
from rhophi.drivers.recordings.pieces import Chunks, Piece, joined
from rhophi.drivers.recordings.recording import Reader
from rhophi.formats.response.request import serial_number

_STAMP_MARK = struct.pack("<II", 0x7FFFFFFF, 0x80000000)
_STAMP_BYTES = 64
_TICKS_PER_SECOND = 1024
_WEEK_S = 604_800
_GPS_EPOCH_S = 315_964_800
_SYNCHRONISING_SECONDS = 2  # the converter restarts within them
_MV_PER_COUNT = 1000 * 2.048 / 2**31
_READ_BYTES = 1 << 18
_SETTING = re.compile(r"([A-Za-z][\w./ ]*?) *[=,] *([^|\n\0]*)")

_log = logging.getLogger(__name__)


def _pieces(path: Path) -> list[Piece]:
    with explain_damage(path, "Zonge Z3D recording"):
        return [_piece(path)]


def _piece(path: Path) -> Piece:
    header = first_bytes(path, _READ_BYTES).partition(_STAMP_MARK)[0].decode("latin-1")
    about = {key.lower(): value.strip() for key, value in _SETTING.findall(header[:65536])}
    rate_hz, channel = int(about["a/d rate"]), about["ch.cmp"].lower()
    opening = [time_s for time_s, _ in islice(_seconds(path), _SYNCHRONISING_SECONDS + 1)]
    if len(opening) <= _SYNCHRONISING_SECONDS:
        raise RhophiError(f"{path} holds no whole second with a GPS stamp; leave it out")
    week_start_s = _GPS_EPOCH_S + int(about["gpsweek"]) * _WEEK_S
    start_s = week_start_s + opening[0] + (opening[-1] - opening[0]) % _WEEK_S
    dipole_m = float(about.get("ch.length") or 0) * METRES_PER_UNIT[about.get("unit.length", "m").lower()]
    dipole_km = dipole_m / 1000
    has_dipole = channel[0] == "e" and 0 < dipole_km < math.inf
    factor = _MV_PER_COUNT / dipole_km if has_dipole else _MV_PER_COUNT
    gain = float(about.get("a/d gain", 1))
    if not 0 < gain < math.inf:
        raise ValueError("its gain makes no sense")
    if gain != 1:
        _log.warning(
            "%s was recorded with an A/D gain of %g, which a scale in a site file must allow for", path, gain
        )
    # Bit 0 of the mask is channel 1. The attenuator's factor is not in the file.
    is_attenuated = (
        int(about.get("attenchannelsmask") or "0", 16) >> max(int(about.get("channel", 1)) - 1, 0) & 1
    )
    angles_deg = (math.degrees(float(about.get(key) or 0)) for key in ("lat", "long"))
    position = Position(*angles_deg)._replace(elevation_m=float(about["alt"]) if about.get("alt") else None)
    number = about.get("rx.stn") or about.get("rx.xyz0", "").partition(":")[0]
    second_count = (path.stat().st_size - len(header)) // (4 * rate_hz + _STAMP_BYTES)
    return Piece(
        file_name=str(path),
        station=about.get("line.name", "") + number or f"ZEN {about['box number']}",
        channel=channel,
        sample_rate_hz=rate_hz,
        start_ns=gps_to_unix_ns(start_s),
        sample_count=max(second_count - _SYNCHRONISING_SECONDS, 0) * rate_hz,
        chunks=lambda: _chunks(path, rate_hz, opening[-1], factor),
        unit="mV/km" if has_dipole else "mV",
        logger_id=about["box number"],
        device=f"ZEN ({about['box number']})",
        position=position,
        chain=ChainFacts(
            gain=gain, divided_by_m=dipole_m if has_dipole else None, lacks="its attenuator" * is_attenuated
        ),
        gps_timed=True,
        sensor=SensorFacts(
            azimuth_deg=float(about["ch.azimuth"]) if about.get("ch.azimuth") else None,
            coil_serial=serial_number(about.get("ch.number")) if channel[0] == "h" else None,
        ),
        remark=f"coil {about['ch.number']}" if channel[0] == "h" and "ch.number" in about else "",
    )


def _seconds(path: Path) -> Iterator[tuple[int, bytes]]:
    """Each GPS stamp's second of the week, with the bytes up to the next stamp."""

    def unpack(part: bytes) -> tuple[int, bytes]:
        ticks = int.from_bytes(part[:4], "little")
        return round(ticks / _TICKS_PER_SECOND), part[_STAMP_BYTES - len(_STAMP_MARK) :]

    rest, to_skip = b"", 1  # the text header
    with path.open("rb") as file:
        while more := file.read(_READ_BYTES):
            *parts, rest = (rest + more).split(_STAMP_MARK)
            yield from map(unpack, parts[to_skip:])
            to_skip = 0 if parts else to_skip
            rest = rest if len(rest) <= _READ_BYTES else rest[:_READ_BYTES] + rest[-len(_STAMP_MARK) :]
    if not to_skip and len(rest) >= _STAMP_BYTES:
        yield unpack(rest)


def _chunks(path: Path, rate_hz: int, first_s: int, factor: float) -> Chunks:
    """A second with too few or too many samples cannot be timed, and becomes a gap."""
    elapsed_s, previous_s, bad_count = 0, first_s, 0
    short = None
    for time_s, content in islice(_seconds(path), _SYNCHRONISING_SECONDS, None):
        step_s = (time_s - previous_s + _WEEK_S // 2) % _WEEK_S - _WEEK_S // 2
        elapsed_s, previous_s = elapsed_s + step_s, time_s
        counts = np.frombuffer(content, "<i4", len(content) // 4)
        bad_count += short is not None
        short = None
        if step_s not in (0, 1) or len(counts) > rate_hz or not counts.any():
            bad_count += 1
        elif len(counts) < rate_hz:
            short = elapsed_s * rate_hz, np.trim_zeros(counts, "b") * factor
        else:
            yield elapsed_s * rate_hz, counts * factor
    if bad_count:
        _log.warning("%s: %d seconds with lost samples or a jump in time are gaps", path, bad_count)
    if short is not None:
        warn_cut_short(path)
        yield short


ZONGE = Reader("Zonge Z3D", lambda path: path.suffix.lower() == ".z3d", joined(_pieces), is_logger=True)
