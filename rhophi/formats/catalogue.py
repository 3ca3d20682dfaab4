"""A user's own list of transmitters."""

import math
import re

from rhophi.core.catalogue import Transmitter, extended_catalogue
from rhophi.core.errors import RhophiError
from rhophi.formats.table import Table, parse_table

_CALL_SIGN = ("call_sign", "callsign", "call", "label", "name", "station")
_FREQUENCY_UNITS = {
    "frequency_hz": 1.0,
    "frequency": 1.0,
    "freq_hz": 1.0,
    "frequency_khz": 1e3,
    "freq_khz": 1e3,
}
# The spellings of each optional number, and its range.
_NUMBERS = (
    (("baud",), 0.01, 1e4),
    (("latitude_deg", "latitude", "lat"), -90.0, 90.0),
    (("longitude_deg", "longitude_deg_east", "longitude", "lon", "long"), -180.0, 360.0),
    (("power_kw",), 1e-6, 1e4),
)
_KNOWN_NAMES = {*_CALL_SIGN, *_FREQUENCY_UNITS, "modulation", *(n for names, *_ in _NUMBERS for n in names)}
_MODULATIONS = {"msk": "g?msk", "fsk": "fsk", "am": "am|morse|on.off|time.code", "cw": "cw|carrier"}
_FREQUENCY_RANGE_HZ = (3000.0, 1e6)


def parse_catalogue(text: str, origin: str) -> tuple[Transmitter, ...]:
    """The built-in catalogue with these entries added."""
    table = parse_table(text, origin, _KNOWN_NAMES)
    call_column, frequency_column = table.find(*_CALL_SIGN), table.find(*_FREQUENCY_UNITS)
    if call_column is None or frequency_column is None:
        raise RhophiError(
            f"{origin} needs the columns call_sign and frequency_hz; add a first line that names its columns"
        )
    frequencies_hz = table.numbers(frequency_column) * _FREQUENCY_UNITS[table.names[frequency_column]]
    numbers = [_optional_numbers(table, *each) for each in _NUMBERS]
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
        modulation = _modulation(table, row)
        entries.append(
            Transmitter(call_sign, frequency_hz, modulation, baud, latitude_deg, longitude_deg, power_kw)
        )
    return extended_catalogue(entries)


def _optional_numbers(table: Table, names: tuple[str, ...], low: float, high: float) -> list[float | None]:
    column = table.find(*names)
    if column is None:
        return [None] * len(table.rows)
    values = [float(value) for value in table.numbers(column, allow_missing=True)]
    for row, value in enumerate(values):
        if value < low or value > high:
            raise RhophiError(
                f"{table.place(row, column)}: {value:g} is not between {low:g} and {high:g}; correct it"
            )
    return [None if math.isnan(value) else value for value in values]


def _modulation(table: Table, row: int) -> str | None:
    column = table.find("modulation")
    if column is None or (cell := table.rows[row][column]) in ("", "-"):
        return None
    for modulation, words in _MODULATIONS.items():
        if re.search(rf"\b({words})\b", cell, re.IGNORECASE):
            return modulation
    raise RhophiError(
        f"{table.place(row, column)}: {cell[:40]!r} is no modulation; write msk, fsk, am or cw, or nothing"
    )
