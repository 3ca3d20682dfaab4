"""What a layered earth would read."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.reading import Row
from rhophi.core.units import apparent_resistivity, phase_deg
from rhophi.earth.inversion.response import is_transparent, rho_a_and_phase_deg
from rhophi.earth.inversion.two_layers import extreme_phase_deg, least_contrast
from rhophi.earth.layered import Layer, skin_depth_m, surface_impedance_ohm, wave_tilt
from rhophi.interpret.quantities import Frequencies, Positive, Signed


def layered_rows(
    layers: Sequence[Layer],
    frequencies_hz: Frequencies,
    permittivity: Sequence[Positive] = (),
    permeability: Sequence[Positive] = (),
    incidence_deg: Signed = 0.0,
    height_m: Signed = 0.0,
    each_layer: bool = False,
) -> list[Row]:
    """Permittivity and permeability are relative: one value for all layers, or one for each."""
    if not 0 <= incidence_deg <= 90:
        raise RhophiError(f"--incidence must be from 0 to 90 degrees, not {incidence_deg:g}")
    if not 0 <= height_m <= 1e5:
        raise RhophiError(f"--height must be from 0 to 100000 m, not {height_m:g}")
    if height_m and not incidence_deg:
        raise RhophiError("--height is that of the wave tilt, which needs an angle; add --incidence 90")
    epsilons = _for_each(permittivity, "--permittivity", len(layers), 0.0)
    mus = _for_each(permeability, "--permeability", len(layers), 1.0)
    layers = [
        replace(layer, relative_permittivity=epsilon, relative_permeability=mu)
        for layer, epsilon, mu in zip(layers, epsilons, mus, strict=True)
    ]
    if each_layer:
        return _layer_rows(layers, np.array(frequencies_hz), incidence_deg)
    return _response_rows(layers, np.array(frequencies_hz), incidence_deg, height_m)


def limit_rows(contrast: Positive | None = None, phase_deg: Signed | None = None) -> list[Row]:
    """The extreme phase of two layers with this rho2/rho1, or the least contrast that gives this phase."""
    if contrast is not None and phase_deg is None:
        phase_deg = extreme_phase_deg(contrast)
    elif contrast is None and phase_deg is not None and 0 < phase_deg < 90:
        contrast = float(least_contrast(np.array(phase_deg)))
    else:
        raise RhophiError("give either --contrast, or a --phase between 0 and 90 degrees")
    return [{"contrast": contrast, "phase_deg": phase_deg}]


def _for_each(values: Sequence[float], option: str, count: int, default: float) -> Sequence[float]:
    if len(values) not in (0, 1, count):
        raise RhophiError(f"{option} has {len(values)} values for {count} layers; give one, or one for each")
    if min(values, default=1) < 0.99:
        raise RhophiError(f"{option} is relative to a vacuum, so it starts at 1; correct it")
    return values if len(values) == count else [values[0] if values else default] * count


def _response_rows(
    layers: Sequence[Layer], frequencies_hz: Floats, incidence_deg: float, height_m: float
) -> list[Row]:
    """Crossley's (1982) impedance in ohm, with rho_a in ohm m, and the wave tilt if there is an angle."""
    impedances = surface_impedance_ohm(layers, frequencies_hz, incidence_deg)
    rows: list[Row] = [
        {
            "frequency_hz": frequency_hz,
            "rho_a": apparent_resistivity(impedance, frequency_hz),
            "phase_deg": phase_deg(impedance),
            "re": impedance.real,
            "im": impedance.imag,
            "skin_depth_m": float(skin_depth_m(layers[0], np.array(frequency_hz))),
        }
        for frequency_hz, impedance in zip(frequencies_hz.tolist(), impedances.tolist(), strict=True)
    ]
    if incidence_deg:
        tilts = wave_tilt(impedances, frequencies_hz, incidence_deg, height_m)
        for row, tilt in zip(rows, tilts.tolist(), strict=True):
            row |= {"wave_tilt": abs(tilt), "wave_tilt_phase_deg": phase_deg(tilt)}
    return rows


def _layer_rows(layers: Sequence[Layer], frequencies_hz: Floats, incidence_deg: float) -> list[Row]:
    """Each layer's skin depth, and how the reading differs from that of the same earth without it."""
    rows: list[Row] = []
    for frequency_hz in map(np.array, frequencies_hz):
        whole = surface_impedance_ohm(layers, frequency_hz, incidence_deg)
        for at, layer in enumerate(layers):
            # Without the half-space, the layer above it has no bottom.
            others = [*layers[:at], *layers[at + 1 :]]
            row: Row = {"frequency_hz": float(frequency_hz), "layer": at + 1, "rho": layer.rho_ohm_m}
            row["thickness_m"] = layer.thickness_m
            row["skin_depth_m"] = float(skin_depth_m(layer, frequency_hz))
            if others:
                change = np.log(whole / surface_impedance_ohm(others, frequency_hz, incidence_deg))
                ratio, change_deg = map(float, rho_a_and_phase_deg(change))
                row |= {"rho_a_change_percent": 100 * (ratio - 1), "phase_change_deg": change_deg}
                row["transparent"] = bool(is_transparent(change))
            rows.append(row)
    return rows
