"""A layout of four electrodes, and what it would read on a polarizable earth."""

from collections.abc import Sequence

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.reading import Row
from rhophi.core.site.controlled import Wire
from rhophi.core.site.wires import Array, check_electrodes
from rhophi.core.tables.wires import MutualRow
from rhophi.earth.wires.coupling import Coupling
from rhophi.earth.wires.ground import PolarizableLayer
from rhophi.earth.wires.spectrum import Mutual, with_resistivity
from rhophi.interpret.quantities import Frequencies, Positive

ONE_LAYOUT = "give either --dipole-dipole, or --current and --potential"


def layout(
    dipole_dipole: tuple[Positive, Positive] | None = None,
    current_m: Wire | None = None,
    potential_m: Wire | None = None,
) -> Array | None:
    """From the wires' length in m and their distance in lengths, or from their points as north and east."""
    if dipole_dipole and not current_m and not potential_m:
        a_m, n = dipole_dipole
        wires: tuple[Wire, Wire] = ((0.0, 0.0), (-a_m, 0.0)), ((n * a_m, 0.0), (n * a_m + a_m, 0.0))
    elif current_m and potential_m and not dipole_dipole:
        wires = current_m, potential_m
    elif dipole_dipole or current_m or potential_m:
        raise RhophiError(ONE_LAYOUT)
    else:
        return None
    try:
        check_electrodes(*wires)
    except ValueError as error:
        raise RhophiError(str(error)) from error
    return Array(current_m=wires[0], potential_m=wires[1])


def require_array(array: Array | None) -> Array:
    if array is None:
        raise RhophiError("the layout is missing; add --dipole-dipole 100:6, or --current and --potential")
    return array


def wire_rows(
    array: Array | None, layers: Sequence[PolarizableLayer], frequencies_hz: Frequencies
) -> list[Row]:
    """From the lowest frequency, which is the reference, upwards."""
    array, rising_hz = require_array(array), np.unique(frequencies_hz)
    values_ohm = Coupling(array).mutual_impedance_ohm(layers, rising_hz)
    points = list(map(Mutual, rising_hz.tolist(), values_ohm.tolist()))
    rows: list[Row] = []
    for point in points:
        row = MutualRow(point.frequency_hz, "", point.value_ohm.real, point.value_ohm.imag)
        cells = with_resistivity(row, points[0], array.geometric_factor_m)._asdict()
        unmodelled = ("label", "current_a", "coherence", "flags")
        rows.append({name: cells[name] for name in cells if "_std" not in name and name not in unmodelled})
    return rows
