"""Calibrations as resistics writes them: lines of key = value, then frequency, magnitude and phase."""

import math
import re
from dataclasses import replace

from rhophi.core.errors import RhophiError
from rhophi.core.response import Response
from rhophi.formats.response.plain import AMPLITUDE_UNITS, PHASE_UNITS
from rhophi.formats.response.points import from_polar
from rhophi.formats.response.request import ResponseRequest, serial_number, starts_with_number
from rhophi.formats.table.cells import is_number, to_name, to_number

_KEY_LINE = re.compile(r"^([^=\n]{1,40})=(.*)$", re.MULTILINE)


def _keys(request: ResponseRequest) -> dict[str, str]:
    return {to_name(key): value.strip(' \t,;"') for key, value in _KEY_LINE.findall(request.text)}


def recognises_resistics(request: ResponseRequest) -> bool:
    return {"magnitude_unit", "phase_unit"} <= _keys(request).keys()


def parse_resistics(request: ResponseRequest) -> Response:
    keys = _keys(request)

    def factor(key: str, units: dict[str, float]) -> float:
        if to_name(keys[key]) not in units:
            raise RhophiError(
                f"{request.origin}: its {key} {keys[key]!r} is not known; use mV/nT and degrees"
            )
        return units[to_name(keys[key])]

    stated = keys.get("static_gain", "1")
    gain = to_number(stated, "," if "," in stated else ".") if is_number(stated) else math.nan
    if not gain > 0:
        raise RhophiError(
            f"{request.origin}: its static gain {stated!r} is not a positive number; correct it"
        )
    rows = [(index, line) for index, line in enumerate(request.text.split("\n")) if starts_with_number(line)]
    frequency_hz, magnitude, phase = request.columns(rows, 3)
    amplitude = gain * magnitude * factor("magnitude_unit", AMPLITUDE_UNITS)
    response = from_polar(frequency_hz, amplitude, phase * factor("phase_unit", PHASE_UNITS), request.origin)
    is_coil = bool(to_name(keys["magnitude_unit"]))
    return replace(response, unit="mV/nT" if is_coil else "", coil_serial=serial_number(keys.get("serial")))
