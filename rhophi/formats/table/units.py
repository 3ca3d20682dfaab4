"""The units in which files state their numbers. Each maps a spelling to the factor into our own unit."""

import math
import re
from collections.abc import Mapping
from typing import TypeAlias

from rhophi.core.errors import RhophiError
from rhophi.core.units import METRES_PER_UNIT, MU0, OHM_PER_FIELD_UNIT
from rhophi.formats.table.cells import to_name

Units: TypeAlias = Mapping[str, float]

# These differ only in the case of their prefix, which a name loses.
_MEGA = re.compile(r"(?<![A-Za-z])M(?=Hz|W\b|[Oo]hm|[Ω\N{OHM SIGN}])")
_MILLI = re.compile(r"(?<![A-Za-z])m(?=Hz|[Oo]hm|[Ω\N{OHM SIGN}])")


def spelled(spellings: str, factor: float = 1.0) -> dict[str, float]:
    return dict.fromkeys(spellings.split(), factor)


def _prefixed(units: Units) -> dict[str, float]:
    prefixes = {"": 1.0, "k": 1e3, "k_": 1e3, "kilo": 1e3, "mega": 1e6, "milli": 1e-3}
    return {prefix + name: size * units[name] for prefix, size in prefixes.items() for name in units}


_OHM = "ohm ohms ohmi om ω"
_METRE = "m metre metres meter meters"

LENGTH = (
    spelled(f"{_METRE} masl m_asl m_a_s_l m_amsl mdpl utm m_utm utm_m")
    | spelled("ft feet foot", METRES_PER_UNIT["ft"])
    | spelled("km kilometre kilometres kilometer kilometers", 1e3)
    | {"cm": 0.01}
)
DEGREES = spelled("deg degs degree degrees aste grad derajat o º dd decimal_degrees deg_deg")
ANGLE = (
    DEGREES
    | spelled("rad radian radians", math.degrees(1))
    | spelled("mrad mrads milliradian milliradians", math.degrees(1e-3))
)
LATITUDE = DEGREES | spelled("n deg_n north deg_north wgs84") | spelled("s deg_s south deg_south", -1.0)
LONGITUDE = DEGREES | spelled("e deg_e east deg_east wgs84") | spelled("w deg_w west deg_west", -1.0)
FREQUENCY = _prefixed(spelled("hz hertz"))
PERIOD = (
    spelled("s sec secs second seconds")
    | spelled("ms msec millisecond milliseconds", 1e-3)
    | spelled("us µs μs usec", 1e-6)
    | {"min": 60.0}
)
RESISTIVITY = _prefixed(
    {
        ohm + joint + length: LENGTH[length]
        for ohm in _OHM.split()
        for joint in ("_", "")
        for length in (*_METRE.split(), "cm", "ft")
    }
)
RESISTANCE = _prefixed(spelled(_OHM)) | {"v_a": 1.0}
IMPEDANCE = (
    RESISTANCE
    | spelled("v_m_a_m si s_i")
    | spelled("mv_km_nt mv_km_per_nt uv_m_nt µv_m_nt μv_m_nt km_s field field_units", OHM_PER_FIELD_UNIT)
    | spelled(
        "millivolts_per_kilometer_per_nanotesla millivolt_per_kilometer_per_nanotesla", OHM_PER_FIELD_UNIT
    )
    | spelled("v_m_t m_s", MU0)
)
PERCENT = spelled("percent pct per_cent persen", 0.01)
RATIO = PERCENT | spelled("ratio fraction") | {"ppm": 1e-6, "ppt": 1e-3}
POWER_KW = {"kw": 1.0, "w": 1e-3, "megaw": 1e3}

_ALL = {*LENGTH, *ANGLE, *FREQUENCY, *PERIOD, *RESISTIVITY, *IMPEDANCE, *RATIO, *POWER_KW}


def with_units_spelled(text: str) -> str:
    """As `to_name`, but `Error (%)` is `error_percent`, and MHz and mHz stay apart."""
    return to_name(_MILLI.sub("milli", _MEGA.sub("mega", text)).replace("%", " percent"))


def is_unit(text: str) -> bool:
    return with_units_spelled(text) in _ALL


def unit_factor(stated: str, units: Units, what: str) -> float:
    """`what` is the file and the quantity, for the refusal of a unit that is not known."""
    if (name := with_units_spelled(stated)) not in units:
        raise RhophiError(
            f"{what} is in {stated[:40]!r}, which is not a known unit for it; "
            f"convert it to {next(iter(units))}"
        )
    return units[name]
