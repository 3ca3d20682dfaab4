"""A raw segment: floating-point WAV with one extra chunk of JSON that says what the samples are."""

import json
import math
import struct
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from pydantic import TypeAdapter

from rhophi.core.errors import RhophiError
from rhophi.core.limits import STORED_TIMES_NS, check_stream
from rhophi.core.site import SiteFiles
from rhophi.core.stream import Fault, StreamInfo, Visit
from rhophi.core.version import __version__

SEGMENT_VERSION = 1
_CHUNK_ID = b"rphi"
_IEEE_FLOAT = 3
_MAX_DESCRIPTION_BYTES = 1 << 27
# The RIFF header, "fmt ", "fact", and the start of our chunk: always the same 58 bytes.
_PREAMBLE = struct.Struct("<4sI4s 4sIHHIIHHH 4sII 4sI")
_DATA_START = struct.Struct("<4sI")


@dataclass(frozen=True)
class SegmentHeader:
    run_id: str  # the same for all segments of one stream
    info: StreamInfo
    start_index: int
    visit: Visit
    site_files: SiteFiles
    sample_type: str  # "<f4" or "<f8"
    fault: Fault | None = None

    @property
    def frame_bytes(self) -> int:
        return np.dtype(self.sample_type).itemsize * self.info.input_count

    @property
    def start_time(self) -> str:
        return self.visit.timed(self.info).time_text(self.start_index)

    def encode(self, frame_count: int) -> bytes:
        """Everything before the samples. Its length does not depend on `frame_count`."""
        versions = {"version": SEGMENT_VERSION, "software_version": __version__}
        description = json.dumps(versions | {"start_time": self.start_time} | asdict(self))
        chunk = description.encode() + b" " * (len(description) % 2)
        data_bytes = frame_count * self.frame_bytes
        riff_bytes = _PREAMBLE.size + len(chunk) + data_bytes
        rate_hz = max(1, round(self.info.sample_rate_hz))  # the exact rate is in the description
        bits = 8 * np.dtype(self.sample_type).itemsize
        layout = (self.info.input_count, rate_hz, rate_hz * self.frame_bytes, self.frame_bytes, bits)
        preamble = _PREAMBLE.pack(
            *(b"RIFF", riff_bytes, b"WAVE"),
            *(b"fmt ", 18, _IEEE_FLOAT, *layout, 0),
            *(b"fact", 4, frame_count),
            *(_CHUNK_ID, len(chunk)),
        )
        return preamble + chunk + _DATA_START.pack(b"data", data_bytes)


def is_segment(path: Path) -> bool:
    with path.open("rb") as file:
        return _description_length(file) is not None


def read_segment_header(path: Path) -> tuple[SegmentHeader, int]:
    """The header, and the byte at which the samples start."""
    with path.open("rb") as file:
        length = _description_length(file) or 0
        try:
            header = _decode(json.loads(file.read(min(length, _MAX_DESCRIPTION_BYTES))), path)
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
            raise RhophiError(
                f"the header of the raw segment {path} is damaged; leave this file out"
            ) from error
    return header, _PREAMBLE.size + length + _DATA_START.size


def _description_length(file: BinaryIO) -> int | None:
    start = file.read(_PREAMBLE.size)
    if len(start) < _PREAMBLE.size:
        return None
    *_, chunk_id, length = _PREAMBLE.unpack(start)
    return int(length) if chunk_id == _CHUNK_ID else None


def _decode(fields: dict[str, Any], path: Path) -> SegmentHeader:
    if fields["version"] > SEGMENT_VERSION:
        raise RhophiError(f"{path} was recorded by a newer rhophi; upgrade to read it")
    header = _header_checker().validate_python(fields)
    info = header.info
    try:
        check_stream(info)
    except RhophiError as error:
        raise ValueError(error) from error
    if (
        header.sample_type not in ("<f4", "<f8")
        or header.visit.timed(info).time_ns(header.start_index) not in STORED_TIMES_NS
        or not 0 <= header.start_index < 1 << 62
        or not 0 < (info.full_scale or 1) < math.inf
        or not all(abs(delay_s) < 1e6 for delay_s in info.input_delays_s)
        or {*map(len, (info.input_names, info.input_units, info.input_delays_s, info.input_sensors))}
        - {0, info.input_count}
    ):
        raise ValueError("no stream can be like this")
    return header


@cache
def _header_checker() -> TypeAdapter[SegmentHeader]:
    return TypeAdapter(SegmentHeader)
