"""Could ground give this V/I? Polarization makes it lag and fall with frequency; I/V does the opposite."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from rhophi.core.arrays import Complexes
from rhophi.core.flags import spoiling
from rhophi.core.problem import Problem
from rhophi.core.site.controlled import Wire
from rhophi.core.site.wires import Array
from rhophi.core.tables.wires import MutualRow
from rhophi.core.units import MU0
from rhophi.dsp.calibration.chain import Calibration

_SIGMAS = 3.0
_LEAD_RAD = 0.005  # a polarizable body beside the array can give a lead of a few mrad
_INDUCTANCE_MARGIN = 3.0  # for wires that were not laid quite as the site file says
_REACH = 8.0  # times the lowest frequency; higher up, induction has more ways to raise V/I
_USUAL_RHO = (0.1, 1e6)  # ohm m
_PIECES = 40  # of a straight stretch of wire
_OHM_PER_MV_PER_A = 1e-3
_TEXT = (
    "V/I leads or rises with frequency: vmn and iab may be swapped, though a polarizable body beside the "
    "wires can look the same: check their inputs"
)


def swapped_wire_problems(rows: Sequence[MutualRow], array: Array, calibration: Calibration) -> list[Problem]:
    """`rows` are in order of frequency. It is never certain, since negative polarization exists."""
    sound = [row for row in rows if row.mutual_std_ohm and not spoiling(row.flags)]
    if not sound or not (factor_m := array.geometric_factor_m) or not calibration.gives_true_phase:
        return []
    frequency_hz = np.array([row.frequency_hz for row in sound])
    values = np.array([complex(row.mutual_re_ohm or 0, row.mutual_im_ohm or 0) for row in sound])
    errors = np.array([row.mutual_std_ohm for row in sound], float) / np.abs(values)
    # Each signal would have gone through the other's calibration, and their ratio be upside down.
    potential, current = calibration.factors(frequency_hz)
    swapped = (_OHM_PER_MV_PER_A * potential / current) ** 2 / values
    if not _USUAL_RHO[0] < abs(factor_m * swapped[0]) < _USUAL_RHO[1]:
        return []
    leading_h = max(math.copysign(1, factor_m) * _mutual_inductance_h(array), 0.0)
    induced = _INDUCTANCE_MARGIN * 2 * np.pi * frequency_hz * leading_h

    def is_odd(values_ohm: Complexes) -> bool:
        allowed = _SIGMAS * np.hypot(errors, errors[0]) + induced / np.abs(values_ohm)
        if np.angle(factor_m * values_ohm[0]) > _LEAD_RAD + allowed[0]:
            return True
        # A steady phase goes with a magnitude that rises as f^(2 phase / pi). A delay cannot hide that.
        allowed += 2 / np.pi * _LEAD_RAD * np.log(frequency_hz / frequency_hz[0])
        rises = np.log(np.abs(values_ohm / values_ohm[0])) > allowed
        return bool(rises[frequency_hz < _REACH * frequency_hz[0]].any())

    if not is_odd(values) or is_odd(swapped):
        return []
    doubt = float(np.abs(swapped / values - 1).max())
    return [Problem("swapped", calibration.names, _TEXT, is_certain=False, doubt=doubt)]


def _mutual_inductance_h(array: Array) -> float:
    """Neumann's integral from A to B and from M to N. At low frequencies V/I gains i omega times this."""
    (places, steps), (other_places, other_steps) = _pieces(array.current_m), _pieces(array.potential_m)
    # Pieces that touch count as a tenth of their length apart.
    distances_m = np.abs(places[:, None] - other_places) + np.abs(other_steps) / 10
    return float(MU0 / (4 * np.pi) * ((steps[:, None] * other_steps.conj()).real / distances_m).sum())


def _pieces(wire: Wire) -> tuple[Complexes, Complexes]:
    """The middle of each, and the step along it, in m as north + i east."""
    corners = [complex(*each) for each in wire]
    ends = np.array([np.linspace(a, b, _PIECES + 1) for a, b in itertools.pairwise(corners) if a != b])
    return (ends[:, 1:] + ends[:, :-1]).ravel() / 2, np.diff(ends).ravel()
