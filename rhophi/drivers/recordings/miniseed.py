"""miniSEED, through ObsPy. The format states no unit."""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.extras import import_extra
from rhophi.drivers.recordings.pieces import Chunks, Piece, joined
from rhophi.drivers.recordings.recording import Reader
from rhophi.drivers.recordings.text_stream import read_bytes, read_head

# A sequence number, a quality letter, the codes of the station and channel, and a binary year.
_RECORD_START = re.compile(rb"[\d \0]{6}[DRQM][ \0][ -~\0]{12}([\x07\x08].|.[\x07\x08])", re.DOTALL)
_SMALLEST_RECORD_BYTES = 128
_FIELDS = {"f": "h", "q": "e", "b": "h", "h": "h", "e": "e"}
_DIRECTIONS = {"n": "x", "1": "x", "x": "x", "e": "y", "2": "y", "y": "y", "z": "z", "3": "z"}

_log = logging.getLogger(__name__)


def _channel_name(code: str) -> str:
    """From a SEED code, in which F is a magnetometer and Q a dipole (LFN, LQE), or a plain one (BX)."""
    code = code.lower()
    if re.fullmatch(r".[fq][nexyz123]|[bhe][xyz]", code):
        return _FIELDS[code[-2]] + _DIRECTIONS[code[-1]]
    return code


def _pieces(path: Path) -> Iterator[Piece]:
    found: dict[tuple[str, float], list[Any]] = {}
    for trace in _traces(path, headonly=True):
        if trace.stats.sampling_rate > 0:  # not a log
            found.setdefault((trace.id, trace.stats.sampling_rate), []).append(trace.stats)
    if not found:
        raise RhophiError(f"{path} holds no whole miniSEED record with samples; copy it again")
    for (trace_id, rate_hz), headers in found.items():
        stats, start_ns = headers[-1], min(each.starttime.ns for each in headers)
        yield Piece(
            file_name=str(path),
            station=stats.station or path.name.partition(".")[0],
            channel=_channel_name(stats.channel),
            sample_rate_hz=rate_hz,
            start_ns=start_ns,
            sample_count=sum(each.npts for each in headers),
            chunks=partial(_chunks, path, trace_id, rate_hz, start_ns),
            unit="an unstated unit",
            logger_id=stats.network,
        )


def _chunks(path: Path, trace_id: str, rate_hz: float, start_ns: int) -> Chunks:
    for trace in _traces(path, headonly=False):
        if (trace.id, trace.stats.sampling_rate) == (trace_id, rate_hz):
            yield round((trace.stats.starttime.ns - start_ns) / 1e9 * rate_hz), trace.data.astype(np.float64)


def _traces(path: Path, headonly: bool) -> Iterator[Any]:
    """A megabyte at a time; the length of a record is a power of two, so none is split."""
    obspy = import_extra("obspy", "miniseed", f"reading {path}")
    is_whole = True
    try:
        for content in read_bytes(path):
            is_whole &= len(content) % _SMALLEST_RECORD_BYTES == 0
            if len(content) < _SMALLEST_RECORD_BYTES:
                continue
            with warnings.catch_warnings(record=True) as complaints:
                warnings.simplefilter("always", UserWarning)
                try:
                    traces = obspy.read(io.BytesIO(content), format="MSEED", headonly=headonly)
                except Exception:  # ObsPy raises plain Exception where it finds no whole record
                    traces, is_whole = [], False
            is_whole &= not any("mseed" in each.category.__name__.lower() for each in complaints)
            yield from sorted(traces, key=lambda trace: trace.stats.starttime)
    except EOFError:
        is_whole = False
    if not is_whole and not headonly:
        _log.warning("%s is cut short or damaged; using what it holds", path)


MINISEED = Reader("miniSEED", lambda path: _RECORD_START.match(read_head(path)) is not None, joined(_pieces))
