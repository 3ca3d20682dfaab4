"""MTH5 archives, read with h5py. Samples come as stored: the archive's filters are not undone."""

import logging
import re
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.extras import import_extra
from rhophi.core.stream import SensorFacts, to_unix_ns
from rhophi.drivers.recordings.binary import CHUNK_SAMPLES, explain_damage
from rhophi.drivers.recordings.pieces import Chunks, Piece, joined
from rhophi.drivers.recordings.recording import Reader
from rhophi.drivers.recordings.text_stream import read_head

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_UNITS = {
    "mV/km": r"millivolts? per kilomet(er|re)|microvolts? per met(er|re)|mv/km",
    "nT": r"nanoteslas?|nt",
}
_CHANNELS = {"e1": "ex", "e2": "ey", "h1": "hx", "h2": "hy", "h3": "hz", "bx": "hx", "by": "hy", "bz": "hz"}
_SHAPING_FILTERS = ("fap", "fir", "time_delay", "zpk")

_log = logging.getLogger(__name__)


def _open_archive(path: Path) -> Any:
    try:
        return import_extra("h5py", "mth5", f"reading {path}").File(path, "r")
    except OSError as error:
        raise RhophiError(
            f"cannot open {path} ({error}); close it in other programs, or copy it again"
        ) from error


def _pieces(path: Path) -> list[Piece]:
    pieces, filters = [], set()

    def visit(name: str, node: Any) -> None:
        if node.attrs.get("mth5_type") in ("Electric", "Magnetic") and getattr(node, "ndim", 0) == 1:
            pieces.append(_piece(path, node))
        elif node.parent.name.endswith(tuple(f"/Filters/{kind}" for kind in _SHAPING_FILTERS)):
            filters.add(name.rpartition("/")[2])

    with _open_archive(path) as archive, explain_damage(path, "MTH5 archive"):
        archive.visititems(visit)
    if not pieces:
        raise RhophiError(f"{path} is HDF5 but holds no MTH5 time series; check the path")
    if filters:
        _log.warning(
            "the filters in %s (%s) are not undone; give each channel its response or delay_s",
            path,
            ", ".join(sorted(filters)),
        )
    return pieces


def _piece(path: Path, dataset: Any) -> Piece:
    about, station = dataset.attrs, dataset.parent.parent
    component, unit = str(about["component"]).lower(), str(about.get("units"))
    return Piece(
        file_name=f"{path}:{dataset.name}",
        station=station.name.rpartition("/")[2],
        channel=_CHANNELS.get(component, component),
        sample_rate_hz=float(about["sample_rate"]),
        start_ns=to_unix_ns(datetime.fromisoformat(about["time_period.start"])),
        sample_count=len(dataset),
        chunks=partial(_chunks, path, dataset.name),
        unit=next((short for short, words in _UNITS.items() if re.fullmatch(words, unit.lower())), unit),
        logger_id=station.name,
        sensor=SensorFacts(azimuth_deg=float(about.get("measurement_azimuth", 0))),
    )


def _chunks(path: Path, dataset_name: str) -> Chunks:
    with _open_archive(path) as archive:
        dataset = archive[dataset_name]
        for index in range(0, len(dataset), CHUNK_SAMPLES):
            yield index, dataset[index : index + CHUNK_SAMPLES].astype(np.float64)


MTH5 = Reader("MTH5", lambda path: read_head(path).startswith(_HDF5_MARK), joined(_pieces))
