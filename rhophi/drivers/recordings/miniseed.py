"""miniSEED, through ObsPy. It states no unit; StationXML that is given or lies beside it does."""

import io
import logging
import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.extras import import_extra
from rhophi.core.site.source import SourceSettings
from rhophi.core.stream import SensorFacts, format_time
from rhophi.drivers.recordings.facts import ChainFacts
from rhophi.drivers.recordings.filter_chain import fingerprint
from rhophi.drivers.recordings.pieces import Chunks, Piece, join_pieces
from rhophi.drivers.recordings.recording import Reader, Recording
from rhophi.drivers.recordings.station_xml import Epoch, is_station_xml, read_epochs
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


def _recognises(path: Path) -> bool:
    return _RECORD_START.match(read_head(path)) is not None or is_station_xml(path)


def _open(paths: Sequence[Path], settings: SourceSettings) -> list[Recording]:
    described = [path for path in paths if is_station_xml(path)]
    pieces = [
        (trace_id, piece) for path in paths if path not in described for trace_id, piece in _pieces(path)
    ]
    if not pieces:
        raise RhophiError(f"{paths[0]} only describes a station; give it with its miniSEED files")
    beside = (
        each for folder in dict.fromkeys(path.parent for path in paths) for each in sorted(folder.iterdir())
    )
    described = described or [
        each for each in beside if each.suffix.lower() == ".xml" and is_station_xml(each)
    ]
    trace_ids = {trace_id for trace_id, _ in pieces}
    epochs = sorted(
        (each for each in read_epochs(described) if each.trace_id in trace_ids),
        key=lambda each: each.start_ns,
    )
    for path in dict.fromkeys(each.path for each in epochs):
        _log.info("using %s", path)
    if described and not epochs:
        _log.warning("%s does not describe %s, and is not used", described[0], min(trace_ids))
    chains = cache(lambda index, name, rate_hz: epochs[index].chain(name, rate_hz))
    return join_pieces(part for each in pieces for part in _by_epoch(*each, epochs, chains))


def _by_epoch(
    trace_id: str, piece: Piece, epochs: Sequence[Epoch], chains: Callable[[int, str, float], ChainFacts]
) -> Iterator[Piece]:
    """Where any channel of the station changed, all begin a new recording."""
    station_id = trace_id.rsplit(".", 2)[0]
    changes_ns: set[float] = set()
    latest: dict[str, object] = {}
    for index, epoch in enumerate(epochs):
        if epoch.trace_id.rsplit(".", 2)[0] == station_id:
            name = _channel_name(epoch.trace_id.rpartition(".")[2])
            setup = fingerprint(chains(index, name, piece.sample_rate_hz), epoch.azimuth_deg)
            if latest.setdefault(epoch.trace_id, setup) != setup:
                changes_ns.add(epoch.start_ns)
            latest[epoch.trace_id] = setup
    for number, span_ns in enumerate(pairwise([-math.inf, *sorted(changes_ns), math.inf])):
        if (part := _between(piece, *span_ns) if changes_ns else piece) is None:
            continue
        end_ns = part.start_ns + part.sample_count / part.sample_rate_hz * 1e9
        overlaps_ns = {
            index: min(epoch.end_ns, end_ns) - max(epoch.start_ns, part.start_ns)
            for index, epoch in enumerate(epochs)
            if epoch.trace_id == trace_id
        }
        part = replace(part, logger_id=f"{part.logger_id} {number}")
        if max(overlaps_ns.values(), default=0) > 0:
            index = max(overlaps_ns, key=overlaps_ns.__getitem__)
            part = replace(
                part,
                unit="counts",
                position=epochs[index].position,
                sensor=SensorFacts(azimuth_deg=epochs[index].azimuth_deg),
                chain=chains(index, part.channel, part.sample_rate_hz),
            )
        elif epochs:
            lacks = f"its response, since the StationXML has no {trace_id} at {format_time(part.start_ns)}"
            part = replace(part, unit="counts", chain=ChainFacts(lacks=lacks))
        yield part


def _between(piece: Piece, start_ns: float, end_ns: float) -> Piece | None:
    """None if it has no samples then."""
    first, end = (
        np.ceil((each - piece.start_ns) / 1e9 * piece.sample_rate_hz) for each in (start_ns, end_ns)
    )

    def chunks(shift: int = 0) -> Chunks:
        for index, samples in piece.chunks():
            low, high = (int(np.clip(each - index, 0, len(samples))) for each in (first, end))
            if low < high:
                yield index + low - shift, samples[low:high]

    if not (found := [(index, len(samples)) for index, samples in chunks()]):
        return None
    shift = found[0][0]
    start_ns = piece.start_ns + round(shift / piece.sample_rate_hz * 1e9)
    count = sum(length for _, length in found)
    return replace(piece, start_ns=start_ns, sample_count=count, chunks=partial(chunks, shift))


def _pieces(path: Path) -> Iterator[tuple[str, Piece]]:
    found: dict[tuple[str, float], list[Any]] = {}
    for trace in _traces(path, headonly=True):
        if trace.stats.sampling_rate > 0:  # not a log
            found.setdefault((trace.id, trace.stats.sampling_rate), []).append(trace.stats)
    if not found:
        raise RhophiError(f"{path} holds no whole miniSEED record with samples; copy it again")
    for (trace_id, rate_hz), headers in found.items():
        stats, start_ns = headers[-1], min(each.starttime.ns for each in headers)
        yield (
            trace_id,
            Piece(
                file_name=str(path),
                station=stats.station or path.name.partition(".")[0],
                channel=_channel_name(stats.channel),
                sample_rate_hz=rate_hz,
                start_ns=start_ns,
                sample_count=sum(each.npts for each in headers),
                chunks=partial(_chunks, path, trace_id, rate_hz, start_ns),
                unit="an unstated unit",
                logger_id=stats.network,
            ),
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


MINISEED = Reader("miniSEED", _recognises, _open, is_logger=True)
