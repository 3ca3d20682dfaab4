"""MTH5 archives, read with h5py. Samples come as stored, and their filters as the way back to the field."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.extras import import_extra
from rhophi.core.position import Position
from rhophi.core.stream import SensorFacts, to_unix_ns
from rhophi.drivers.recordings.binary import CHUNK_SAMPLES, explain_damage
from rhophi.drivers.recordings.facts import ChainFacts
from rhophi.drivers.recordings.filter_chain import (
    FIELD_UNITS,
    Stage,
    chain_of,
    fingerprint,
    known_unit,
    mt_metadata_stage,
)
from rhophi.drivers.recordings.pieces import Chunks, Piece, joined
from rhophi.drivers.recordings.recording import Reader
from rhophi.drivers.recordings.text_stream import read_head

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_CHANNELS = {"e1": "ex", "e2": "ey", "h1": "hx", "h2": "hy", "h3": "hz", "bx": "hx", "by": "hy", "bz": "hz"}
_SHORT_UNITS = {("mV/km", 1.0): "mV/km", ("nT", 1.0): "nT", ("V", 1.0): "V", ("V", 1e-3): "mV"}


def _open_archive(path: Path) -> Any:
    try:
        return import_extra("h5py", "mth5", f"reading {path}").File(path, "r")
    except OSError as error:
        raise RhophiError(
            f"cannot open {path} ({error}); close it in other programs, or copy it again"
        ) from error


def _pieces(path: Path) -> Iterator[Piece]:
    runs: dict[str, list[Piece]] = {}

    def visit(_: str, node: Any) -> None:
        if node.attrs.get("mth5_type") in ("Electric", "Magnetic") and getattr(node, "ndim", 0) == 1:
            runs.setdefault(node.parent.name, []).append(_piece(path, node))

    with _open_archive(path) as archive, explain_damage(path, "MTH5 archive"):
        archive.visititems(visit)
    if not runs:
        raise RhophiError(f"{path} is HDF5 but holds no MTH5 time series; check the path")
    for run in runs.values():
        # Runs with other channels, dipoles or filters are recordings of their own.
        setup = hash(tuple((each.channel, fingerprint(each.chain, each.sensor.azimuth_deg)) for each in run))
        # An x that points along the declination counts from true north, whatever the station says.
        x_deg = next((each.sensor.azimuth_deg for each in run if each.channel == "hx"), None) or 0
        declination_deg = run[0].declination_deg
        if declination_deg and x_deg and abs(math.remainder(x_deg - declination_deg, 360)) < 1:
            declination_deg = None
        for piece in run:
            yield replace(piece, logger_id=f"{piece.logger_id} {setup}", declination_deg=declination_deg)


def _piece(path: Path, dataset: Any) -> Piece:
    about, station = dataset.attrs, dataset.parent.parent
    component, unit = _text(about["component"]).lower(), _text(about.get("units"))
    channel, rate_hz = _CHANNELS.get(component, component), float(about["sample_rate"])
    chain = _chain(dataset, channel, unit, rate_hz) if 0 < rate_hz < math.inf else ChainFacts()
    length_m, short = (
        _number(about, "dipole_length") or None,
        _SHORT_UNITS.get(known_unit(unit) or ("", 0), unit),
    )
    is_divided = short == "mV/km" or chain.scale is not None
    place = (_number(station.attrs, f"location.{key}") for key in ("latitude", "longitude", "elevation"))
    is_by_compass = _text(station.attrs.get("orientation.reference_frame")) == "geomagnetic"
    return Piece(
        file_name=f"{path}:{dataset.name}",
        station=station.name.rpartition("/")[2],
        channel=channel,
        sample_rate_hz=rate_hz,
        start_ns=to_unix_ns(datetime.fromisoformat(_text(about["time_period.start"]))),
        sample_count=len(dataset),
        chunks=partial(_chunks, path, dataset.name),
        unit=short,
        logger_id=station.name,
        position=Position(*place),
        sensor=SensorFacts(
            dipole_m=None if is_divided else length_m, azimuth_deg=_number(about, "measurement_azimuth")
        ),
        chain=replace(
            chain,
            invert=channel == "hz" and _number(about, "measurement_tilt") < -45,
            divided_by_m=length_m if short == "mV/km" and chain.scale is None else None,
        ),
        declination_deg=_number(station.attrs, "location.declination.value") or None
        if is_by_compass
        else None,
    )


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _number(about: Any, key: str) -> float:
    """0 where there is none, as the mth5 package has it."""
    value = about.get(key)
    return float(value) if isinstance(value, int | float | np.number) and np.isfinite(value) else 0.0


def _chain(dataset: Any, channel: str, unit: str, rate_hz: float) -> ChainFacts:
    """`applied` has meant both that a filter is in the samples and that it is out, so the units decide."""
    listed, own = _listed_filters(dataset.attrs), known_unit(unit)
    is_field = own is not None and own[0] == FIELD_UNITS.get(channel[:1])
    marked = [name for name, is_applied in listed if is_applied]
    stages = []
    for name in marked if marked or is_field else [name for name, _ in listed]:
        try:
            stages.append(_stage(dataset, name))
        except (LookupError, TypeError, ValueError) as error:
            return ChainFacts(lacks=f"its filter {name}, which is missing or faulty ({error.args[0]})")
    if not (own and is_field):
        return chain_of(stages, channel, unit, rate_hz) if stages else ChainFacts()
    if all(each.unit_in == each.unit_out for each in stages):
        plain = [replace(each, unit_in=unit, unit_out=unit) for each in stages]
        return (
            chain_of(plain, channel, unit, rate_hz) if plain else ChainFacts(None if own[1] == 1 else own[1])
        )
    if (known_unit(stages[-1].unit_out) or own)[0] == own[0]:
        return chain_of(stages, channel, unit, rate_hz)
    if dataset.dtype.kind in "iu":  # counts, under a field's name
        return chain_of(stages, channel, stages[-1].unit_out, rate_hz)
    doubt = f"that it is in {unit} as stated, though its filters lead to {stages[-1].unit_out}"
    return ChainFacts(scale=own[1], doubt=doubt)


def _listed_filters(about: Any) -> list[tuple[str, bool]]:
    if "filters" in about and _text(about["filters"]).startswith("[{"):
        entries = [each.get("applied_filter", each) for each in json.loads(_text(about["filters"]))]
        return [(str(each["name"]), bool(each.get("applied", True))) for each in entries]
    # Earlier versions of the package wrote two lists, with perhaps one mark for all.
    names = [_text(each) for each in np.atleast_1d(about.get("filter.name", []))]
    marks = [_text(each).lower() in ("true", "1") for each in np.atleast_1d(about.get("filter.applied", []))]
    marks = marks if len(marks) == len(names) else [all(marks)] * len(names)
    return [(name, mark) for name, mark in zip(names, marks, strict=True) if name.lower() not in ("", "none")]


def _stage(dataset: Any, name: str) -> Stage:
    stored_name = name.replace("/", " per ").lower()
    for kind, filters in dataset.parent.parent.parent.parent.get("Filters", {}).items():
        for group in (group for key, group in filters.items() if key.lower() == stored_name):
            about = {
                key: _text(value) if isinstance(value, bytes) else value for key, value in group.attrs.items()
            }
            for key, stored in group.items():
                is_in_parts = stored.dtype.names == ("real", "imag")
                about[key] = stored["real"] + 1j * stored["imag"] if is_in_parts else stored[()]
            return mt_metadata_stage(kind, about | {"name": name})
    raise LookupError("the archive does not hold it")


def _chunks(path: Path, dataset_name: str) -> Chunks:
    with _open_archive(path) as archive:
        dataset = archive[dataset_name]
        for index in range(0, len(dataset), CHUNK_SAMPLES):
            yield index, dataset[index : index + CHUNK_SAMPLES].astype(np.float64)


MTH5 = Reader("MTH5", lambda path: read_head(path).startswith(_HDF5_MARK), joined(_pieces), is_logger=True)
