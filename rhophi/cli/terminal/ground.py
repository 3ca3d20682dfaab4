"""Printing what an inversion found, with as much about each row's origin as is needed or asked for."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

from rhophi.cli.options import Format
from rhophi.cli.terminal.printing import print_rows
from rhophi.core.formatting import with_error
from rhophi.core.observation import Observation
from rhophi.core.reading import Row

_PLACE = ("line", "easting_m", "northing_m", "distance_m", "latitude_deg", "longitude_deg", "elevation_m")
OF_STATION = (*_PLACE, "element")
OF_READING = (*OF_STATION, "frequency_hz", "method", "rho_a", "rho_a_std", "phase_deg", "phase_std")
_TELLING_APART = ("line", "frequency_hz", "element", "method")

_log = logging.getLogger(__name__)


class Ground(NamedTuple):
    columns: Sequence[str]  # after `station`
    rows: list[tuple[Observation, Row]]  # a row's own value overrides the reading's
    details: Sequence[str]


def print_ground(ground: Ground, output_format: Format, *, details: bool) -> None:
    extra = [name for name in ground.details if name not in ground.columns]
    varying = [
        name
        for name in _TELLING_APART
        if name in extra and len({getattr(each, name) for each, _ in ground.rows}) > 1
    ]
    columns = ["station", *ground.columns, *(extra if details else ())]
    if output_format == Format.TABLE and not details:
        columns[1:1] = varying
    elif not details and _names_repeat(ground, varying):
        _log.warning("rows with the same station differ in %s; --details adds that", " and ".join(varying))
    rows = [
        {name: row[name] if name in row else getattr(each, name) for name in columns}
        for each, row in ground.rows
    ]
    if output_format == Format.TABLE:
        columns, rows = _for_the_eye(columns, rows)
    print_rows(columns, rows, output_format)


def _names_repeat(ground: Ground, fields: Sequence[str]) -> bool:
    keys = {(each.station, *(getattr(each, name) for name in fields)) for each, _ in ground.rows}
    return len(keys) > len({key[0] for key in keys})


def _for_the_eye(columns: list[str], rows: list[Any]) -> tuple[list[str], list[Row]]:
    """Errors go beside their values, flags go last, and columns that hold nothing are left out."""
    errors = {name: std for name in columns if (std := name.removesuffix("_deg") + "_std") in columns}
    shown = [
        name
        for name in sorted(columns, key="flags".__eq__)
        if name not in errors.values()
        and (name in errors or any(row[name] not in (None, "") for row in rows))
    ]
    return shown, [row | {name: _cell(row[name], row[std]) for name, std in errors.items()} for row in rows]


def _cell(value: float | None, std: float | None) -> str:
    if value is None or std:
        return with_error(value, std)
    return f"{value:.6g}" if std == 0 else f"{float(f'{value:.2g}'):g} ± ?"
