"""The headings of tables of readings, and the option --columns."""

from collections.abc import Iterator, Sequence

from rhophi.core.errors import RhophiError
from rhophi.formats.table import Table, units
from rhophi.formats.table.quantities import Quantity, TableColumn, Vocabulary
from rhophi.formats.table.units import Units, with_units_spelled

PLAIN = {"": 1.0}
_LENGTH = PLAIN | units.LENGTH
_ANGLE = PLAIN | units.ANGLE
_IMPEDANCE = PLAIN | units.IMPEDANCE
_PERCENT_UNLESS_SAID = {"": 0.01} | units.RATIO
_RHO = "rho_a rhoa rho ρa ρ_a ra res resistivity app_res appres ares app_rho rho_app apparent_resistivity ov"
_RHO += " app_resistivity"
_PHASE = "phase phi φ pha phs ph phase_angle vk"
_ERRORS = "std err error sd sigma stdev"
_X, _Y = "x easting east e utm_e utm_x gride grid_e", "y northing north n utm_n utm_y gridn grid_n"


def _joined(firsts: str, seconds: str, *, either_order: bool = True) -> str:
    pairs = [(first, second) for first in firsts.split() for second in seconds.split()]
    spellings = [spelling for pair in pairs for spelling in ("_".join(pair), "".join(pair))]
    spellings += [f"{second}_{first}" for first, second in pairs if either_order]
    return " ".join(spelling for spelling in spellings if len(spelling) > 2)


def _with_errors(name: str, error_name: str, spellings: str, in_units: Units) -> Iterator[Quantity]:
    yield Quantity(name, spellings, in_units)
    yield Quantity(error_name, _joined(spellings, _ERRORS), in_units, name, True)
    if name.endswith("rho_a"):
        yield Quantity(name + "_share", _joined(spellings, _ERRORS), units.PERCENT, is_optional=True)


def _complex(element: str, words: str, in_units: Units) -> Iterator[Quantity]:
    yield Quantity(f"{element}.re", _joined(words, "re real r"), in_units)
    yield Quantity(f"{element}.im", _joined(words, "im imag i"), in_units, f"{element}.re")
    yield Quantity(f"{element}.std", _joined(words, _ERRORS), in_units, f"{element}.re", True)


def _quantities() -> Iterator[Quantity]:
    """The first spelling of each is the one that messages and the manual give."""
    yield Quantity(
        "station", "station stn sta site point station_id station_name station_no name nama_titik dot"
    )
    yield Quantity("line", "line profile line_id line_name line_no traverse")
    yield Quantity("element", "element component comp")
    yield from (Quantity(name, name) for name in ("label", "method", "time", "flags"))
    yield Quantity("easting_m", _X, _LENGTH, "northing_m", True)
    yield Quantity("northing_m", _Y, _LENGTH, "easting_m", True)
    yield Quantity("distance_m", "distance dist position chainage offset jarak", _LENGTH, is_optional=True)
    yield Quantity("elevation_m", "elevation elev altitude height", _LENGTH, is_optional=True)
    yield Quantity("latitude_deg", "latitude lat", PLAIN | units.LATITUDE, is_optional=True)
    yield Quantity("longitude_deg", "longitude lon long lng", PLAIN | units.LONGITUDE, is_optional=True)
    yield Quantity("latitude_deg", _Y, units.DEGREES)
    yield Quantity("longitude_deg", _X, units.DEGREES)
    yield Quantity("azimuth_deg", "azimuth rotation rot zrot rotation_angle", _ANGLE, is_optional=True)
    yield Quantity("frequency_hz", "frequency freq f", PLAIN | units.FREQUENCY)
    yield Quantity("period_s", "period periods", PLAIN | units.PERIOD)
    yield Quantity("period_s", "t", units.PERIOD)
    yield Quantity("in_phase", "in_phase inphase ip real", _PERCENT_UNLESS_SAID)
    yield Quantity(
        "quadrature", "quadrature quad out_of_phase op imag imaginary", _PERCENT_UNLESS_SAID, "in_phase"
    )
    yield Quantity("tilt_deg", "tilt tilt_angle dip_angle", _ANGLE)
    yield Quantity("tilt_slope", "tilt tilt_angle dip_angle", units.PERCENT)
    yield Quantity("ellipticity", "ellipticity ellips ellip", _PERCENT_UNLESS_SAID)
    for name in ("re", "im", "std"):
        yield Quantity(name, name, _IMPEDANCE, "re", name == "std")
    yield Quantity("re", "real", units.IMPEDANCE)
    yield Quantity("im", "imag imaginary", units.IMPEDANCE)
    for prefix, axes in (("", ""), ("zxy.", "xy"), ("zyx.", "yx")):
        rho, phase = (_joined(words, axes, either_order=False) or words for words in (_RHO, _PHASE))
        yield from _with_errors(f"{prefix}rho_a", f"{prefix}rho_a_std", rho, PLAIN | units.RESISTIVITY)
        yield from _with_errors(f"{prefix}phase_deg", f"{prefix}phase_std", phase, _ANGLE)
    for element in ("zxx", "zxy", "zyx", "zyy"):
        yield from _complex(element, element, _IMPEDANCE)
    for element, words in (("tx", "tx tzx a"), ("ty", "ty tzy b"), ("ts", "ts tipper t")):
        yield from _complex(element, words, PLAIN | units.RATIO)


QUANTITIES = tuple(_quantities())
TERSE = "e n f t ra ph ip op name position offset height azimuth"
HEADINGS = Vocabulary(QUANTITIES, TERSE)


def find_columns(
    table: Table, given: str | None, notes: Sequence[str] = (), headings: Vocabulary = HEADINGS
) -> dict[str, TableColumn]:
    """By quantity. `given` is --columns: every column in order, or pairs such as `rho_a=R1`."""
    return headings.columns(table, _chosen_names(table, given, headings) if given else {}, notes)


def _chosen_names(table: Table, given: str, headings: Vocabulary) -> dict[int, str]:
    entries, count = given.split(","), table.layout.column_count
    if "=" in given:
        pairs = [entry.partition("=") for entry in entries]
        chosen = {_column_number(table, heading): with_units_spelled(name) for name, _, heading in pairs}
    elif len(entries) != count:
        raise RhophiError(
            f"--columns names {len(entries)} columns, but {table.origin} has {count}; "
            "name each in order, with - for one to skip"
        )
    else:
        chosen = {number: with_units_spelled(name) for number, name in enumerate(entries)}
    if unknown := [name for name in chosen.values() if name not in headings and name not in ("", "skip")]:
        raise RhophiError(
            f"--columns: {unknown[0]!r} is not a known column; use station, line, x, y, distance, latitude, "
            "longitude, frequency_hz, rho_a, phase_deg, rho_a_std, phase_std, in_phase, quadrature, "
            "tilt_deg, ellipticity, tx_re, tx_im, ty_re or ty_im, and - to skip one"
        )
    return chosen


def _column_number(table: Table, heading: str) -> int:
    name = with_units_spelled(heading)
    for names in (list(map(with_units_spelled, table.layout.headings)), table.names):
        if name and name in names:
            return names.index(name)
    if name.isdecimal() and 1 <= int(name[:9]) <= table.layout.column_count:
        return int(name[:9]) - 1
    raise RhophiError(
        f"--columns: {table.origin} has no column {heading.strip()!r}; after each = give a number "
        f"from 1 to {table.layout.column_count} or a heading ({', '.join(table.names) or 'it has none'})"
    )
