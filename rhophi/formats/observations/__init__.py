"""Finished readings from the files that people already have."""

import re
from pathlib import Path

from rhophi.core.observation import Observation
from rhophi.formats.observations.edi import parse_edi
from rhophi.formats.observations.tables import parse_text_table, read_workbook
from rhophi.formats.observations.zonge import is_avg, parse_avg
from rhophi.formats.text import read_text

_WORKBOOK_SUFFIXES = {".xlsx", ".xlsm", ".xls", ".ods"}
_MAX_BYTES = 200_000_000  # an airborne survey is far larger than anything that is typed


def read_observations(
    path: Path, frequency_hz: float | None = None, columns: str | None = None
) -> list[Observation]:
    """Text formats are told apart by their content. `frequency_hz` and `columns` are for plain tables."""
    if path.suffix.lower() in _WORKBOOK_SUFFIXES:
        return read_workbook(path, frequency_hz, columns)
    text = read_text(path, "table of readings", _MAX_BYTES)
    if re.search(r"^[ \t]*>[ \t]*HEAD\b", text[:10_000], re.MULTILINE | re.IGNORECASE):
        return parse_edi(text, path)
    if is_avg(text):
        return parse_avg(text, path)
    return parse_text_table(text, path, frequency_hz, columns)
