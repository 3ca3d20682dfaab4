"""The University of Adelaide's Orange Box, through mt-io. H is in nT, and E in volts across the dipole."""

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings.binary import warn_cut_short
from rhophi.drivers.recordings.mt_io import folder_name, mt_io_reading
from rhophi.drivers.recordings.pieces import Chunks, Piece, join_pieces
from rhophi.drivers.recordings.recording import Reader, Recording
from rhophi.drivers.recordings.text_stream import read_bytes, read_head

_HEADER = re.compile(rb" ?[0-9A-Fa-f]{8} ?\r?\n[A-Z][a-z]{2} [A-Z][a-z]{2} ")  # a count, and then a date
_COLUMNS = {"hx": 0, "hz": 1, "hy": 2, "ey": 6, "ex": 7}
_SAME_RUN_NS = 2 * 10**9  # each file's start is rounded to the second
_WHAT = "recording of an Orange Box"


def _unpacked(path: Path) -> io.BytesIO:
    pieces: list[bytes] = []
    with suppress(EOFError):  # the samples will be too few
        pieces.extend(read_bytes(path))
    return io.BytesIO(b"".join(pieces))


def _open(paths: Sequence[Path], settings: SourceSettings) -> list[Recording]:
    pieces: list[Piece] = []
    ends_ns: dict[str, tuple[int, int]] = {}  # of each station's last file: as stated, and as counted
    for file in sorted(map(_file_piece, paths), key=lambda each: each.start_ns):
        stated_ns, counted_ns = ends_ns.get(file.station, (0, 0))
        start_ns = counted_ns if abs(file.start_ns - stated_ns) <= _SAME_RUN_NS else file.start_ns
        length_ns = round(file.sample_count / file.sample_rate_hz * 1e9)
        ends_ns[file.station] = file.start_ns + length_ns, start_ns + length_ns
        for name in _COLUMNS:
            chunks, unit = partial(_chunks, Path(file.file_name), name), "V" if name[0] == "e" else "nT"
            pieces.append(replace(file, channel=name, unit=unit, start_ns=start_ns, chunks=chunks))
    return join_pieces(pieces)


def _file_piece(path: Path) -> Piece:
    """Without a channel."""
    with mt_io_reading("uoa.orange", path, _WHAT) as orange:
        reader, content = orange.OrangeDataReader(path), _unpacked(path)
        header = reader.parse_header(content)
        count = len(reader.read_samples(content))
        if count < header["n_samples"]:
            warn_cut_short(path)
        rate_hz, start_ns = header["sample_rate"], header["start_time"].value
    return Piece(str(path), folder_name(path), "", rate_hz, start_ns, count, lambda: iter(()), "")


def _chunks(path: Path, name: str) -> Chunks:
    with mt_io_reading("uoa.orange", path, _WHAT) as orange:
        reader, content = orange.OrangeDataReader(path), _unpacked(path)
        reader.parse_header(content)
        counts = reader.read_samples(content)[:, _COLUMNS[name]]
        if name[0] == "e":
            gain = orange.create_orange_electric_filter(name, 1.0).gain * 1e6  # across 1 m, 1 mV/km is 1 µV
        else:
            gain = orange.create_orange_magnetic_filter(name, invert=name == "hy").gain
    yield 0, counts / gain


ORANGE_BOX = Reader(
    "Orange Box", lambda path: _HEADER.match(read_head(path)) is not None, _open, is_logger=True
)
