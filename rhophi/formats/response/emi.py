"""EMI's .RSP files: a coil in V/nT, which becomes mV/nT here, or an electric amplifier's gains."""

import re
from dataclasses import replace

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.response import Response
from rhophi.formats.response.points import from_polar
from rhophi.formats.response.request import ResponseRequest

_FIELD_WIDTH = 6  # neighbouring numbers may touch
_RULER = "++++++......------"
_TABLE_HEADING = re.compile(r"\s*(\d{1,4})\s+(\d)(?:\s+([a-z].*?))?\s*", re.IGNORECASE)
_VOLTS_PER_NT = re.compile(r"volts?\s*/\s*(gamma|nt)", re.IGNORECASE)


def recognises_emi(request: ResponseRequest) -> bool:
    return _RULER in request.text or "calibration by emi" in request.text.lower()


def parse_emi(request: ResponseRequest) -> Response:
    lines = [(number, line) for number, line in enumerate(request.text.split("\n"), 1) if line.strip()]
    gains = re.findall(r"(?<!\d)\d+ ?dB", request.text, re.IGNORECASE)
    tables = {}
    for position, (number, line) in enumerate(lines):
        if heading := _TABLE_HEADING.fullmatch(line):
            row_count, pair_count = int(heading[1]), int(heading[2])
            rows = _read_rows(lines[position + 1 : position + 1 + row_count], 1 + 2 * pair_count, request)
            if len(rows) < max(row_count, 1):
                raise RhophiError(f"{request.origin} lacks rows of the table in line {number}; copy it again")
            for pair in range(pair_count):
                label = " ".join([*(heading[3] or "").split(), *gains[pair : pair + 1]]) or str(pair + 1)
                tables[label] = rows[:, [0, 1 + 2 * pair, 2 + 2 * pair]]
    frequency_hz, amplitude, phase_deg = request.choose(tables).T
    if _VOLTS_PER_NT.search(request.text):
        return replace(from_polar(frequency_hz, amplitude * 1000, phase_deg, request.origin), unit="mV/nT")
    if not gains:
        raise RhophiError(f"{request.origin} lacks its line 'Unit is Volts/ Gamma'; use the file as shipped")
    return replace(from_polar(frequency_hz, amplitude, phase_deg, request.origin), unit="ratio")


def _read_rows(lines: list[tuple[int, str]], field_count: int, request: ResponseRequest) -> Floats:
    rows = []
    for number, line in lines:
        starts = range(0, len(line.rstrip()), _FIELD_WIDTH)
        try:
            rows.append([float(line[start : start + _FIELD_WIDTH]) for start in starts])
        except ValueError:
            rows.append([])
        if len(rows[-1]) != field_count or len(line.rstrip()) % _FIELD_WIDTH:
            raise RhophiError(
                f"{request.origin}, line {number} is not {field_count} numbers "
                f"of {_FIELD_WIDTH} characters each; use the file as shipped"
            )
    return np.array(rows)
