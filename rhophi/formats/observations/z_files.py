"""The Z-files of Egbert's EMTF: .zss, .zrr and .zmm."""

import logging
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rhophi.core.arrays import Complexes
from rhophi.core.errors import RhophiError
from rhophi.core.formatting import some_of
from rhophi.core.observation import Observation
from rhophi.core.units import OHM_PER_FIELD_UNIT
from rhophi.formats.observations.axes import Layout, are_same_axes, in_square_axes
from rhophi.formats.observations.conventions import in_our_terms, states_minus_iwt, with_variance
from rhophi.formats.observations.edi_blocks import EdiBlock
from rhophi.formats.observations.missing import MissingCodes
from rhophi.formats.observations.places import FileReadings, at_position

_NUMBER = r"[+-]?\d*\.?\d+"
_CHANNEL = re.compile(
    rf"^[ \t]*\d+[ \t]+({_NUMBER})[ \t]+{_NUMBER}[ \t]+(?:.*[ \t])?(\S+)[ \t]*$", re.MULTILINE
)
_PLACE = re.compile(
    r"^(?:[ \t]*station[ \t]*:)?(.*)\n"
    rf"\s*coordinates?\s*({_NUMBER})\s*({_NUMBER})\s*declination\s*({_NUMBER})?",
    re.MULTILINE | re.IGNORECASE,
)
_PARTS = re.compile(
    r"transfer functions|inverse coherent signal power matrix|residual covariance", re.IGNORECASE
)
_PREFIXES = {"ex": "zx", "ey": "zy", "hz": "t"}

_log = logging.getLogger(__name__)


def is_z_file(text: str) -> bool:
    return (
        re.search(r"number of channels\s*\d+\s+number of frequencies", text[:5000], re.IGNORECASE) is not None
    )


def parse_z_file(text: str, path: Path) -> FileReadings:
    """Values are in mV/km/nT along the sensors, whose azimuths count from the declination."""
    head, *periods = re.split(r"^[ \t]*period[ \t]*:", text, flags=re.MULTILINE | re.IGNORECASE)
    origin, station, declination_deg = str(path), Observation(path.stem), 0.0
    if place := _PLACE.search(head):
        station = at_position(Observation(place[1].strip() or path.stem), place[2], place[3], origin)
        declination_deg = float(place[4] or 0)
    else:
        _log.warning("%s has no line with its coordinates and declination", origin)
    channels = [(name.lower()[:2], float(angle) + declination_deg) for angle, name in _CHANNEL.findall(head)]
    names = [name for name, _ in channels]
    if names[:2] != ["hx", "hy"] or len(set(names)) < len(names):
        raise RhophiError(
            f"the Z-file {path} has the channels {some_of(names) or 'missing'}, and only one station "
            "with Hx and Hy first can be read; export each station by itself"
        )
    if declination_deg and are_same_axes(channels[0][1], 2 * declination_deg):
        _log.warning("%s: its azimuths equal its declination, which is added to them all the same", origin)
    observations, faults, codes = list[Observation](), [], MissingCodes(origin)
    for period in periods:
        try:
            observations += list(_of_period(period, names[2:], station, codes))
        except ValueError:
            faults.append("".join(period.split()[:1])[:20])
    if not observations:
        raise RhophiError(f"the Z-file {path} holds no whole period; check or export it again")
    if faults:
        _log.warning("%s is damaged at %s s, which is left out", origin, some_of(faults))
    announced = re.search(r"number of frequencies\s*(\d{1,9})", head, re.IGNORECASE)
    if announced and len(periods) < int(announced[1]):
        _log.warning(
            "%s has %d of its %s periods, so it may be cut short", origin, len(periods), announced[1]
        )
    codes.report()
    observations = in_our_terms(observations, origin, states_minus_iwt(head))
    return FileReadings(path, in_square_axes(observations, Layout.of_channels(dict(channels)), origin))


def _of_period(
    text: str, outputs: list[str], station: Observation, codes: MissingCodes
) -> Iterator[Observation]:
    """The variance of an element is its output's residual power times its input's inverse signal power."""

    def triangle_diagonal(values: Complexes, size: int) -> list[float]:
        whole = values.reshape(size * (size + 1) // 2)
        return [whole[row * (row + 3) // 2].real for row in range(size)]

    heading, *parts = _PARTS.split(text)
    period_s = float("".join(heading.split()[:1]))
    values, signal, residual = (
        codes.removed(EdiBlock("", {}, None, part).numbers()).view(np.complex128) for part in parts
    )
    variances = np.outer(triangle_diagonal(residual, len(outputs)), triangle_diagonal(signal, 2))
    blank = station._replace(frequency_hz=1 / period_s if period_s else math.nan)
    for output, row, row_variances in zip(outputs, values.reshape(len(outputs), 2), variances, strict=True):
        for axis, value, variance in zip("xy", row, row_variances, strict=True):
            if output in _PREFIXES:
                element = _PREFIXES[output] + axis
                yield with_variance(blank._replace(element=element), value, variance, OHM_PER_FIELD_UNIT)
