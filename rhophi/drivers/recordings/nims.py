"""Narod NIMS recordings, through mt-io, which reads a file whole. The samples are counts."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from rhophi.core.position import Position
from rhophi.core.stream import SensorFacts
from rhophi.drivers.recordings.binary import CHUNK_SAMPLES, first_bytes
from rhophi.drivers.recordings.filter_chain import Stage, chain_of, mt_metadata_stage
from rhophi.drivers.recordings.mt_io import folder_name, mt_io_reading
from rhophi.drivers.recordings.pieces import Chunks, Piece, joined
from rhophi.drivers.recordings.recording import Reader

_WHAT = "recording of a NIMS"
_FLUXGATE_DEG = {"hx": 0.0, "hy": 90.0}  # it is turned until hy reads zero, and headings count from there

_log = logging.getLogger(__name__)


def _recognises(path: Path) -> bool:
    head = first_bytes(path, 1000)
    return head.lstrip().startswith(b">>>") and b"WIRE LENGTH" in head.upper()


@lru_cache(maxsize=1)
def _read(path: Path, _written_ns: int) -> Any:
    """Kept for the other channels, until the file changes."""
    with mt_io_reading("nims", path, _WHAT) as module:
        nims = module.NIMS(path)
        nims.read_nims()
    return nims


def _pieces(path: Path) -> Iterator[Piece]:
    nims = _read(path, path.stat().st_mtime_ns)
    with mt_io_reading("nims", path, _WHAT):
        if lead_s := nims.check_timing(nims.stamps)[2]:
            _log.warning(
                "%s has %+g s more samples than its GPS times allow; its later times are off", path, lead_s
            )
        place = [float(each) for each in (nims.latitude, nims.longitude, nims.elevation)]
        stated_deg = [stamps[0].declination for _, stamps in nims.stamps if stamps[0].declination]
        dipoles = {"ex": (nims.ex_length, nims.ex_azimuth), "ey": (nims.ey_length, nims.ey_azimuth)}
        stages = {
            name: list(map(_stage, nims.get_channel_response(name, dipoles.get(name, [1])[0]).filters_list))
            for name in nims.ts_data.columns
        }
    position = Position(place[0], place[1], place[2] if math.isfinite(place[2]) else None)
    for name, own in stages.items():
        yield Piece(
            file_name=str(path),
            station=nims.station or folder_name(path),
            channel=name,
            sample_rate_hz=float(nims.sample_rate),
            start_ns=nims.ts_data.index[0].value,
            sample_count=len(nims.ts_data),
            chunks=partial(_chunks, path, name),
            unit="counts",
            logger_id=f"{nims.box_id} {dipoles}",
            device=f"NIMS ({nims.box_id})",
            position=position if math.isfinite(place[0] + place[1]) else None,
            sensor=SensorFacts(azimuth_deg=dipoles[name][1] if name in dipoles else _FLUXGATE_DEG.get(name)),
            chain=chain_of(own, name, "counts", nims.sample_rate),
            declination_deg=float(np.median(stated_deg)) if stated_deg else None,
        )


def _stage(found: Any) -> Stage:
    stage = mt_metadata_stage(found.type.replace(" ", "_"), dict(found))
    # A low-pass has a gain of 1, as in the published StationXML. mt-io's magnetic one has 1.009.
    if stage.shape and not len(found.zeros):
        return replace(stage, gain=1 / abs(stage.shape(np.zeros(1))[0]))
    return stage


def _chunks(path: Path, name: str) -> Chunks:
    counts = _read(path, path.stat().st_mtime_ns).ts_data[name].to_numpy()
    for index in range(0, len(counts), CHUNK_SAMPLES):
        yield index, counts[index : index + CHUNK_SAMPLES]


NIMS = Reader("NIMS", _recognises, joined(_pieces), is_logger=True)
