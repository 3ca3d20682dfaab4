"""LEMI's .rsp files: frequency, amplitude and degrees, with no header or a short one."""

from rhophi.core.response import Response
from rhophi.formats.response.points import from_polar
from rhophi.formats.response.request import ResponseRequest, starts_with_number


def recognises_lemi(request: ResponseRequest) -> bool:
    """Any other header says what the columns hold, and is read as a plain table's."""
    header = " ".join(line for line in request.text.lower().split("\n") if not starts_with_number(line))
    return request.file_name.endswith(".rsp") and set(header.split()) <= {"b", "e", "freq", "amp", "phas"}


def parse_lemi(request: ResponseRequest) -> Response:
    rows = [(index, line) for index, line in enumerate(request.text.split("\n")) if starts_with_number(line)]
    frequency_hz, amplitude, phase_deg = request.columns(rows, 3)
    return from_polar(frequency_hz, amplitude, phase_deg, request.origin)
