"""Phoenix MTU-5A .TSn files with their .TBL, through mt-io. E is in volts, and H in mV at the coil."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.position import Position
from rhophi.core.site.source import SourceSettings
from rhophi.core.stream import SensorFacts
from rhophi.drivers.recordings.binary import CHUNK_SAMPLES, count_items, explain_damage, first_bytes
from rhophi.drivers.recordings.facts import ChainFacts
from rhophi.drivers.recordings.mt_io import mt_io_reading
from rhophi.drivers.recordings.pieces import Chunks, Piece, join_pieces
from rhophi.drivers.recordings.recording import Reader, Recording
from rhophi.formats.response.request import serial_number

_SERIES_SUFFIXES = (".ts2", ".ts3", ".ts4", ".ts5")
_TAG_BYTES = 32
_WHAT = "recording of a Phoenix MTU-5A"
_BOX_FILTERS = "that the box's filters are alike for E and H, since its .CLB file is not read"


class _Series(NamedTuple):
    """A file of equally long records, each a tag and then scans of all channels."""

    path: Path
    written_ns: int
    record_bytes: int
    scan_count: int
    rate_hz: int
    record_count: int


def _recognises(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix in _SERIES_SUFFIXES or (suffix == ".tbl" and b"SNUM\0" in first_bytes(path, 4096))


def _open(paths: Sequence[Path], settings: SourceSettings) -> list[Recording]:
    if not (series := [path for path in paths if path.suffix.lower() in _SERIES_SUFFIXES]):
        raise RhophiError(f"{paths[0]} only describes an MTU-5A's recording; give its .TS2 to .TS5 files")
    return join_pieces(piece for path in series for piece in _pieces(path))


def _pieces(path: Path) -> Iterator[Piece]:
    table_path = next((each for each in map(path.with_suffix, (".TBL", ".tbl")) if each.is_file()), None)
    if table_path is None:
        raise RhophiError(f"{path} needs the gains in {path.stem}.TBL; put that file beside it")
    with explain_damage(path, _WHAT):
        series = _series(path)
        start_s = _time_s(first_bytes(path, _TAG_BYTES))
    with mt_io_reading("phoenix.readers.mtu", table_path, _WHAT) as mtu:
        table = mtu.MTUTable(table_path)
        about: dict[str, Any] = {
            key: each.partition("\0")[0] if isinstance(each, str) else each
            for key, each in table.tbl_dict.items()
        }
        volts = about["FSCV"] / 2**23
        factors = {"e": volts / about["EGN"], "h": table.magnetic_calibration * about["HNOM"]}
        rows = {name: number - 1 for name, number in table.channel_keys.items() if number > 0}
    for name, row in rows.items():
        key, is_dipole = name.upper(), name[0] == "e"
        yield Piece(
            file_name=str(path),
            station=about.get("SITE") or path.stem,
            channel=name,
            sample_rate_hz=float(series.rate_hz),
            start_ns=start_s * 10**9,
            sample_count=series.record_count * series.scan_count,
            chunks=partial(_chunks, series, start_s, row, factors[name[0]]),
            unit="V" if is_dipole else "mV",
            logger_id=path.stem.upper(),
            device=f"MTU-5A ({about.get('SNUM')})",
            position=_position(about),
            sensor=SensorFacts(
                dipole_m=about.get(f"{key}LN") or None,
                azimuth_deg=None if name == "hz" else about.get(f"{key[0]}AZM", 0) + 90 * (name[1] == "y"),
                coil_serial=serial_number(about.get(f"{key}SN")),
            ),
            chain=ChainFacts(doubt=_BOX_FILTERS),
        )


def _position(about: dict[str, Any]) -> Position | None:
    """From texts such as 4100.388,N. mt-io takes their minutes for hundredths of a degree."""
    angles_deg = []
    try:
        for key in ("LATG", "LNGG"):
            number, hemisphere = about[key].split(",")
            degrees, minutes = divmod(float(number), 100)
            angles_deg.append((degrees + minutes / 60) * (-1 if hemisphere.strip() in ("S", "W") else 1))
    except (KeyError, ValueError):
        return None
    return Position(angles_deg[0], angles_deg[1], about.get("ELEV"))


def _series(path: Path) -> _Series:
    tag = first_bytes(path, _TAG_BYTES)
    scan_count, rate_hz = (int.from_bytes(tag[at : at + 2], "little") for at in (10, 18))
    if tag[13] != _TAG_BYTES or not scan_count:
        raise ValueError("it does not begin with a tag of 32 bytes")
    record_bytes = _TAG_BYTES + 3 * tag[12] * scan_count
    count = count_items(path, 0, record_bytes)
    return _Series(path, path.stat().st_mtime_ns, record_bytes, scan_count, rate_hz, count)


def _time_s(tag: bytes) -> int:
    second, minute, hour, day, month, year, _, century = tag[:8]
    return int(datetime(100 * century + year, month, day, hour, minute, second, tzinfo=UTC).timestamp())


@lru_cache(maxsize=2)
def _records(series: _Series, first: int, count: int) -> tuple[Floats, Floats]:
    """Their times, NaN where damaged, and channels x samples.

    mt-io reads only whole files of whole records, and joins bursts as if no time lay between them. So it
    is given a part at a time, and the times are read here.
    """
    with series.path.open("rb") as file:
        file.seek(first * series.record_bytes)
        content = file.read(count * series.record_bytes)
    times_s = np.full(count, np.nan)
    for number in range(count):
        with suppress(ValueError):
            times_s[number] = _time_s(content[(at := number * series.record_bytes) : at + _TAG_BYTES])
    with (
        mt_io_reading("phoenix.readers.mtu", series.path, _WHAT) as mtu,
        tempfile.TemporaryDirectory() as folder,
    ):
        part = Path(folder, "part.TS5")
        part.write_bytes(first_bytes(series.path, _TAG_BYTES) + content[_TAG_BYTES:])
        reader = mtu.MTUTSN(part)
        reader.read()
    return times_s, reader.ts


def _chunks(series: _Series, start_s: int, row: int, factor: float) -> Chunks:
    step = max(CHUNK_SAMPLES // series.scan_count, 1)
    for first in range(0, series.record_count, step):
        times_s, counts = _records(series, first, min(step, series.record_count - first))
        if row >= len(counts):
            raise RhophiError(f"{series.path} has fewer channels than its .TBL file lists; copy both again")
        indexes = (times_s - start_s) * series.rate_hz
        for start, end in pairwise(
            [0, *(np.flatnonzero(np.diff(indexes) != series.scan_count) + 1), len(indexes)]
        ):
            if indexes[start] >= 0:
                yield (
                    int(indexes[start]),
                    factor * counts[row, start * series.scan_count : end * series.scan_count],
                )


PHOENIX_MTU5A = Reader("Phoenix MTU-5A", _recognises, _open, is_logger=True)
