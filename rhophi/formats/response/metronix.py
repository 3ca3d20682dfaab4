"""Metronix coil calibrations. They list V/(nT Hz), which becomes mV/nT here."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.response import Response
from rhophi.formats.response.points import from_polar
from rhophi.formats.response.request import ResponseRequest, serial_number, starts_with_number

_CHOPPER_LINE = re.compile(r"^[^\w\n]*chopper[ \t_]*(on|off)[^\w\n]*$", re.IGNORECASE | re.MULTILINE)
_CHOPPER_IN_NAME = re.compile(r"chop(?:per)?[ _-]?(on|off)")
_UNIT = re.compile(r"(?<!m)V\s*/\s*\(\s*nT\W*Hz\s*\)", re.IGNORECASE)
_COIL_LINE = re.compile(r"Magnetometer:[ \t]*(\S+)", re.IGNORECASE)
_BARE_ROW = re.compile(r"(\s*[+-]\d[.,]\d+E[+-]\d\d){3}\s*", re.IGNORECASE)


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
    frequency_hz, amplitude, phase_deg = request.columns(tables[_choose_chopper(set(tables), request)], 3)
    listed = from_polar(frequency_hz, amplitude, phase_deg, request.origin)
    if not _is_divided_by_frequency(listed):
        raise RhophiError(
            f"{request.origin} looks like a Metronix file, but its phases do not fit V/(nT Hz); "
            "for mV/nT, keep only the rows, under a first line frequency_hz,amplitude,phase_deg"
        )
    coil = _COIL_LINE.search(request.text)
    return replace(_in_mv_per_nt(listed), unit="mV/nT", coil_serial=serial_number(coil and coil[1]))


def parse_metronix_json(calibration: Any, request: ResponseRequest) -> Response:
    """The table beside an atss recording. Early files list V/(nT Hz) but call it mV/nT."""
    _choose_chopper({bool(calibration["chopper"])}, request)
    frequency_hz, amplitude, phase = np.array([calibration[key] for key in "fap"], dtype=float)
    in_radians = str(calibration.get("units_phase")).lower().startswith("rad")
    listed = from_polar(frequency_hz, amplitude, np.degrees(phase) if in_radians else phase, request.origin)
    response = _in_mv_per_nt(listed) if _is_divided_by_frequency(listed) else listed
    return replace(response, unit="mV/nT", coil_serial=serial_number(calibration.get("serial")))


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
