"""The fields of a grounded wire on a layered earth. This is the only module that imports empymod."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.extras import import_extra
from rhophi.core.site.controlled import Point, Wire, distance_m
from rhophi.earth.layered import Layer

_AIR_OHM_M = 2e14
_DEPTH_M = 1e-3  # wires and sensors lie just inside the ground
_POINTS_PER_DISTANCE = 6
# Whether each of Ex, Ey, Hx, Hy and Hz is magnetic, with its azimuth and dip.
_COMPONENTS = ((False, 0, 0), (False, 90, 0), (True, 0, 0), (True, 90, 0), (True, 0, 90))


def import_empymod() -> Any:
    return import_extra("empymod", "wires", "a grounded wire on a layered earth")


def earth_arguments(layers: Sequence[Layer]) -> dict[str, Any]:
    """The air and the layers as empymod takes them, without displacement currents."""
    zeros = np.zeros(len(layers) + 1)
    return {
        "depth": np.cumsum([0.0, *(layer.thickness_m or 0.0 for layer in layers[:-1])]),
        "res": [_AIR_OHM_M, *(layer.rho_ohm_m for layer in layers)],
        "epermH": zeros,
        "epermV": zeros,
        "verb": 0,
    }


def layered_fields(layers: Sequence[Layer], wire: Wire, receiver: Point, frequency_hz: Floats) -> Complexes:
    """Ex, Ey in V/m and Hx, Hy, Hz in A/m, by frequency, for 1 A along the wire from its first point."""
    bipole, earth = import_empymod().bipole, earth_arguments(layers)
    fields = np.zeros((len(_COMPONENTS), len(frequency_hz)), dtype=complex)
    for start, end in itertools.pairwise(wire):
        points = _POINTS_PER_DISTANCE * math.ceil(math.dist(start, end) / distance_m((start, end), receiver))
        for row, (is_magnetic, azimuth_deg, dip_deg) in zip(fields, _COMPONENTS, strict=True):
            row += np.asarray(
                bipole(
                    src=[start[0], end[0], start[1], end[1], _DEPTH_M, _DEPTH_M],
                    rec=[*receiver, _DEPTH_M, azimuth_deg, dip_deg],
                    freqtime=frequency_hz,
                    mrec=is_magnetic,
                    srcpts=points,
                    strength=1.0,
                    **earth,
                )
            )
    return fields
