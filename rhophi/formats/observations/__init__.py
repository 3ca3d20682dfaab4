"""Finished readings from the files that people already have.

Every reader takes units from `table.units`, dummies from `missing`, positions from `places` and rotations
from `axes`, and ends in `conventions.in_our_terms`.
"""

from pathlib import Path

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.formats.observations.edi import is_edi, parse_edi
from rhophi.formats.observations.emtf_xml import is_emtf_xml, parse_emtf_xml
from rhophi.formats.observations.gem import is_gem_dump, parse_gem_dump
from rhophi.formats.observations.modem import is_modem, parse_modem
from rhophi.formats.observations.places import FileReadings
from rhophi.formats.observations.tables import parse_text_table, read_workbook
from rhophi.formats.observations.unread import refuse_if_known
from rhophi.formats.observations.workbooks import WORKBOOK_SUFFIXES
from rhophi.formats.observations.z_files import is_z_file, parse_z_file
from rhophi.formats.observations.zonge import is_avg, parse_avg
from rhophi.formats.text import read_text

_MAX_BYTES = 200_000_000  # an airborne survey is far larger than anything that is typed
_SELF_DESCRIBING = (
    (is_emtf_xml, parse_emtf_xml),
    (is_edi, parse_edi),
    (is_z_file, parse_z_file),
    (is_modem, parse_modem),
    (is_avg, parse_avg),
)


def read_observations(
    path: Path, frequency_hz: float | None = None, columns: str | None = None
) -> list[Observation]:
    return read_file(path, frequency_hz, columns).observations


def read_file(path: Path, frequency_hz: float | None = None, columns: str | None = None) -> FileReadings:
    """Text formats are told apart by their content. `frequency_hz` and `columns` are for plain tables."""
    try:
        with np.errstate(over="raise"):
            return _read(path, frequency_hz, columns)
    except ArithmeticError as error:
        raise RhophiError(f"{path} holds an impossible number; check or export it again") from error


def _read(path: Path, frequency_hz: float | None, columns: str | None) -> FileReadings:
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return read_workbook(path, frequency_hz, columns)
    if path.is_file():
        refuse_if_known(path)
    text = read_text(path, "table of readings", _MAX_BYTES)
    for is_of_format, parse in _SELF_DESCRIBING:
        if is_of_format(text):
            return parse(text.replace("\N{NO-BREAK SPACE}", " "), path)
    try:
        return (parse_gem_dump if is_gem_dump(text) else parse_text_table)(text, path, frequency_hz, columns)
    except RhophiError:
        refuse_if_known(path, text)
        raise
