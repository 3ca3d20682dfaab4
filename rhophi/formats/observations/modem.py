"""ModEM's data files: blocks of rows, each under lines that state its kind, sign, unit and rotation."""

import logging
import math
import re
from pathlib import Path

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.formatting import some_of
from rhophi.core.observation import Observation
from rhophi.formats.observations.conventions import in_our_terms, states_minus_iwt, with_variance
from rhophi.formats.observations.missing import MissingCodes
from rhophi.formats.observations.places import FileReadings, at_position
from rhophi.formats.table.units import IMPEDANCE, unit_factor

_KIND = re.compile(
    r"^[ \t]*>[ \t]*((?:Full|Off_Diagonal|TE|TM)_\w+|Phase_Tensor)[ \t]*$", re.MULTILINE | re.IGNORECASE
)
_ELEMENTS = {name: name for name in ("zxx", "zxy", "zyx", "zyy", "tx", "ty")} | {"te": "zxy", "tm": "zyx"}
_MASKING_ERROR = 1e10  # a row that an inversion is to ignore, or a forward response, has one such as 2e15

_log = logging.getLogger(__name__)


def is_modem(text: str) -> bool:
    return _KIND.search(text[:5000]) is not None


def parse_modem(text: str, path: Path) -> FileReadings:
    origin, parts = str(path), _KIND.split(text)
    observations: list[Observation] = []
    for kind, block in zip(parts[1::2], parts[2::2], strict=True):
        if kind.lower().endswith(("_impedance", "_vertical_components")):
            observations += _of_block(block, kind.lower().endswith("_impedance"), origin)
        else:
            _log.warning("%s: its block %s is not read", origin, kind)
    if not observations:
        raise RhophiError(f"the ModEM file {path} holds neither impedances nor tippers; write it with those")
    return FileReadings(path, observations)


def _of_block(block: str, is_impedance: bool, origin: str) -> list[Observation]:
    lines = [line.strip() for line in block.split("\n") if line.strip() and not line.lstrip().startswith("#")]
    try:
        sign, unit, angle = [line[1:].strip() for line in lines if line.startswith(">")][:3]
        azimuth_deg = float("".join(angle.split()[:1]))
        if not math.isfinite(azimuth_deg):
            raise ValueError(angle)
    except ValueError as error:
        raise RhophiError(
            f"the ModEM file {origin} lacks a block's sign, unit or rotation; check it"
        ) from error
    ohm_per_unit = unit_factor(unit, IMPEDANCE, f"{origin}: the impedance") if is_impedance else 1.0
    observations, faults, codes = [], [], MissingCodes(origin)
    stations: dict[tuple[str, ...], Observation] = {}
    for cells in (line.split() for line in lines if not line.startswith(">")):
        try:
            period, *place, component, real, imaginary, std = cells[:11]
            if (key := tuple(place)) not in stations:
                stations[key] = _station(place, azimuth_deg, origin)
            blank = stations[key]._replace(
                frequency_hz=1 / float(period), element=_ELEMENTS[component.lower()]
            )
            value = complex(*codes.removed(np.array([float(real), float(imaginary)])))
            variance = 2 * float(std) ** 2 if float(std) < _MASKING_ERROR else math.nan
            observations.append(with_variance(blank, value, variance, ohm_per_unit))
        except (ValueError, KeyError, ZeroDivisionError):
            faults.append(" ".join(cells[:2])[:40])
    if faults:
        _log.warning("%s: the rows that begin %s are damaged, and are left out", origin, some_of(faults))
    codes.report()
    return in_our_terms(observations, origin, states_minus_iwt(sign))


def _station(place: list[str], azimuth_deg: float, origin: str) -> Observation:
    """The model's x and y, which turn with the values, serve where there is no position."""
    name, latitude, longitude, x, y, _ = place
    station = at_position(Observation(name, azimuth_deg=azimuth_deg), latitude, longitude, origin)
    place_m = complex(float(x), float(y)) * np.exp(1j * math.radians(azimuth_deg))
    if station.latitude_deg is not None or not np.isfinite(place_m):
        return station
    return station._replace(northing_m=float(place_m.real), easting_m=float(place_m.imag))
