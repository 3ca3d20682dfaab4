"""A layout and a polarizable earth as the user typed them, and what they would read."""

import re
from collections.abc import Sequence

import numpy as np

from rhophi.cli.options.ground import parse_positive
from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.reading import Row
from rhophi.core.site.controlled import Wire
from rhophi.core.site.wires import Array, check_electrodes
from rhophi.core.tables.wires import MutualRow
from rhophi.earth.wires.coupling import Coupling
from rhophi.earth.wires.ground import ColeCole, PolarizableLayer
from rhophi.earth.wires.spectrum import Mutual, with_resistivity


def parse_array(dipole_dipole: str | None, current: str | None, potential: str | None) -> Array | None:
    if dipole_dipole is not None:
        if current is not None or potential is not None:
            raise RhophiError("give either --dipole-dipole, or --current and --potential")
        length, _, spacing = dipole_dipole.partition(":")
        a_m, n = (parse_positive(each, "each part of --dipole-dipole A:N") for each in (length, spacing))
        wires: tuple[Wire, Wire] = ((0.0, 0.0), (-a_m, 0.0)), ((n * a_m, 0.0), (n * a_m + a_m, 0.0))
    elif current is None and potential is None:
        return None
    else:
        wires = _parse_wire(current or "", "--current"), _parse_wire(potential or "", "--potential")
    try:
        check_electrodes(*wires)
    except ValueError as error:
        raise RhophiError(str(error)) from error
    return Array(current_m=wires[0], potential_m=wires[1])


def require_array(array: Array | None) -> Array:
    if array is None:
        raise RhophiError("the layout is missing; add --dipole-dipole 100:6, or --current and --potential")
    return array


def _parse_wire(text: str, option: str) -> Wire:
    try:
        pairs = [each.split(",") for each in re.sub(r"\s*,\s*", ",", text).replace(";", " ").split()]
        points = [(float(north), float(east)) for north, east in pairs]
    except ValueError:
        points = []
    points = [point for n, point in enumerate(points) if not n or point != points[n - 1]]
    if len(points) < 2:
        raise RhophiError(
            f"{option} needs two or more points as north,east, such as '0,0 100,0', not {text!r}"
        )
    return tuple(points)


def parse_layers(texts: Sequence[str]) -> list[PolarizableLayer]:
    if ":" in texts[-1] or not all(":" in text for text in texts[:-1]):
        raise RhophiError("give a thickness to every layer but the last, as in 500:100 100,0.3,1,0.5")
    return [parse_layer(text, f"layer {number}") for number, text in enumerate(texts, 1)]


def parse_layer(text: str, what: str) -> PolarizableLayer:
    material, colon, thickness = text.partition(":")
    horizontal, slash, vertical = material.partition("/")
    return PolarizableLayer(
        _parse_cole_cole(horizontal, what),
        _parse_cole_cole(vertical if slash else horizontal, what),
        parse_positive(thickness, f"the thickness of {what}") if colon else None,
    )


def _parse_cole_cole(text: str, what: str) -> ColeCole:
    parts = text.split(",")
    if len(parts) not in (1, 4) or "/" in text:
        raise RhophiError(
            f"{what} needs RHO or RHO,M,TAU,C with decimal points, as in 100,0.3,1,0.5, not {text!r}"
        )
    rho_ohm_m = parse_positive(parts[0], f"the resistivity of {what}")
    if len(parts) == 1:
        return ColeCole(rho_ohm_m)
    m = 0.0 if re.fullmatch(r"0\.?0*", parts[1]) else parse_positive(parts[1], f"m of {what}")
    tau_s, c = parse_positive(parts[2], f"tau of {what}"), parse_positive(parts[3], f"c of {what}")
    if m >= 1 or c > 1:
        raise RhophiError(
            f"{what} needs m below 1 and c up to 1; give m as a fraction, not in mV/V or percent"
        )
    return ColeCole(rho_ohm_m, m, tau_s, c)


def model_rows(array: Array, layers: Sequence[PolarizableLayer], frequencies_hz: Floats) -> list[Row]:
    """From the lowest frequency, which is the reference, upwards."""
    frequencies_hz = np.unique(frequencies_hz)
    values_ohm = Coupling(array).mutual_impedance_ohm(layers, frequencies_hz)
    points = list(map(Mutual, frequencies_hz.tolist(), values_ohm.tolist()))
    rows: list[Row] = []
    for point in points:
        row = MutualRow(point.frequency_hz, "", point.value_ohm.real, point.value_ohm.imag)
        cells = with_resistivity(row, points[0], array.geometric_factor_m)._asdict()
        unmodelled = ("label", "current_a", "coherence", "flags")
        rows.append({name: cells[name] for name in cells if "_std" not in name and name not in unmodelled})
    return rows
