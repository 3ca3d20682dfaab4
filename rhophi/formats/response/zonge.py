"""Zonge's antenna file: many coils in mV/nT and mrad, at the 6th and 8th harmonics of base frequencies."""

import re
from dataclasses import replace

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.response import Response
from rhophi.formats.response.points import from_polar
from rhophi.formats.response.request import ResponseRequest, serial_number, starts_with_number

_HEADING = re.compile(
    r"^[^\w\n]*antenna\b.*?[ \t](\d*\.?\d+(?:e[+-]?\d+)?)[ \t]*$", re.IGNORECASE | re.MULTILINE
)


def recognises_zonge(request: ResponseRequest) -> bool:
    return len(_HEADING.findall(request.text)) > 1 or (
        request.file_name.endswith(".cal") and _HEADING.search(request.text) is not None
    )


def parse_zonge(request: ResponseRequest) -> Response:
    base_hz = None
    coils: dict[str, dict[tuple[int, str], float]] = {}
    for index, line in enumerate(request.text.split("\n")):
        if heading := _HEADING.match(line):
            base_hz = float(heading[1])
        elif starts_with_number(line) and base_hz is not None:
            coils.setdefault(line.split()[0], {})[index, line] = base_hz
        elif line.strip() and base_hz is not None:
            raise RhophiError(f"{request.origin}, line {index + 1} is neither a coil nor ANTENNA; correct it")
    rows = request.choose(coils)
    _, amplitude_6, phase_6_mrad, amplitude_8, phase_8_mrad = request.columns(rows.keys(), 5)
    bases_hz = np.array(list(rows.values()))
    response = from_polar(
        np.concatenate([6 * bases_hz, 8 * bases_hz]),
        np.concatenate([amplitude_6, amplitude_8]),
        np.degrees(np.concatenate([phase_6_mrad, phase_8_mrad]) / 1000),
        request.origin,
    )
    coil = next(label for label, own in coils.items() if own is rows)
    return replace(response, unit="mV/nT", coil_serial=serial_number(coil))
