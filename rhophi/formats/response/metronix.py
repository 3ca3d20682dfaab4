"""Metronix coil calibrations. They list V/(nT Hz), which becomes mV/nT here."""

import re
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.response import Response
from rhophi.formats.response.coil_form import extend_coil
from rhophi.formats.response.points import from_polar
from rhophi.formats.response.request import ResponseRequest, serial_number, starts_with_number
from rhophi.formats.table.cells import to_name

_CHOPPER_LINE = re.compile(r"^[^\w\n]*chopper[ \t_]*(on|off)[^\w\n]*$", re.IGNORECASE | re.MULTILINE)
_CHOPPER_IN_NAME = re.compile(r"chop(?:per)?[ _-]?(on|off)")
_UNIT = re.compile(r"(?<!m)V\s*/\s*\(\s*nT\W*Hz\s*\)", re.IGNORECASE)
_COIL_LINE = re.compile(r"Magnetometer:[ \t]*(\S+)", re.IGNORECASE)
_BARE_ROW = re.compile(r"(\s*[+-]\d[.,]\d+E[+-]\d\d){3}\s*", re.IGNORECASE)

# With the chopper off the amplifier has a corner near 0.7 Hz, which turns the phase by 25 degrees here.
_CHOPPER_SHOWS_BELOW_HZ = 1.5

# The units that each column of the XML may state, with their factors to Hz, mV/nT and degrees.
_XML_UNITS = {
    "c1": {"hz": 1.0},
    "c2": {"v_nt_hz": 1000.0, "mv_nt_hz": 1.0, "v_nt": 1000.0, "mv_nt": 1.0},
    "c3": {"deg": 1.0, "degrees": 1.0, "rad": 180 / np.pi},
}


def recognises_metronix(request: ResponseRequest) -> bool:
    lines = [line for line in request.text.split("\n") if line.strip()]
    return bool(
        _CHOPPER_LINE.search(request.text)
        or _UNIT.search(request.text)
        or (lines and all(map(_BARE_ROW.fullmatch, lines)) and not request.file_name.endswith(".rsp"))
    )


def parse_metronix(request: ResponseRequest) -> Response:
    named = _CHOPPER_IN_NAME.search(request.file_name)
    chopper = named[1] == "on" if named else None
    tables: dict[bool | None, list[tuple[int, str]]] = {}
    has_headings = False
    for index, line in enumerate(request.text.split("\n")):
        if heading := _CHOPPER_LINE.match(line):
            if not has_headings:
                tables.clear()  # what came before was the title
            has_headings = True
            chopper = heading[1].lower() == "on"
        elif starts_with_number(line):
            tables.setdefault(chopper, []).append((index, line))
    chopper = _choose_chopper(set(tables), request)
    frequency_hz, amplitude, phase_deg = request.columns(tables[chopper], 3)
    listed = from_polar(frequency_hz, amplitude, phase_deg, request.origin)
    if not _is_divided_by_frequency(listed):
        raise RhophiError(
            f"{request.origin} looks like a Metronix file, but its phases do not fit V/(nT Hz); "
            "for mV/nT, keep only the rows, under a first line frequency_hz,amplitude,phase_deg"
        )
    coil = _COIL_LINE.search(request.text)
    return _as_coil(_in_mv_per_nt(listed), coil and coil[1], chopper, request)


def parse_metronix_json(calibration: Any, request: ResponseRequest) -> Response:
    """The table beside an atss recording. Early files list V/(nT Hz) but call it mV/nT."""
    chopper = _choose_chopper({bool(calibration["chopper"])}, request)
    frequency_hz, amplitude, phase = np.array([calibration[key] for key in "fap"], dtype=float)
    in_radians = str(calibration.get("units_phase")).lower().startswith("rad")
    listed = from_polar(frequency_hz, amplitude, np.degrees(phase) if in_radians else phase, request.origin)
    response = _in_mv_per_nt(listed) if _is_divided_by_frequency(listed) else listed
    return _as_coil(response, calibration.get("serial"), chopper, request)


def recognises_metronix_xml(request: ResponseRequest) -> bool:
    return (
        request.text.lstrip().startswith("<")
        and re.search("<(caldata|calibration)", request.text) is not None
    )


def parse_metronix_xml(request: ResponseRequest) -> Response:
    """One coil's file, or the XML of a measurement, which holds all its coils."""
    try:
        coils = {
            (owner.findtext(".//ci_serial_number") or "").strip().lstrip("0"): rows
            for owner in ElementTree.fromstring(request.text.strip()).iter()
            if (rows := [row for row in owner.findall("caldata") if _is_coil_row(row)])
        }
        rows = request.choose(coils)
        states = [{"on": True, "off": False}.get(row.get("chopper", "").lower()) for row in rows]
        chopper = _choose_chopper(set(states), request)
        numbers = [_xml_row(row) for row, state in zip(rows, states, strict=True) if state == chopper]
    except (ElementTree.ParseError, ValueError) as error:
        raise RhophiError(
            f"{request.origin} is not a whole Metronix calibration ({error}); use its TXT file"
        ) from error
    frequency_hz, amplitude, phase_deg = np.array(numbers).T
    serial = next(label for label, own in coils.items() if own is rows)
    return _as_coil(from_polar(frequency_hz, amplitude, phase_deg, request.origin), serial, chopper, request)


def _is_coil_row(row: ElementTree.Element) -> bool:
    """The logger's boards and the electrodes have tables too."""
    return any("nt" in cell.get("unit", "").lower() for cell in row.findall("c2"))


def _xml_row(row: ElementTree.Element) -> list[float]:
    numbers: list[float] = []
    for tag, factors in _XML_UNITS.items():
        if (cell := row.find(tag)) is None:
            raise ValueError(f"a row lacks {tag}")
        if (unit := to_name(cell.get("unit", ""))) not in factors:
            raise ValueError(f"{tag} is in the unknown unit {cell.get('unit', '')!r}")
        numbers.append(float(cell.text or "") * factors[unit] * (numbers[0] if unit.endswith("_hz") else 1))
    return numbers


def _as_coil(table: Response, label: object, chopper: bool | None, request: ResponseRequest) -> Response:
    """Metronix gives its coils' form: DC-coupled with the chopper on, and AC-coupled with it off."""
    coil = replace(table, unit="mV/nT", coil_serial=serial_number(label))
    chopper = request.channel.chopper if chopper is None else chopper
    if chopper is None and coil.frequency_hz[0] < _CHOPPER_SHOWS_BELOW_HZ:
        chopper = extend_coil(coil, "dc") is not coil
    return extend_coil(coil, "unknown" if chopper is None else "dc" if chopper else "ac")


def _choose_chopper(available: set[bool | None], request: ResponseRequest) -> bool | None:
    wanted = request.channel.chopper
    if not available:
        raise RhophiError(f"{request.origin} holds no rows of numbers; check the file")
    if wanted in available:
        return wanted
    if wanted is None and len(available) > 1:
        raise RhophiError(
            f"{request.origin} has tables for chopper on and for chopper off; "
            f"add chopper = true or chopper = false to [channels.{request.name}], as it was recorded"
        )
    if wanted is None or available == {None}:
        return available.pop()
    raise RhophiError(
        f"{request.origin} has no table for chopper {'on' if wanted else 'off'}; "
        f"name the file that has it, or correct chopper in [channels.{request.name}]"
    )


def _is_divided_by_frequency(listed: Response) -> bool:
    """Whether the table is in V/(nT Hz), judged at its five lowest frequencies.

    A coil is minimum-phase: its phase is 90° × d ln|r| / d ln f. Dividing by f takes 1 off that slope.
    """
    low = slice(5)
    slope = np.polyfit(np.log(listed.frequency_hz[low]), np.log(np.abs(listed.values[low])), 1)[0]
    phase_deg = np.degrees(np.unwrap(np.angle(listed.values[low]))).mean()
    return bool(abs((phase_deg - 90 * (slope + 1) + 90) % 180 - 90) < 45)  # a reversed coil adds 180


def _in_mv_per_nt(listed: Response) -> Response:
    return Response(listed.frequency_hz, listed.values * 1000 * listed.frequency_hz)
