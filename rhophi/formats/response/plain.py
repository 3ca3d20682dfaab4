"""Plain response tables, whose header says what the columns hold."""

import re
from dataclasses import replace

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.reading import ChannelName
from rhophi.core.response import Response
from rhophi.formats.response.points import from_complex, from_polar
from rhophi.formats.table import Table, parse_table


def _spellings(words: str, units: dict[str, float]) -> dict[str, float]:
    return {f"{word}_{unit}".strip("_"): factor for word in words.split() for unit, factor in units.items()}


AMPLITUDE_UNITS = {"": 1.0, "mv_nt": 1.0, "mv_per_nt": 1.0, "v_nt": 1000.0, "v_per_nt": 1000.0}
PHASE_UNITS = {
    **dict.fromkeys(("", "deg", "degree", "degrees"), 1.0),
    **dict.fromkeys(("rad", "radian", "radians"), 180 / np.pi),
    "mrad": 0.18 / np.pi,
}
_AMPLITUDE_WORDS = "amplitude amp ampl magnitude mag gain module modulus"
_PERIOD = _spellings("period", {"s": 1.0, "": 1.0, "sec": 1.0, "ms": 0.001})
_FREQUENCY = _spellings("frequency freq f", {"hz": 1.0, "": 1.0, "khz": 1000.0})
_AMPLITUDE = _spellings(_AMPLITUDE_WORDS, AMPLITUDE_UNITS)
_DECIBELS = _spellings(_AMPLITUDE_WORDS, {"db": 1.0})
_PHASE = _spellings("phase phs phz", PHASE_UNITS)
_REAL = _spellings("re real", AMPLITUDE_UNITS)
_IMAGINARY = _spellings("im imag imaginary", AMPLITUDE_UNITS)
_KNOWN_NAMES = {*_PERIOD, *_FREQUENCY, *_AMPLITUDE, *_DECIBELS, *_PHASE, *_REAL, *_IMAGINARY}

_RADIANS = re.compile(r"\b(m|milli)?rad(ians?)?\b", re.IGNORECASE)

_HEADERS = "frequency_hz,amplitude,phase_deg or frequency_hz,re,im"


def parse_plain(text: str, name: ChannelName, origin: str) -> Response:
    table = parse_table(text, origin, _KNOWN_NAMES)
    if not table.names:
        raise RhophiError(f"{origin} does not say what its columns hold; add a first line {_HEADERS}")

    used: list[str] = []

    def column(spellings: dict[str, float]) -> Floats | None:
        if (found := _column(table, spellings, name)) is None:
            return None
        used.append(found[0])
        return found[1]

    def with_unit(response: Response) -> Response:
        return replace(response, unit="mV/nT" if any(each.endswith("_nt") for each in used) else "")

    frequency_hz = column(_FREQUENCY)
    if frequency_hz is None and (period_s := column(_PERIOD)) is not None:
        if np.any(period_s <= 0):
            raise RhophiError(f"{origin} lists a period of {period_s.min():g} s; remove that row")
        frequency_hz = 1 / period_s
    if frequency_hz is not None:
        amplitude, phase_deg = column(_AMPLITUDE), column(_PHASE)
        if {"phase", "phs", "phz"} & set(used) and (unit := _RADIANS.search(text)):
            raise RhophiError(
                f"{origin} speaks of {unit[0]}, but its phase has no unit; "
                "name that column phase_rad, phase_mrad or phase_deg"
            )
        if amplitude is None and (decibels := column(_DECIBELS)) is not None:
            with np.errstate(over="ignore"):
                amplitude = 10 ** (decibels / 20)
        if amplitude is not None and phase_deg is not None:
            return with_unit(from_polar(frequency_hz, amplitude, phase_deg, origin))
        real, imaginary = column(_REAL), column(_IMAGINARY)
        if real is not None and imaginary is not None:
            return with_unit(from_complex(frequency_hz, real + 1j * imaginary, origin))
    raise RhophiError(f"{origin} has the columns {', '.join(table.names)}; it needs {_HEADERS}")


def _column(table: Table, spellings: dict[str, float], channel: ChannelName) -> tuple[str, Floats] | None:
    """Its spelling and its values. One table can serve several channels, with columns such as hx_re."""
    for prefix in (f"{channel}_", ""):
        found = table.find(*(prefix + spelling for spelling in spellings))
        if found is not None:
            spelling, unit = table.names[found].removeprefix(prefix), table.layout.units[found]
            if unit and not spelling.endswith(unit):
                spelling += f"_{unit}"
            if spelling not in spellings:
                raise RhophiError(f"{table.origin} has a column {spelling}; convert it and write {_HEADERS}")
            return spelling, table.numbers(found) * spellings[spelling]
    return None
