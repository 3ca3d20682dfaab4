"""Metronix ADU recordings, ats and atss: a file for each channel. E is in mV/km and H in mV."""

import json
import logging
import math
import re
import struct
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.position import Position
from rhophi.core.site.source import SourceSettings
from rhophi.core.stream import SensorFacts, to_unix_ns
from rhophi.drivers.recordings.binary import count_items, explain_damage, first_bytes, read_samples
from rhophi.drivers.recordings.facts import ChainFacts
from rhophi.drivers.recordings.masks import read_mask, without_masked
from rhophi.drivers.recordings.pieces import Piece, join_pieces
from rhophi.drivers.recordings.recording import NoSamplesError, Reader, Recording
from rhophi.formats.response.request import serial_number
from rhophi.formats.text import read_text

_ATS_HEADER_BYTES = 1024
_SLICED_VERSION = 1080
_FIRST_64_BIT_VERSION = 81
_MILLISECONDS_PER_DEGREE = 3_600_000
_ATSS_NAME = re.compile(
    r"(?P<serial>\d+)_.*_T(?P<channel>[a-z]{2})_(?P<number>\d+(\.\d+)?)(?P<unit>s|hz)", re.IGNORECASE
)
_RUN_FOLDER = re.compile(r"(meas|run)_", re.IGNORECASE)

_log = logging.getLogger(__name__)


def _recognises(path: Path) -> bool:
    """The files that describe a run are taken along, so that a whole folder can be given."""
    suffix = path.suffix.lower()
    return (
        suffix in (".ats", ".atss", ".atm", ".atmm")
        or (suffix == ".json" and path.with_suffix(".atss").exists())
        or (suffix == ".xml" and any(path.parent.glob("*.ats")))
    )


def _open(paths: Sequence[Path], settings: SourceSettings) -> list[Recording]:
    pieces: dict[Path, Piece] = {}
    for path in paths:
        suffix = path.suffix.lower()
        if suffix in (".ats", ".atss"):
            with explain_damage(path, f"Metronix {suffix[1:]} recording"):
                pieces[path] = _ats_piece(path) if suffix == ".ats" else _atss_piece(path)
    if not pieces:
        raise NoSamplesError(f"{paths[0]} only describes a recording; give the .ats or .atss files")
    return join_pieces(_named(_without_converted(pieces)))


def _without_converted(pieces: Mapping[Path, Piece]) -> dict[Path, Piece]:
    """A recording that is there in both formats is read from atss, which holds its coil's table."""

    def identity(piece: Piece) -> object:
        return piece.logger_id, piece.channel, piece.start_ns, piece.sample_count

    newer = {identity(piece) for path, piece in pieces.items() if path.suffix.lower() == ".atss"}
    kept = {
        path: piece
        for path, piece in pieces.items()
        if path.suffix.lower() == ".atss" or identity(piece) not in newer
    }
    if len(kept) < len(pieces):
        _log.info("%d ats files are there as atss too, and only those are read", len(pieces) - len(kept))
    return kept


def _named(pieces: Mapping[Path, Piece]) -> list[Piece]:
    """Where the header names no site, the folders SITE/meas_* or SITE/run_* tell several apart."""
    folders = {path: path.resolve().parent for path, piece in pieces.items() if not piece.station}
    sites = {
        path: (each.parent if _RUN_FOLDER.match(each.name) else each).name for path, each in folders.items()
    }
    if len(set(sites.values())) == 1:
        sites = {}
    return [
        replace(piece, station=piece.station or sites.get(path) or f"ADU {piece.logger_id}")
        for path, piece in pieces.items()
    ]


def _describe_coil(channel: str, sensor: object, serial: object, chopper: object) -> str:
    return f"{sensor} no. {serial}, chopper {'on' if chopper else 'off'}" if channel[0] == "h" else ""


def _sensor(channel: str, azimuth_deg: float | None, serial: object, chopper: object) -> SensorFacts:
    if channel[0] != "h":
        return SensorFacts(azimuth_deg=azimuth_deg)
    is_on = None if chopper is None else bool(chopper)
    return SensorFacts(azimuth_deg=azimuth_deg, coil_serial=serial_number(serial), chopper=is_on)


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].decode(errors="replace").strip()


def _ats_piece(path: Path) -> Piece:
    header = first_bytes(path, _ATS_HEADER_BYTES)
    header_bytes, version, stated_count, rate_hz, start_s, mv_per_count = struct.unpack_from(
        "<HhIfId", header
    )
    serial, chopper, channel_bytes, sensor, sensor_serial = struct.unpack_from("<H3xB2s6sh", header, 0x20)
    x1_m, y1_m, z1_m, x2_m, y2_m, z2_m = struct.unpack_from("<6f", header, 0x30)
    (angle_deg,) = struct.unpack_from("<f", header, 0x4C)
    latitude_ms, longitude_ms, elevation_cm = struct.unpack_from("<3i", header, 0x60)
    (site,) = struct.unpack_from("112s", header, 0x150)
    channel = channel_bytes.decode("ascii").lower()
    if header_bytes < _ATS_HEADER_BYTES or not channel.isalpha() or not 0 < abs(mv_per_count) < math.inf:
        raise ValueError("its header makes no sense")
    if version == _SLICED_VERSION:
        raise RhophiError(f"{path} is a sliced ats file, which rhophi does not read; export it unsliced")
    item_bytes = 8 if version >= _FIRST_64_BIT_VERSION and header[0xAA] == 1 else 4
    if stated_count == 2**32 - 1:
        (stated_count,) = struct.unpack_from("<Q", header, 0xF0)
    count = count_items(path, header_bytes, item_bytes, stated_count)
    dipole_km = math.dist((x1_m, y1_m, z1_m), (x2_m, y2_m, z2_m)) / 1000
    has_ends = 0 < dipole_km < math.inf
    has_dipole = channel[0] == "e" and has_ends
    azimuth_deg = math.degrees(math.atan2(y2_m - y1_m, x2_m - x1_m)) if has_ends else angle_deg
    position = Position(*(each / _MILLISECONDS_PER_DEGREE for each in (latitude_ms, longitude_ms)))
    mask = read_mask(path, count)
    factor = mv_per_count / dipole_km if has_dipole else mv_per_count
    return Piece(
        file_name=str(path),
        station=_text(site),
        channel=channel,
        sample_rate_hz=rate_hz,
        start_ns=start_s * 10**9,
        sample_count=count,
        chunks=lambda: without_masked(
            read_samples(path, header_bytes, f"<i{item_bytes}", count, factor), mask
        ),
        unit="mV/km" if has_dipole else "mV",
        logger_id=str(serial),
        device=f"ADU ({serial})",
        position=position._replace(elevation_m=elevation_cm / 100),
        chain=ChainFacts(divided_by_m=1000 * dipole_km if has_dipole else None, coil_model=_text(sensor)),
        gps_timed=any(position),
        sensor=_sensor(channel, azimuth_deg, sensor_serial, chopper),
        remark=_describe_coil(channel, _text(sensor), sensor_serial, chopper),
    )


def _atss_piece(path: Path) -> Piece:
    named = _ATSS_NAME.fullmatch(path.stem)
    if named is None:
        raise RhophiError(
            f"only its name tells the channel and the sample rate of {path}; "
            "give it back a name like 084_ADU-07_C000_R001_TEx_2s.atss"
        )
    about = json.loads(read_text(path.with_suffix(".json"), "description of an atss recording"))
    start = datetime.fromisoformat(about.get("datetime") or f"{about['date']}T{about['time']}")
    channel, number = named["channel"].lower(), float(named["number"])
    coil = about.get("sensor_calibration", {})
    count, azimuth_deg = count_items(path, 0, 8), about.get("azimuth", about.get("angle"))
    azimuth_deg = None if azimuth_deg is None else float(azimuth_deg)
    mask, elevation_m = read_mask(path, count), float(about["elevation"]) if "elevation" in about else None
    position = Position(float(about.get("latitude", 0)), float(about.get("longitude", 0)), elevation_m)
    chain = ChainFacts(
        invert=channel == "hz" and float(about.get("tilt", 0)) < -45,
        coil_model=str(coil.get("sensor", "")),
        response_file=path.with_suffix(".json") if channel[0] in "hr" and coil.get("f") else None,
    )
    return Piece(
        file_name=str(path),
        station=str(about.get("site") or ""),
        channel=channel,
        sample_rate_hz=1 / number if named["unit"].lower() == "s" else number,
        start_ns=to_unix_ns(start) + round(float(about.get("fracs", 0)) * 1e9),
        sample_count=count,
        chunks=lambda: without_masked(read_samples(path, 0, "<f8", count), mask),
        unit=str(about["units"]),
        logger_id=str(int(named["serial"])),
        device=f"ADU ({int(named['serial'])})",
        position=position,
        chain=chain,
        gps_timed=any(position[:2]),
        sensor=_sensor(channel, azimuth_deg, coil.get("serial"), coil.get("chopper")),
        remark=_describe_coil(channel, coil.get("sensor"), coil.get("serial"), coil.get("chopper")),
    )


METRONIX = Reader("Metronix ats and atss", _recognises, _open, is_logger=True)
