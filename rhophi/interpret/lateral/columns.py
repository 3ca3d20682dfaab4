"""Arrays as rows of results."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from rhophi.core.arrays import Complexes
from rhophi.core.reading import Row
from rhophi.core.units import MU0

Columns: TypeAlias = dict[str, Any]  # arrays of one shape, or single values


def impedance_columns(impedance_ohm: Complexes, frequency_hz: float, suffix: str = "") -> Columns:
    return {
        f"rho_a{suffix}": np.abs(impedance_ohm) ** 2 / (2 * np.pi * frequency_hz * MU0),
        f"phase{suffix}_deg": np.angle(impedance_ohm, deg=True),
    }


def to_rows(columns: Mapping[str, Any]) -> list[Row]:
    """NaN becomes None."""
    lists = [array.ravel().tolist() for array in np.broadcast_arrays(*columns.values())]
    return [
        {name: value if value == value else None for name, value in zip(columns, values, strict=True)}
        for values in zip(*lists, strict=True)
    ]
