"""A user's own list of transmitters."""

import math
import re

from rhophi.core.catalogue import Transmitter, extended_catalogue
from rhophi.core.errors import RhophiError
from rhophi.formats.table import Table, parse_table, units
from rhophi.formats.table.quantities import Quantity, TableColumn, Vocabulary

_PLAIN = {"": 1.0}
_HEADINGS = Vocabulary(
    [
        Quantity("call_sign", "call_sign callsign call label name station"),
        Quantity("frequency", "frequency freq", _PLAIN | units.FREQUENCY),
        Quantity("modulation", "modulation"),
        Quantity("baud", "baud", _PLAIN | units.spelled("bd baud bps rate")),
        Quantity("latitude", "latitude lat", _PLAIN | units.LATITUDE),
        Quantity("longitude", "longitude lon long", _PLAIN | units.LONGITUDE),
        Quantity("power", "power", _PLAIN | units.POWER_KW),
    ],
    terse="label name station",
)
_RANGES = {"baud": (0.01, 1e4), "latitude": (-90.0, 90.0), "longitude": (-180.0, 360.0), "power": (1e-6, 1e4)}
_MODULATIONS = {"msk": "g?msk", "fsk": "fsk", "am": "am|morse|on.off|time.code", "cw": "cw|carrier"}
_FREQUENCY_RANGE_HZ = (3000.0, 1e6)


def parse_catalogue(text: str, origin: str) -> tuple[Transmitter, ...]:
    """The built-in catalogue with these entries added."""
    table = parse_table(text, origin, _HEADINGS)
    columns = _HEADINGS.columns(table, notes=text.split("\n")[: table.layout.body_start])
    if not {"call_sign", "frequency"} <= columns.keys():
        raise RhophiError(
            f"{origin} needs the columns call_sign and frequency_hz; add a first line that names its columns"
        )
    call_column, frequency_column = columns["call_sign"].number, columns["frequency"].number
    frequencies_hz = columns["frequency"].values(table, allow_missing=False)
    numbers = [_optional_numbers(table, columns.get(name), *limits) for name, limits in _RANGES.items()]
    entries = []
    for row, call_sign in enumerate(table.texts(call_column)):
        frequency_hz = round(float(frequencies_hz[row]), 3)
        baud, latitude_deg, longitude_deg, power_kw = (column[row] for column in numbers)
        if not call_sign or re.search(r'[\0-\x1f"]', call_sign):
            raise RhophiError(f"{table.place(row, call_column)} is empty or broken; write a name on one line")
        if not _FREQUENCY_RANGE_HZ[0] <= frequency_hz <= _FREQUENCY_RANGE_HZ[1]:
            raise RhophiError(
                f"{table.place(row, frequency_column)}: {frequency_hz:g} Hz is not between 3 kHz and 1 MHz; "
                "give Hz, or name the column frequency_khz"
            )
        if (latitude_deg is None) != (longitude_deg is None):
            raise RhophiError(
                f"{origin}, line {table.line_numbers[row]} has half a position; "
                "give both latitude_deg and longitude_deg, or neither"
            )
        modulation = (
            _modulation(table, columns["modulation"].number, row) if "modulation" in columns else None
        )
        entries.append(
            Transmitter(call_sign, frequency_hz, modulation, baud, latitude_deg, longitude_deg, power_kw)
        )
    return extended_catalogue(entries)


def _optional_numbers(
    table: Table, column: TableColumn | None, low: float, high: float
) -> list[float | None]:
    if column is None:
        return [None] * len(table.rows)
    values = column.values(table, as_degrees=low < 0).tolist()
    for row, value in enumerate(values):
        if value < low or value > high:
            raise RhophiError(
                f"{table.place(row, column.number)}: {value:g} is not between {low:g} and {high:g}; "
                "correct it"
            )
    return [None if math.isnan(value) else value for value in values]


def _modulation(table: Table, column: int, row: int) -> str | None:
    if (cell := table.rows[row][column]) in ("", "-"):
        return None
    for modulation, words in _MODULATIONS.items():
        if re.search(rf"\b({words})\b", cell, re.IGNORECASE):
            return modulation
    raise RhophiError(
        f"{table.place(row, column)}: {cell[:40]!r} is no modulation; write msk, fsk, am or cw, or nothing"
    )
