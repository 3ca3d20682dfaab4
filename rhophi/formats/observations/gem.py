"""The text dump of a GEM GSM-19 with VLF: a magnetometer's row, then six values for each transmitter."""

import logging
import re
from itertools import pairwise
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.formatting import some_of
from rhophi.formats.observations.places import FileReadings
from rhophi.formats.observations.tables import parse_text_table

_HEADING = re.compile(r"^[ \t/]*(.*?)n\*\[kHz\s+ip\s+op\b([^\]\n]*)\]", re.MULTILINE | re.IGNORECASE)
_LONE_LETTER = re.compile(r"(?<=\d)[ \t]+(?=[NESW]\b)")
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?")
_KEPT = ("x", "y", "elevation", "line", "station")

_log = logging.getLogger(__name__)


def is_gem_dump(text: str) -> bool:
    return _HEADING.search(text[:20_000]) is not None


def parse_gem_dump(text: str, path: Path, frequency_hz: float | None, columns: str | None) -> FileReadings:
    """Rewritten as a table. With `columns`, its rows stay as they are, for the user to count in."""
    names: list[str] = []
    readings: list[dict[str, str]] = []
    whole, damaged, size, magnetic_count = [], [], 0, 0
    for number, line in enumerate(text.split("\n"), 1):
        cells = _LONE_LETTER.sub("", line).split()
        if heading := _HEADING.match(line):
            names, size = heading[1].rpartition("/")[2].lower().split(), 3 + len(heading[2].split())
        elif not names or not cells or cells[0].startswith("/") or not re.search(r"\d", line):
            continue
        elif len(cells) in (len(names) - 1, len(names)):  # without the slope too
            magnetic_count += 1
        elif groups := _transmitters(cells[len(names) :], size):
            whole.append(line.split())
            readings += [
                dict(zip(names, cells, strict=False)) | group for group in groups if float(group["khz"])
            ]
        else:
            damaged.append(number)
    if not readings:
        raise RhophiError(f"the GEM dump {path} holds no VLF readings; check the file")
    if magnetic_count:
        _log.info("%s: %d rows hold only the magnetometer's reading, and are left out", path, magnetic_count)
    if damaged:
        _log.warning("%s: line %s is damaged, and is left out", path, some_of(damaged))
    if columns:
        width = max(map(len, whole))
        rows = [cells + [""] * (width - len(cells)) for cells in whole]
    else:
        _name_pickets(readings)
        kept = {name: name for name in _KEPT if name in readings[0]} | {
            "khz": "frequency_khz",
            "ip": "ip",
            "op": "op",
        }
        rows = [list(kept.values()), *([reading.get(name, "") for name in kept] for reading in readings)]
    return parse_text_table("".join(",".join(row) + "\n" for row in rows), path, frequency_hz, columns)


def _transmitters(cells: list[str], size: int) -> list[dict[str, str]]:
    if len(cells) % size or not all(map(_NUMBER.fullmatch, cells)):
        return []
    return [dict(zip(("khz", "ip", "op"), cells[at:], strict=False)) for at in range(0, len(cells), size)]


def _name_pickets(readings: list[dict[str, str]]) -> None:
    """Of the two pickets, the one that changes less often is the line."""

    def changes(name: str) -> int:
        return sum(one != other for one, other in pairwise(each.get(name) for each in readings))

    line, station = sorted(("picket-x", "picket-y"), key=changes)
    for reading in readings if changes(station) else ():
        reading |= {"line": reading.get(line, ""), "station": reading.get(station, "")}
