"""One station's readings in the SEG's EDI format, in its field units of (mV/km)/nT."""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, datetime
from typing import TypeAlias

from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag, cautioning, list_cautions, spoiling
from rhophi.core.site.station import StationSettings
from rhophi.core.tables.readings import Reading
from rhophi.core.units import OHM_PER_FIELD_UNIT
from rhophi.core.version import __version__
from rhophi.formats.file_names import ascii_remark

_Rows: TypeAlias = dict[float, dict[str, Reading]]  # by frequency and element

_EMPTY = 1.0e32
_IMPEDANCES = ("zxx", "zxy", "zyx", "zyy")
_TIPPERS = ("tx", "ty")
_VALUES_PER_LINE = 5

_log = logging.getLogger(__name__)


def format_edi(
    readings: Iterable[Reading],
    place: StationSettings | None = None,
    rotation_deg: float = 0.0,
    methods: Sequence[str] = (),
    keep: Collection[Flag] = (),
    *,
    data_id: str | None = None,
    remarks: Sequence[str] = (),
) -> str:
    """Spoilt values are left out, unless their flags are in `keep`. Cautioned ones are listed.

    `rotation_deg` is the azimuth of the x axis. `methods` must be given if the readings have several.
    """
    candidates = _of_methods(_of_one_station(list(readings)), methods)
    rows = _trusted_rows(candidates, keep)
    kept = [reading for row in rows.values() for reading in row.values()]
    name = data_id or edi_name(kept[0].station)
    has_tipper = any(reading.element in _TIPPERS for reading in kept)
    lines = [
        *_head(name, kept, place),
        *_info(candidates, kept, keep, remarks),
        *_measurements(name, place, len(rows), has_tipper),
        *_block("FREQ", list(rows)),
        *_block("ZROT", [rotation_deg] * len(rows)),
    ]
    for element in _IMPEDANCES:
        headings = [f"{element.upper()}{part} ROT=ZROT" for part in ("R", "I", ".VAR")]
        lines += _element_blocks(rows, element, headings, OHM_PER_FIELD_UNIT)
    if has_tipper:
        lines += _block("TROT", [rotation_deg] * len(rows))
        for element in _TIPPERS:
            headings = [f"{element.upper()}{part}.EXP ROT=TROT" for part in ("R", "I", "VAR")]
            lines += _element_blocks(rows, element, headings, 1.0)
    return "\n".join([*lines, ">END", ""])


def edi_name(station: str) -> str:
    """EDI has no escapes, so a name keeps only what every reader and file system takes as text."""
    unaccented = "".join(
        each for each in unicodedata.normalize("NFKD", station) if not unicodedata.combining(each)
    )
    return (
        re.sub(r"[^A-Za-z0-9_-]", lambda odd: f"u{ord(odd[0]):04x}" if odd[0].isalnum() else "_", unaccented)
        or "_"
    )


def _of_one_station(readings: list[Reading]) -> list[Reading]:
    if len(stations := sorted({reading.station for reading in readings})) > 1:
        raise RhophiError(
            f"an EDI file holds one station, not {', '.join(stations)}; choose one with --station"
        )
    candidates = [reading for reading in readings if reading.element in _IMPEDANCES + _TIPPERS]
    if not candidates:
        cause = (
            "EDI has no place for the impedance along one transmitter's direction"
            if readings
            else "no readings"
        )
        raise RhophiError(f"nothing to write: {cause}; use --format csv")
    return candidates


def _of_methods(readings: list[Reading], wanted: Sequence[str]) -> list[Reading]:
    station, methods = readings[0].station, sorted({reading.method for reading in readings})
    if unknown := sorted(set(wanted) - set(methods)):
        raise RhophiError(
            f"station {station} has no method {unknown[0]!r}; choose one of {', '.join(methods)}"
        )
    if len(methods) > 1 and not wanted:
        raise RhophiError(
            f"station {station} was measured by several methods ({', '.join(methods)}), "
            "and an EDI file cannot tell them apart; choose with --method"
        )
    chosen = [reading for reading in readings if not wanted or reading.method in wanted]
    owners: dict[float, str] = {}
    for reading in chosen:
        if (owner := owners.setdefault(reading.frequency_hz, reading.method)) != reading.method:
            raise RhophiError(
                f"{owner} and {reading.method} both measured {reading.frequency_hz:g} Hz; choose one of them"
            )
    return chosen


def _faults(reading: Reading, keep: Collection[Flag] = ()) -> list[str]:
    return spoiling(reading.flags, keep) or (
        ["not_measured"] if None in (reading.re, reading.im, reading.std) else []
    )


def _trusted_rows(readings: list[Reading], keep: Collection[Flag]) -> _Rows:
    """From high frequencies to low. Of several visits, each frequency takes the last with a sound value."""
    visits: dict[tuple[float, str], dict[str, Reading]] = {}
    for reading in readings:
        if not _faults(reading, keep):
            visits.setdefault((-reading.frequency_hz, reading.time), {})[reading.element] = reading
    rows = {-negative_hz: visits[negative_hz, time] for negative_hz, time in sorted(visits)}
    counts = Counter(fault for reading in readings for fault in _faults(reading, keep)[:1])
    reasons = ", ".join(f"{count} {fault}" for fault, count in counts.most_common())
    station = readings[0].station
    if not rows:
        raise RhophiError(
            f"every reading of station {station} is flagged ({reasons}), and EDI cannot carry flags; "
            "see them with --format csv, or let a flag through with --keep"
        )
    if counts:
        _log.warning("the EDI of station %s leaves out flagged values (%s); see --keep", station, reasons)
    if cautions := list_cautions(each.flags for row in rows.values() for each in row.values()):
        _log.warning("the EDI of station %s holds %s; its INFO lists them", station, cautions)
    if len(rows) < len(visits):
        _log.warning("station %s has frequencies measured more than once; the EDI holds the last", station)
    return rows


def _head(name: str, kept: Sequence[Reading], place: StationSettings | None) -> list[str]:
    acquired = datetime.fromisoformat(max(reading.time for reading in kept))
    return [
        ">HEAD",
        f'  DATAID="{name}"',
        '  ACQBY=""',
        '  FILEBY="rhophi"',
        f"  ACQDATE={acquired:%m/%d/%Y}",
        f"  FILEDATE={datetime.now(UTC):%m/%d/%Y}",
        *_position(place, ""),
        '  STDVERS="SEG 1.0"',
        f'  PROGVERS="rhophi {__version__}"',
        "  EMPTY=1.0E+32",
        "",
    ]


def _position(place: StationSettings | None, prefix: str) -> list[str]:
    lines = []
    if place and place.latitude_deg is not None and place.longitude_deg is not None:
        lines += [
            f"  {prefix}LAT={_angle(place.latitude_deg)}",
            f"  {prefix}LONG={_angle(place.longitude_deg)}",
        ]
    if place and place.elevation_m is not None:
        lines.append(f"  {prefix}ELEV={place.elevation_m:.2f}")
    return lines


def _angle(angle_deg: float) -> str:
    """Rounded once, as a whole, so that the seconds never read 60."""
    if -1 < angle_deg < 0:
        return f"{angle_deg:.8f}"  # readers lose the sign of -0:30:00
    minutes, milliseconds = divmod(round(abs(angle_deg) * 3_600_000), 60_000)
    return f"{'-' if angle_deg < 0 else ''}{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"


def _info(
    readings: Sequence[Reading], kept: Sequence[Reading], keep: Collection[Flag], remarks: Sequence[str]
) -> list[str]:
    methods = " and ".join(sorted({reading.method for reading in kept}))
    notes = [
        f"Estimated by rhophi with method {methods}, for time dependence exp(+iwt).",
        "Impedance in (mV/km)/nT. Variances are those of the complex values.",
        *map(ascii_remark, remarks),
    ]
    if any(Flag.GAP in reading.flags for reading in kept):
        notes.append("The recording has gaps; no window spans one.")
    if any(cautioning(reading.flags) for reading in kept):
        notes.append("The errors of cautioned values are widened to cover the doubt.")
    flagged: dict[tuple[str, float, str], list[str]] = {}
    for reading in readings:
        if faults := _faults(reading):
            fate = "Left out" if _faults(reading, keep) else "Kept"
        elif faults := cautioning(reading.flags):
            fate = "Cautioned"
        else:
            continue
        flagged.setdefault((fate, reading.frequency_hz, " ".join(faults)), []).append(reading.element)
    for (fate, frequency_hz, flags), elements in flagged.items():
        notes.append(f"{fate} {' '.join(elements)} at {frequency_hz:g} Hz, flagged {flags}")
    return [f">INFO MAXINFO={len(notes)}", *(f"  {note}" for note in notes), ""]


def _measurements(
    name: str, place: StationSettings | None, frequency_count: int, has_tipper: bool
) -> list[str]:
    """The axes of the results, with dipoles of 1 m; not the layout in the field."""
    geometry = {
        "HX": "AZM=0.0",
        "HY": "AZM=90.0",
        **({"HZ": "AZM=0.0"} if has_tipper else {}),
        "EX": "X2=1.0 Y2=0.0 Z2=0.0",
        "EY": "X2=0.0 Y2=1.0 Z2=0.0",
    }
    ids = {channel: f"{number}.001" for number, channel in enumerate(geometry, 1001)}
    return [
        ">=DEFINEMEAS",
        f"  MAXCHAN={len(ids)}",
        "  MAXRUN=1",
        f"  MAXMEAS={len(ids)}",
        "  UNITS=M",
        "  REFTYPE=CART",
        *_position(place, "REF"),
        "",
        *(f">{each[0]}MEAS ID={ids[each]} CHTYPE={each} X=0.0 Y=0.0 Z=0.0 {geometry[each]}" for each in ids),
        "",
        ">=MTSECT",
        f'  SECTID="{name}"',
        f"  NFREQ={frequency_count}",
        *(f"  {channel}={ids[channel]}" for channel in ids),
        "",
    ]


def _element_blocks(rows: _Rows, element: str, headings: Sequence[str], unit: float) -> list[str]:
    numbers = []
    for row in rows.values():
        each = row.get(element)
        if each is None or each.re is None or each.im is None or each.std is None:
            numbers.append((_EMPTY, _EMPTY, _EMPTY))
        else:
            numbers.append((each.re / unit, each.im / unit, 2 * (each.std / unit) ** 2))
    columns = zip(*numbers, strict=True)
    return [
        line for heading, column in zip(headings, columns, strict=True) for line in _block(heading, column)
    ]


def _block(heading: str, values: Sequence[float]) -> list[str]:
    starts = range(0, len(values), _VALUES_PER_LINE)
    lines = ["".join(f" {value:14.7E}" for value in values[at : at + _VALUES_PER_LINE]) for at in starts]
    return [f">{heading} //{len(values)}", *lines]
