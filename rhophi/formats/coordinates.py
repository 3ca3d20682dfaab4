"""A position as people type and paste it: degrees, with or without minutes and seconds, or UTM.

Every way to read the text is tried. It is accepted only if they all lead to one place.
"""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from rhophi.core.errors import RhophiError
from rhophi.core.limits import MAX_ELEVATION_M, is_elevation
from rhophi.core.position import Position

METRES_PER_FOOT = 0.3048
_EXAMPLES = "write it as in 48.1372 11.5756, N 48 08.232 E 11 34.536 or 32U 691611 5334758"
_MAX_LENGTH = 200

_SYMBOLS = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}", "-")
    | dict.fromkeys("º\N{RING ABOVE}*", "°")
    | dict.fromkeys("\N{PRIME}\N{LEFT SINGLE QUOTATION MARK}\N{RIGHT SINGLE QUOTATION MARK}`", "'")
    | dict.fromkeys("\N{ACUTE ACCENT}", "'")
    | dict.fromkeys("\N{DOUBLE PRIME}“”", '"')
    | dict.fromkeys("=\N{LEFT-TO-RIGHT MARK}\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}", " ")
    | dict.fromkeys("/|\t\n", ";")
)
_WORDS = {
    r"\(?\bwgs ?-?84\b\)?": " ",
    r"^\s*[(\[](.*)[)\]]\s*$": r"\1",  # round one number, brackets may be a spreadsheet's minus
    r"geo:|\butm\b:?|\bzone\b:?": " ",
    r"\b(?:altitude|alt|elevation|elev|ele|height)\b[.:]?": ";",
    r"\blat(?:itude)?\b[.:]?": " LAT ",
    r"\b(?:longitude|long|lon|lng)\b[.:]?": " LON ",
    r"(?<![a-z])deg(?:rees)?\b": "°",
    r"''": '"',
}
_IN_LETTERS = re.compile(r"(\d)d ?([\d.,]+)m(?: ?([\d.,]+)s)?")  # 48d08m14s; a capital S is south
_HEMISPHERES = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W"}

_NUMBER = r"(?:\d+\.?\d*|\.\d+)"
_HEIGHT = re.compile(rf"[ ;](?P<size>[-+]?{_NUMBER}) ?(?P<unit>M|FT)?")
# Between the parts of an angle stands the symbol of the first, or a blank, a colon or a hyphen.
_ANGLE = re.compile(
    r"(?:(?P<axis>LAT|LON) )?(?P<before>[NSEW])?:? ?(?P<sign>[-+])?(?:"
    r"(?P<whole>\d{1,3})(?: ?° ?|[ :-])(?:"
    rf"(?P<whole_minutes>\d\d?)(?: ?' ?|[ :-])(?P<seconds>{_NUMBER})(?: ?\")?|(?P<minutes>{_NUMBER})(?: ?')?)"
    r"|(?P<degrees>(?:\d{1,3}(?:\.\d*)?|\.\d+)(?:E-\d\d)?)(?: ?°)?"
    r") ?(?P<after>[NSEW])?"
)
_UTM = re.compile(
    r"(?P<zone>\d\d?) ?(?P<letter>NORTH|SOUTH|[A-Z])?[ ;]+"
    r"(?:(?P<first_is>[EN]):? ?)?(?P<first>\d{5,8}(?:\.\d*)?) ?M? ?(?(first_is)|(?P<first_was>[EN])?)[ ;]+"
    r"(?:(?P<second_is>[EN]):? ?)?(?P<second>\d{1,8}(?:\.\d*)?)(?![\d.])(?: ?M)?(?: ?(?P<second_was>[EN]))?"
    r"(?P<rest>.*)"
)
_BANDS = "CDEFGHJKLMNPQRSTUVWX"  # of 8° each from 80° south; the last has 12°
_BAND_MARGIN_DEG = 0.5  # a survey that crosses into the next band may keep its letter


class _Angle(NamedTuple):
    value_deg: float
    axis: str  # "LAT", "LON", or empty if nothing says which
    parts: int


def parse_position(text: str) -> Position:
    """Latitude and longitude, or zone, easting and northing, on WGS 84; a height may follow."""
    try:
        if len(text) > _MAX_LENGTH:
            raise ValueError(f"it is too long; {_EXAMPLES}")
        plain = _with_decimal_points(_in_plain_symbols(text))
        position = _from_utm(grid) if (grid := _UTM.fullmatch(plain)) else _from_angles(plain)
        if not is_elevation(position.elevation_m or 0):
            raise ValueError(f"its height is over {MAX_ELEVATION_M:g} m from sea level; check its unit")
    except ValueError as error:
        raise RhophiError(f"cannot use the position {text[:60]!r}: {error}") from error
    return position


def _in_plain_symbols(text: str) -> str:
    text = _IN_LETTERS.sub(lambda it: f"{it[1]}°{it[2]}'{it[3] or ''}", text.translate(_SYMBOLS))
    for word, plain in _WORDS.items():
        text = re.sub(word, plain, text, flags=re.IGNORECASE)
    return " ".join(text.upper().split())


def _with_decimal_points(text: str) -> str:
    """Commas that separate become semicolons."""
    if "," in text and "." in text and re.search(r"[ ;]-?\d\d?[.,]\d{3} ?(M|FT)?$", text):
        marks = set(re.findall(r"(?<![\d.,])\d+([.,])\d+(?![.,]?\d)", text))
        if len(marks) > 1:
            raise ValueError("it has decimal points and commas; use one of them, and do not group thousands")

    def rewritten(run: re.Match[str]) -> str:
        if "." in run[0]:
            return run[0]
        if run[0].count(",") > 1:
            raise ValueError("its commas are unclear; put blanks between numbers, and do not group thousands")
        return run[0].replace(",", ".")

    text = re.sub(r"\d[\d.,]*\d", rewritten, text)
    return re.sub(r" ?[,;][ ,;]*", ";", text).strip(" ;")


def _from_angles(text: str) -> Position:
    text = re.sub("|".join(_HEMISPHERES), lambda word: _HEMISPHERES[word[0]], text)
    if re.search(r"(?<![A-Z])O(?![A-Z])", text):
        raise ValueError("O is east in some languages and west in others; write E or W")
    if re.search(r"(?<![\d.])\d{6}", text):
        raise ValueError("UTM needs its zone, then easting and northing in metres, as in 32U 691611 5334758")
    readings = set(_readings(text))
    if len(readings) > 1:
        raise ValueError("it can be read in several ways; add ° ' \" to the angles, and m to a height")
    if not readings:
        raise ValueError(_EXAMPLES)
    (position,) = readings
    if abs(position.latitude_deg) > 90:
        raise ValueError("the latitude is over 90°; give it first, or add N or S, and E or W")
    if abs(position.longitude_deg) > 180:
        raise ValueError("the longitude is over 180°; write a western one with W or a minus sign")
    return position


def _readings(text: str) -> Iterator[Position]:
    cuts = [each.end() for each in re.finditer(r"[\d.](?![-\d.])|[^\d.]", text)]
    starts = [(at, angle) for at in cuts if (angle := _angle(text[:at]))]
    ends = [(at, height) for at in cuts if (height := _HEIGHT.fullmatch(text[at:])) or at == len(text)]
    for (middle, first), (end, height) in product(starts, ends):
        if (second := _angle(text[middle:end].lstrip(" ;"))) is None:
            continue
        # Where only blanks part the numbers, both angles must be written alike.
        is_parted = _is_parted(text, middle) or re.match(r" ?-?[\d.]+ ?°", text[middle:])
        is_ended = height is None or height["unit"] or _is_parted(text, end)
        if first.parts != second.parts and not (is_parted and is_ended):
            continue
        if (first.axis, second.axis) == ("LON", "LAT"):
            first, second = second, first
        if (first.axis, second.axis) in (("", ""), ("LAT", "LON")):
            yield Position(first.value_deg, second.value_deg, _height_m(height))


def _is_parted(text: str, at: int) -> bool:
    return not (text[:at].rstrip()[-1].isdigit() and text[at:].lstrip()[0].isdigit())


def _angle(text: str) -> _Angle | None:
    found = _ANGLE.fullmatch(text.strip())
    if found is None or (found["before"] and found["after"]):
        return None
    names = ("whole", "degrees", "whole_minutes", "minutes", "seconds")
    parts = [float(found[name]) for name in names if found[name]]
    letter = found["before"] or found["after"] or ""
    axis = "" if not letter else "LAT" if letter in "NS" else "LON"
    is_negative, is_south_or_west = found["sign"] == "-", letter in ("S", "W")
    if (found["sign"] and is_south_or_west) or (axis and found["axis"] not in (None, axis)):
        return None
    if any(part >= 60 for part in parts[1:]):
        return None
    size_deg = sum(part / 60**place for place, part in enumerate(parts))
    return _Angle(
        -size_deg if is_negative or is_south_or_west else size_deg, axis or found["axis"] or "", len(parts)
    )


def _height_m(height: re.Match[str] | None) -> float | None:
    return (
        None if height is None else float(height["size"]) * (METRES_PER_FOOT if height["unit"] == "FT" else 1)
    )


def _from_utm(grid: re.Match[str]) -> Position:
    axes = grid["first_is"] or grid["first_was"], grid["second_is"] or grid["second_was"]
    height = _HEIGHT.fullmatch(grid["rest"])
    if (grid["rest"] and height is None) or (axes[0] and axes[0] == axes[1]):
        raise ValueError("write zone, easting, northing and any height, as in 32U 691611 5334758 520")
    easting_m, northing_m = float(grid["first"]), float(grid["second"])
    if axes[0] == "N" or axes[1] == "E":
        easting_m, northing_m = northing_m, easting_m
    return Position(
        *_utm_to_degrees(int(grid["zone"]), grid["letter"], easting_m, northing_m), _height_m(height)
    )


def _utm_to_degrees(
    zone: int, letter: str | None, easting_m: float, northing_m: float
) -> tuple[float, float]:
    import utm

    if not 1 <= zone <= 60 or letter not in ("NORTH", "SOUTH", *_BANDS):
        raise ValueError(
            "a UTM zone is 1 to 60 with its band's letter or its hemisphere, as in 32U or 32 north"
        )
    if not (100_000 <= easting_m < 900_000 and northing_m <= 10_000_000):
        raise ValueError("UTM has an easting of 100000 to 900000 m, and then a northing of up to 10000000 m")

    def place(is_north: bool) -> tuple[float, float]:
        latitude_deg, longitude_deg = utm.to_latlon(easting_m, northing_m, zone, northern=is_north)
        return round(float(latitude_deg), 8), round(float(longitude_deg), 8)

    # N and S name a band on a handheld, and a hemisphere in a GIS. Band S lies north of the equator.
    places = {place(letter[0] == "N")} if letter in ("N", "S", "NORTH", "SOUTH") else set()
    if letter in tuple(_BANDS) and _is_in_band((banded := place(letter >= "N"))[0], letter):
        places.add(banded)
    if len(places) > 1:
        raise ValueError(
            f"{zone}S may be band S, 32° to 40° north, or the south; write {zone} north or {zone} south"
        )
    if not places:
        raise ValueError(
            f"that northing is not in band {letter}; check both, or write {zone} north or {zone} south"
        )
    (found,) = places
    if not -80 - _BAND_MARGIN_DEG <= found[0] <= 84 + _BAND_MARGIN_DEG:
        raise ValueError("UTM ends at 80° south and 84° north; check the northing and the hemisphere")
    return found


def _is_in_band(latitude_deg: float, letter: str) -> bool:
    south_deg = -80 + 8 * _BANDS.index(letter)
    north_deg = south_deg + (12 if letter == "X" else 8)
    return south_deg - _BAND_MARGIN_DEG <= latitude_deg <= north_deg + _BAND_MARGIN_DEG
