"""LEMI-423 .B423 files, through mt-io. E is in volts across the dipole, and H in mV at the input."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.position import Position
from rhophi.drivers.recordings.binary import CHUNK_SAMPLES, count_items, first_bytes
from rhophi.drivers.recordings.mt_io import folder_name, mt_io_reading
from rhophi.drivers.recordings.pieces import Chunks, Piece, joined
from rhophi.drivers.recordings.recording import Reader

_HEADER_BYTES = 1024
# Each channel's field in a record, its gain in the header, its unit, and the header's unit in that.
_CHANNELS = {
    "ex": ("Ex", "Ke1", "V", 1e-6),
    "ey": ("Ey", "Ke2", "V", 1e-6),
    "hx": ("Bx", "Kmx", "mV", 1.0),
    "hy": ("By", "Kmy", "mV", 1.0),
    "hz": ("Bz", "Kmz", "mV", 1.0),
}
_LONGEST_FILE_S = 86_400  # the logger begins a new one every 90 minutes

_log = logging.getLogger(__name__)


def _pieces(path: Path) -> Iterator[Piece]:
    with mt_io_reading("lemi.lemi423", path, "recording of a LEMI-423") as lemi:
        header, record = lemi.Read_Lemi_Header(path), lemi.Read_Lemi_Data.binary_format
        with suppress(ValueError):  # the place comes last, and is missing without a fix
            header.read()
        if not {gain for _, gain, _, _ in _CHANNELS.values()} <= header.coefficients.keys():
            raise RhophiError(
                f"{path} lacks the gains of five channels: it is damaged, or from a LEMI-423 with "
                "only dipoles, which is not read; copy it again, or save it as text columns"
            )
    count = count_items(path, _HEADER_BYTES, record.itemsize)
    head = np.fromfile(path, record, min(count, CHUNK_SAMPLES), offset=_HEADER_BYTES)
    # mt-io takes a record's tick for milliseconds. It counts the samples of a second, at any rate.
    steps = np.diff(head["tick"].astype(int))
    if not (steps < 0).any() or (tick_step := int(np.median(steps))) < 1:
        _log.warning("%s holds no whole second and is left out", path)
        return
    rate_hz = int(np.median(head["tick"][:-1][steps < 0])) // tick_step + 1
    has_place = header.latitude is not None and header.longitude is not None
    for name, (field, gain, unit, factor) in _CHANNELS.items():
        yield Piece(
            file_name=str(path),
            station=folder_name(path),
            channel=name,
            sample_rate_hz=float(rate_hz),
            start_ns=int(head["time"][0]) * 10**9 + int(head["tick"][0]) // tick_step * 10**9 // rate_hz,
            sample_count=count,
            chunks=partial(
                _chunks, path, record, field, header.coefficients[gain] * factor, rate_hz, tick_step
            ),
            unit=unit,
            logger_id=str(header.instrument_number),
            device=f"LEMI-423 ({header.instrument_number})",
            position=Position(header.latitude, header.longitude, header.elevation) if has_place else None,
        )


def _chunks(path: Path, record: Any, field: str, factor: float, rate_hz: int, tick_step: int) -> Chunks:
    with path.open("rb") as file:
        file.seek(_HEADER_BYTES)
        first = None
        while len(records := np.fromfile(file, record, CHUNK_SAMPLES)):
            indexes = records["time"].astype(np.int64) * rate_hz + records["tick"] // tick_step
            first = int(indexes[0]) if first is None else first
            for start, end in pairwise(
                [0, *(np.flatnonzero(np.diff(indexes) != 1) + 1).tolist(), len(records)]
            ):
                # A lone record out of step has a damaged time.
                if 0 <= indexes[start] - first < _LONGEST_FILE_S * rate_hz and end - start >= min(
                    len(records), 2
                ):
                    yield int(indexes[start]) - first, records[field][start:end] * factor


LEMI_423 = Reader(
    "LEMI-423", lambda path: first_bytes(path, 8) == b"%LEMI423", joined(_pieces), is_logger=True
)
