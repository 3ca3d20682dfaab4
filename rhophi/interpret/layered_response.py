"""A layered earth as the user typed it, and what it would read."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rhophi.cli.options.ground import parse_layer, parse_positive, parse_range
from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.reading import Row
from rhophi.core.units import apparent_resistivity, phase_deg
from rhophi.earth.inversion.response import is_transparent, rho_a_and_phase_deg
from rhophi.earth.layered import Layer, skin_depth_m, surface_impedance_ohm, wave_tilt

_FREQUENCIES_PER_DECADE = 6


def parse_layers(texts: Sequence[str], permittivity: str | None, permeability: str | None) -> list[Layer]:
    if ":" in texts[-1]:
        raise RhophiError(
            f"the last layer has no bottom; end with a resistivity alone, as in {texts[-1]} 1000"
        )
    layers = [parse_layer(text, f"layer {number}") for number, text in enumerate(texts[:-1], 1)]
    layers.append(Layer(parse_positive(texts[-1], "the last layer's resistivity")))
    return [
        replace(layer, relative_permittivity=epsilon, relative_permeability=mu)
        for layer, epsilon, mu in zip(
            layers,
            _for_each(permittivity, "--permittivity", len(layers), 0.0),
            _for_each(permeability, "--permeability", len(layers), 1.0),
            strict=True,
        )
    ]


def _for_each(text: str | None, option: str, count: int, default: float) -> list[float]:
    values = [parse_positive(part, option) for part in text.split(",")] if text else [default]
    if len(values) not in (1, count):
        raise RhophiError(f"{option} has {len(values)} values for {count} layers; give one, or one for each")
    if text and min(values) < 0.99:
        raise RhophiError(f"{option} is relative to a vacuum, so it starts at 1; correct it")
    return values if len(values) == count else values * count


def parse_frequencies(texts: Sequence[str]) -> Floats:
    frequencies_hz: list[float] = []
    for text in (part for each in texts for part in each.split(",")):
        if ":" in text:
            low, high = parse_range(text, "--frequency")
            count = math.ceil(_FREQUENCIES_PER_DECADE * math.log10(high / low) - 1e-9) + 1
            frequencies_hz += np.geomspace(high, low, count).tolist()
        else:
            frequencies_hz.append(parse_positive(text, "--frequency"))
    return np.array(frequencies_hz)


def response_rows(
    layers: Sequence[Layer], frequencies_hz: Floats, incidence_deg: float, height_m: float
) -> list[Row]:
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


def layer_rows(layers: Sequence[Layer], frequencies_hz: Floats, incidence_deg: float) -> list[Row]:
    """Each layer's skin depth, and how the reading differs from that of the same earth without it."""
    rows: list[Row] = []
    for frequency_hz in map(np.array, frequencies_hz):
        whole = surface_impedance_ohm(layers, frequency_hz, incidence_deg)
        for at, layer in enumerate(layers):
            # Without the half-space, the layer above it has no bottom.
            others = [*layers[:at], *layers[at + 1 :]]
            row: Row = {"frequency_hz": float(frequency_hz), "layer": at + 1, "rho": layer.rho_ohm_m}
            row |= {
                "thickness_m": layer.thickness_m,
                "skin_depth_m": float(skin_depth_m(layer, frequency_hz)),
            }
            if others:
                change = np.log(whole / surface_impedance_ohm(others, frequency_hz, incidence_deg))
                ratio, change_deg = map(float, rho_a_and_phase_deg(change))
                row |= {"rho_a_change_percent": 100 * (ratio - 1), "phase_change_deg": change_deg}
                row["transparent"] = bool(is_transparent(change))
            rows.append(row)
    return rows
