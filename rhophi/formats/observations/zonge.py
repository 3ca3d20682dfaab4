"""Zonge AVG: the older layout in aligned columns, and the newer with commas and `$key=value` records."""

import cmath
import math
import re
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag
from rhophi.core.observation import Observation
from rhophi.core.units import METRES_PER_UNIT
from rhophi.formats.observations.rows import without_dummies
from rhophi.formats.table import read_table
from rhophi.formats.table.cells import to_number

_HEADING = re.compile(
    r"^[ \t]*(skp|z\.mwgt)\b.*\bfreq\b|^[^\\\n]*\bares\.mag\b", re.IGNORECASE | re.MULTILINE
)
_ELEMENTS = {"exhy": "zxy", "eyhx": "zyx", "exhx": "zxx", "eyhy": "zyy", "tzx": "tx", "tzy": "ty"}
_ELEMENTS |= {"hzhx": "tx", "hzhy": "ty"} | {name: name for name in ("zxx", "zxy", "zyx", "zyy")}
_DEGREES_PER_UNIT = {"mrad": math.degrees(1e-3), "rad": math.degrees(1), "deg": 1.0, "degrees": 1.0}
_GOOD_SKIP_FLAG = 2


def is_avg(text: str) -> bool:
    return _HEADING.search(text[:20_000]) is not None


def parse_avg(text: str, path: Path) -> list[Observation]:
    """A station file of the same name, ending in .stn, gives the places."""
    keys: dict[str, str] = {}
    names: list[str] = []
    observations = []
    for number, line in enumerate(map(str.strip, text.lower().split("\n")), 1):
        if ";" in line and not line.startswith("$"):  # saved by a spreadsheet with decimal commas
            line = line.replace(",", ".").replace(";", ",")
        if not line.strip(",") or line[0] in '\\/!"':
            continue
        cells = [cell.strip() for cell in line.rstrip(",").split(",")] if "," in line else line.split()
        if line.startswith("$"):
            key, _, value = line[1:].partition("=")
            keys[key.strip()] = value.strip(' ",;')
        elif "freq" in cells:
            names = cells
        elif names:
            try:
                if len(cells) != len(names):
                    raise ValueError(f"there are {len(cells)} values under {len(names)} headings")
                observations.append(_observation(keys | dict(zip(names, cells, strict=True)), path.stem))
            except ValueError as error:
                raise RhophiError(f"{path}, line {number}: {error}; check the file") from error
    if not observations:
        raise RhophiError(f"{path} has no rows under a heading with Freq; check the file")
    places = _places(path, METRES_PER_UNIT.get(keys.get("unit.length", "m"), 1.0))
    return [
        each._replace(easting_m=place[0], northing_m=place[1], elevation_m=place[2])
        if (place := places.get(each.station))
        else each
        for each in observations
    ]


def _observation(values: dict[str, str], file_name: str) -> Observation:
    def number(*names: str, scale: float = 1.0) -> float | None:
        cell = next((values[name] for name in names if name in values), "*")
        value = math.nan if cell.startswith("*") else to_number(cell, ".")
        return None if math.isnan(value) else value * scale

    component, unit = values.get("comp") or values.get("rx.cmp", "exhy"), values.get("unit.phase", "mrad")
    frequency_hz, station = number("freq"), number("station", "rx.stn", "rx.gdpstn")
    if component not in _ELEMENTS or unit not in _DEGREES_PER_UNIT:
        raise ValueError(f"the component {component!r} with phases in {unit!r} is not known")
    if frequency_hz is None or frequency_hz <= 0:
        raise ValueError("the frequency is missing")
    skip_flag = number("skp")
    is_dropped = skip_flag not in (None, _GOOD_SKIP_FLAG) or 0 in (number("z.mwgt"), number("z.pwgt"))
    each = Observation(
        file_name if station is None else f"{station:.10g}",
        frequency_hz=frequency_hz,
        element=_ELEMENTS[component],
        latitude_deg=number("gps.lat"),
        longitude_deg=number("gps.lon"),
        flags=Flag.REJECTED.value if is_dropped else "",
    )
    phase_deg = number("phase", "z.phz", scale=_DEGREES_PER_UNIT[unit])
    phase_std = number("sphz", "z.perr", scale=_DEGREES_PER_UNIT[unit])
    if each.is_tipper:
        modulus = number("z.mag")
        if modulus is None or phase_deg is None:
            return each
        std = modulus * math.radians(phase_std) if phase_std else None
        return each.with_value(cmath.rect(modulus, math.radians(phase_deg)), std)
    rho_a = number("resistivity", "ares.mag")
    rho_a_std = number("%rho", "ares.%err", scale=rho_a / 100) if rho_a else None
    phase_deg = None if phase_deg is None else 180 - (180 - phase_deg) % 360
    each = each._replace(rho_a=rho_a, rho_a_std=rho_a_std, phase_deg=phase_deg, phase_std=phase_std)
    return without_dummies(each)


def _places(path: Path, metres_per_unit: float) -> dict[str, list[float]]:
    for suffix in (".stn", ".STN"):
        if path.with_suffix(suffix).is_file():
            table = read_table(path.with_suffix(suffix), "station file")
            if table.layout.column_count < 4:
                raise RhophiError(f"{table.origin} needs station, easting, northing and height; correct it")
            rows = zip(*(table.numbers(column).tolist() for column in range(4)), strict=True)
            return {f"{name:.10g}": [each * metres_per_unit for each in place] for name, *place in rows}
    return {}
