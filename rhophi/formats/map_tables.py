"""Results for mapping programs, as GeoJSON and Geosoft XYZ.

Such programs grid and colour a column without looking at flags, so a flagged row has no values here.
"""

import json
import re
from collections.abc import Collection, Iterable, Sequence
from textwrap import wrap
from typing import TextIO

from rhophi.core.flags import Flag, spoiling
from rhophi.core.reading import Row
from rhophi.core.tables.declaration import ResultTable
from rhophi.formats.file_names import ascii_remark, distinct_names, safe_name_part

_FIRST_XYZ_COLUMNS = ("longitude_deg", "latitude_deg", "elevation_m")
_DUMMY = "*"
_NOTE_WIDTH = 1000  # an odd letter takes ten, and a line must stay short enough to be read again


def is_withheld(row: Row, keep: Collection[Flag]) -> bool:
    return bool(spoiling(str(row.get("flags", "")), keep))


def without_values(row: Row, table: ResultTable) -> Row:
    return row | {
        name: None for name, each in table.columns.items() if each.kind is float and not each.is_given
    }


def write_geojson(rows: Iterable[Row], out: TextIO) -> None:
    """A point for each row. The height is only a property, since GeoJSON's is above the ellipsoid."""
    out.write('{"type": "FeatureCollection", "features": [')
    for number, row in enumerate(rows):
        point = {"type": "Point", "coordinates": [row["longitude_deg"], row["latitude_deg"]]}
        geometry = None if row["latitude_deg"] is None else point
        feature = {"type": "Feature", "geometry": geometry, "properties": row}
        out.write((",\n" if number else "\n") + json.dumps(feature, allow_nan=False))
    out.write("\n]}\n")


def write_xyz(columns: Sequence[str], rows: Sequence[Row], out: TextIO) -> None:
    """Cells are single words, so notes and the full spelling of names go into comments."""
    names = [*_FIRST_XYZ_COLUMNS, *(name for name in columns if name not in (*_FIRST_XYZ_COLUMNS, "note"))]
    words = {
        name: distinct_names((str(row[name]) for row in rows if row.get(name)), _word)
        for name in ("station", "line", "label")
    }
    out.write("/ Written by rhophi. Positions are in WGS 84.\n")
    for name, spellings in words.items():
        out.writelines(
            f"/ The {name} {word} is {ascii_remark(text)}\n"
            for text, word in spellings.items()
            if text != word
        )
    for (visit, station), note in {(row["visit"], str(row["station"])): row["note"] for row in rows}.items():
        for text in (part for line in str(note).splitlines() for part in wrap(line, _NOTE_WIDTH)):
            out.write(f"/ Note on visit {visit} to {words['station'][station]}: {ascii_remark(text)}\n")
    out.write(f"/\n/ {' '.join(names)}\n")
    lines: dict[str, list[Row]] = {}
    for row in rows:
        lines.setdefault(str(row["line"]), []).append(row)
    for number, members in zip(_line_numbers(list(lines)), lines.values(), strict=True):
        out.write(f"Line {number}\n")
        for row in members:
            row = row | {name: spellings.get(str(row.get(name))) for name, spellings in words.items()}
            out.write(" ".join(_cell(row[name]) for name in names) + "\n")


def _word(text: str) -> str:
    return (
        text if re.fullmatch(r"[+-]?\d+(\.\d+)?|\w[\w.-]*", text) else safe_name_part(text).lstrip("-") or "_"
    )


def _line_numbers(names: Sequence[str]) -> Sequence[int]:
    """The numbers in the names if they tell the lines apart, and otherwise their order."""
    numbers = [int(found[-1]) for name in names if (found := re.findall(r"[0-9]+", name))]
    return numbers if len(set(numbers)) == len(names) else range(1, len(names) + 1)


def _cell(value: object) -> str:
    if value is None or value == "":
        return _DUMMY
    if isinstance(value, float):
        return f"{value:.11g}"
    return str(int(value)) if isinstance(value, bool) else str(value).replace(" ", "+")
