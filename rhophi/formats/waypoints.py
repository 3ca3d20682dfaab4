"""Waypoints and tracks from a handheld or a GIS, as GPX or as a table."""

import io
import logging
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from rhophi.core.errors import RhophiError
from rhophi.core.formatting import some_of
from rhophi.core.limits import is_elevation
from rhophi.core.plain_text import plain_line
from rhophi.core.position import Position
from rhophi.formats.coordinates import METRES_PER_FOOT, parse_position
from rhophi.formats.observations.row_places import look_like_degrees
from rhophi.formats.table import Table, parse_table
from rhophi.formats.table.cells import is_missing, is_number, to_name
from rhophi.formats.text import decode_text

WHAT = "GPX or CSV file"

# Of several columns for one thing, the first spelling wins.
_SPELLINGS = {
    "name": "station station_name name waypoint wpt ident title site point stn sta station_id label id",
    "line": "line",
    "latitude": "latitude lat",
    "longitude": "longitude lon long lng",
    "easting": "easting east utm_e utm_x utm_easting e x",
    "northing": "northing north utm_n utm_y utm_northing n y",
    "zone": "zone utm_zone",
    "position": "position coordinates coordinate utm location",
    "height": "elevation ele elev altitude alt height z",
    "time": "time timestamp datetime date_time utc gps_time",
    "date": "date",
}
_UNITS = {
    "latitude": "deg degrees dd dms wgs84 n deg_n degn",
    "longitude": "deg degrees dd dms wgs84 e deg_e dege",
    "easting": "m deg",
    "northing": "m deg",
    "height": "m ft feet",
    "time": "utc gmt z local",
    "date": "utc gmt local",
}
_HEADINGS = {
    role: [
        f"{spelling}_{unit}".rstrip("_")
        for spelling in spellings.split()
        for unit in ("", *_UNITS.get(role, "").split())
    ]
    for role, spellings in _SPELLINGS.items()
}

_log = logging.getLogger(__name__)


class Waypoint(NamedTuple):
    name: str
    position: Position
    time: str = ""  # as it is written; see `written_times`
    is_on_track: bool = False


class WaypointFile(NamedTuple):
    origin: str
    points: list[Waypoint]
    times_are_utc: bool  # also those that do not say so themselves


def read_waypoints(content: bytes, path: Path, utm_zone: str | None = None) -> WaypointFile:
    """`path` only names the file. `utm_zone` is for eastings and northings that come without one."""
    text = decode_text(content, path, WHAT)
    if text.lstrip().startswith("<"):
        file = WaypointFile(str(path), _gpx_points(content, text, path), times_are_utc=True)
    else:
        file = _table_points(text, str(path), utm_zone)
    # A receiver without a fix writes zeros.
    if unfixed := [each.name for each in file.points if each.name and not any(each.position[:2])]:
        _log.warning("%s: %s lies at 0, 0, and is left out", path, some_of(unfixed))
    if not (points := [each for each in file.points if any(each.position[:2])]):
        raise RhophiError(f"{path} holds no positions; export the waypoints or the track as GPX")
    return file._replace(points=points)


def _gpx_points(content: bytes, text: str, path: Path) -> list[Waypoint]:
    # An editor may have saved it in another encoding than it declares.
    declared = re.match(r"""\s*<\?xml[^>]*encoding=["']((?:iso|windows|cp)[\w-]+)""", text, re.IGNORECASE)
    if declared and text.encode() not in content and b"\0" not in content:
        with suppress(LookupError, UnicodeError):
            text = content.decode(declared[1])
    points = []
    try:
        for _, element in ElementTree.iterparse(io.StringIO(text.lstrip())):
            if (tag := _tag(element)) in ("wpt", "rtept", "trkpt"):
                points.append(_gpx_point(element, tag, path))
                element.clear()
    except (ParseError, DefusedXmlException) as error:
        raise RhophiError(f"{path} is no sound GPX file ({error}); export it again") from error
    return points


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _gpx_point(element: Element, tag: str, path: Path) -> Waypoint:
    texts = {_tag(child): (child.text or "").strip() for child in element}
    name = plain_line(texts.get("name", ""))
    latitude, longitude = (_number(element.get(key, "")) for key in ("lat", "lon"))
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise RhophiError(f"{path}: the point {name[:40]!r} has no sound lat and lon; correct or remove it")
    height_m = _number(texts.get("ele", ""))  # Garmin writes 1e25 for none
    position = Position(latitude, longitude, height_m if is_elevation(height_m) else None)
    # A route's points bear the time at which it was planned.
    return Waypoint(name, position, texts.get("time", "") * (tag != "rtept"), is_on_track=tag == "trkpt")


def _number(text: str) -> float:
    return (
        float(text.replace(",", ".").lower().replace("d", "e"))
        if is_number(text := text.strip())
        else math.nan
    )


def _table_points(text: str, origin: str, utm_zone: str | None) -> WaypointFile:
    known = {heading for headings in _HEADINGS.values() for heading in headings}
    table = _with_first_row(parse_table(text + "\n", origin, known))
    columns = {
        role: column
        for role, headings in _HEADINGS.items()
        if (column := next((at for at in map(table.find, headings) if at is not None), None)) is not None
    }
    cells = {role: table.texts(column) for role, column in columns.items()}
    words = {role: {*table.names[at].split("_"), table.layout.units[at]} for role, at in columns.items()}
    for role in ("latitude", "longitude", "easting", "northing", "height"):
        if role in columns and table.layout.units[columns[role]] not in ("", *_UNITS[role].split()):
            raise RhophiError(f"{origin} has its {role} in an unknown unit; use signed degrees, or metres")
    nothing = [""] * len(table.rows)
    heights_m = np.full(len(nothing), np.nan)
    if "height" in columns:
        is_in_feet = words["height"] & {"ft", "feet"}
        plain = [cell if is_in_feet else re.sub(r"(?<=\d) ?m$", "", cell) for cell in cells["height"]]
        heights_m = table.numbers_in(plain, columns["height"], allow_missing=True)
        heights_m *= METRES_PER_FOOT if is_in_feet else 1
    names = _station_names(cells.get("name", nothing), cells.get("line", nothing))
    times = [
        " ".join(each).strip()
        for each in zip(*(cells.get(it, nothing) for it in ("date", "time")), strict=True)
    ]
    points, unplaced = [], []
    for row, written in enumerate(_written_positions(cells, origin, utm_zone)):
        if not written:
            unplaced.append(table.line_numbers[row])
            continue
        try:
            position = parse_position(written)
        except RhophiError as error:
            raise RhophiError(f"{origin}, line {table.line_numbers[row]}: {error}") from error
        if is_elevation(heights_m[row]):
            position = position._replace(elevation_m=float(heights_m[row]))
        points.append(Waypoint(names[row], position, times[row], is_on_track=not any(names) and any(times)))
    if unplaced:
        _log.warning("%s, line %s has no position, and is left out", origin, some_of(unplaced))
    return WaypointFile(origin, points, bool(words.get("time", set()) & {"utc", "gmt", "z"}))


def _with_first_row(table: Table) -> Table:
    """A first row without one plain number, as in `A, N 48 08.2, E 11 34.5`, passes for a line of units."""
    layout, first = table.layout, list(table.layout.unit_cells)
    if not re.search(r"\d.*\d.*\d", re.sub(r"wgs_?84", "", to_name(" ".join(first)))):
        return table
    first += [""] * (layout.column_count - len(first))
    layout = replace(layout, units=("",) * len(layout.names))
    return Table(table.origin, layout, [first, *table.rows], [table.line_numbers[0] - 1, *table.line_numbers])


def _station_names(names: list[str], lines: list[str]) -> list[str]:
    """Numbers that repeat from line to line get the line in front, as in L2-040."""
    if len(set(zip(lines, names, strict=True))) > len(set(names)):
        names = [f"{line}-{name}" if line and name else name for line, name in zip(lines, names, strict=True)]
    return list(map(plain_line, names))


def _written_positions(cells: dict[str, list[str]], origin: str, utm_zone: str | None) -> Iterator[str]:
    """Each as it might be typed; empty where the row has none."""
    if {"latitude", "longitude"} <= cells.keys():
        form, parts = "lat {}; lon {}", [cells["latitude"], cells["longitude"]]
    elif "position" in cells and not {"easting", "northing"} <= cells.keys():
        form, parts = "{}", [cells["position"]]
    elif {"easting", "northing"} <= cells.keys():
        form, parts = "{2} {0} {1}", [cells["easting"], cells["northing"]]
        numbers = np.array([list(map(_number, each)) for each in parts])
        if look_like_degrees(numbers[:, np.isfinite(numbers).all(axis=0)]):
            form = "lon {}; lat {}"
        elif utm_zone or "zone" in cells:
            parts.append([utm_zone] * len(parts[0]) if utm_zone else cells["zone"])
        else:
            raise RhophiError(f"{origin} does not state its UTM zone; give it, as in 32U or '32 north'")
    else:
        raise RhophiError(
            f"{origin} has no columns of positions; head them latitude and longitude, "
            "or easting, northing and zone"
        )
    for row in zip(*parts, strict=True):
        plain = (f"{_number(it):.9f}" if is_number(it) and "e" in it.lower() else it for it in row)
        yield "" if all(map(is_missing, row[:2])) else form.format(*plain)
