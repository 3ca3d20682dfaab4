"""The .stn file that gives the places of a Zonge line."""

import logging
from pathlib import Path

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.formatting import some_of
from rhophi.core.observation import Observation
from rhophi.formats.observations.columns import HEADINGS, find_columns
from rhophi.formats.observations.missing import MissingCodes
from rhophi.formats.observations.places import PLACE_FIELDS
from rhophi.formats.table import read_table
from rhophi.formats.table.cells import is_number, none_for_nan
from rhophi.formats.table.quantities import TableColumn

_USUAL_ORDER = ("station", "easting_m", "northing_m", "elevation_m")

_log = logging.getLogger(__name__)


def with_station_file(
    observations: list[Observation], path: Path, metres_per_unit: float
) -> list[Observation]:
    """A dipole is named by its middle, so a station between two pegs is placed between them."""
    beside = next((it for suffix in (".stn", ".STN") if (it := path.with_suffix(suffix)).is_file()), None)
    if beside is None:
        return observations
    try:
        pegs, columns = _pegs(beside, metres_per_unit)
    except RhophiError as error:
        _log.warning("the station file is left out: %s", error)
        return observations
    names = list(dict.fromkeys(each.station for each in observations))
    numbers = np.array([float(name) if is_number(name) else np.nan for name in names])
    places: dict[str, dict[str, float]] = {name: {} for name in names}
    for field, values in columns.items():
        known = np.flatnonzero(np.isfinite(pegs + values))
        known = known[np.argsort(pegs[known])]
        found = (
            np.interp(numbers, pegs[known], values[known], np.nan, np.nan) if len(known) else numbers * np.nan
        )
        for name, value in zip(names, none_for_nan(found), strict=True):
            places[name] |= {} if value is None else {field: value}
    if unplaced := [name for name in names if not places[name]]:
        _log.warning("%s does not reach station %s, which has no place", beside, some_of(unplaced))
    return [each._replace(**places[each.station]) for each in observations]  # type: ignore[arg-type]


def _pegs(path: Path, metres_per_unit: float) -> tuple[Floats, dict[str, Floats]]:
    """By the headings; a column that has no known one is taken to stand in its usual place."""
    table = read_table(path, "station file", HEADINGS)
    found = {name: it for name, it in find_columns(table, None).items() if name in (*PLACE_FIELDS, "station")}
    taken = {column.number for column in found.values()}
    for number, name in enumerate(_USUAL_ORDER[: table.layout.column_count]):
        if name not in found and number not in taken:
            found[name] = TableColumn(number, 1.0, name, "")
    if "station" not in found or not ({"easting_m", "northing_m"} <= found.keys() or "latitude_deg" in found):
        raise RhophiError(f"{table.origin} needs station, easting, northing and height; correct it")
    codes, columns = MissingCodes(table.origin), {}
    for name, column in found.items():
        if name != "station":
            values = codes.removed(column.values(table, as_degrees=name.endswith("_deg")), column.scale)
            columns[name] = values * (1.0 if column.unit or name.endswith("_deg") else metres_per_unit)
    codes.report()
    return found["station"].values(table), columns
