"""The responses of 2-D earths as rows, under headings that the other commands read."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.cross_section import CrossSection
from rhophi.core.errors import RhophiError
from rhophi.core.reading import Row
from rhophi.core.units import skin_depth_m
from rhophi.earth.layered import Layer
from rhophi.earth.section.fields import SectionResponse, SurfaceFields
from rhophi.earth.section.interface import MAX_TERMS, Interface, Mode, interface_impedance_ohm
from rhophi.formats.text import read_text
from rhophi.formats.toml_model import parse_toml
from rhophi.interpret.lateral.columns import Columns, impedance_columns, to_rows
from rhophi.interpret.quantities import Frequencies, Positive, Signed

_MESH_DOUBT = 0.03  # in rho_a, when the cells are made twice as large

_log = logging.getLogger(__name__)


class ModelledSection(NamedTuple):
    section: CrossSection
    base_m: float | None
    rows: list[Row]


def read_section(path: Path) -> CrossSection:
    return parse_toml(read_text(path, "model file"), CrossSection, str(path))


def _usual_distances(section: CrossSection, frequencies_hz: Sequence[float]) -> Floats:
    """Round numbers that reach a skin depth beyond the bodies."""
    edges_m = [at_m for body in section.bodies for at_m, _ in body.outline_m if math.isfinite(at_m)]
    if not edges_m:
        return np.zeros(1)
    largest_rho = max(layer.rho_ohm_m for layer in section.layers)
    skin_m = skin_depth_m(largest_rho, min(frequencies_hz))
    first_m, last_m = min(edges_m) - skin_m, max(edges_m) + skin_m
    decade_m = 10 ** math.floor(math.log10((last_m - first_m) / 60))
    step_m = next(each * decade_m for each in (1, 2, 5, 10) if (last_m - first_m) / (each * decade_m) <= 60)
    steps = np.arange(math.floor(first_m / step_m), math.ceil(last_m / step_m) + 1.0)
    return np.asarray(np.round(step_m * steps, 9))


def modelled_section(
    section: CrossSection,
    frequencies_hz: Frequencies,
    stations_m: Sequence[Signed] = (),
    base_m: Signed | None = None,
    refinement: Positive = 1.0,
) -> ModelledSection:
    """With `base_m`, also the T-MT response: E at each station over H at that base."""
    if not 0.25 <= refinement <= 8:
        raise RhophiError(f"--refine must be from 0.25 to 8, not {refinement:g}")
    distances_m = np.array(stations_m) if stations_m else _usual_distances(section, frequencies_hz)
    rows = []
    for frequency_hz in frequencies_hz:
        response = SectionResponse(section, frequency_hz, refinement)
        fields = response.at(distances_m)
        coarse = SectionResponse(section, frequency_hz, refinement / 2).at(distances_m)
        _warn_of_mesh(fields, coarse, distances_m, frequency_hz, refinement)
        columns: Columns = {"distance_m": distances_m, "frequency_hz": frequency_hz}
        columns |= impedance_columns(fields.te_ohm, frequency_hz, "_xy")
        columns |= impedance_columns(fields.tm_ohm, frequency_hz, "_yx")
        columns |= {"ty_re": fields.tipper.real.round(5) + 0.0, "ty_im": fields.tipper.imag.round(5) + 0.0}
        if base_m is not None:
            base = response.at(np.array([base_m]))
            columns |= impedance_columns(fields.ex / base.hy, frequency_hz, "_tmt")
            columns |= _ratio_columns("hy", fields.hy / base.hy)
            columns |= _ratio_columns("ex", fields.ex / base.ex) | _ratio_columns("ey", fields.ey / base.ey)
        rows += to_rows(columns)
    return ModelledSection(section, base_m, rows)


def interface_rows(
    layers: Sequence[Layer],
    frequencies_hz: Frequencies,
    wavelength_m: Positive,
    amplitudes_m: Sequence[Signed],
    shifts_m: Sequence[Signed] = (0.0,),
    polarization: Mode = "tm",
    stations_m: Sequence[Signed] = (),
) -> list[Row]:
    """The depth is the first layer's thickness, plus amplitude sin(2 pi n (y + shift) / wavelength)."""
    if len(layers) != 2 or not amplitudes_m:
        raise RhophiError("an interface needs two layers and an amplitude; give just those")
    if len(amplitudes_m) > MAX_TERMS:
        raise RhophiError(f"--amplitude has over {MAX_TERMS} terms; draw this one for `rhophi model section`")
    if len(shifts_m) not in (1, len(amplitudes_m)):
        raise RhophiError(f"--shift has {len(shifts_m)} values; give one, or one for each of --amplitude")
    angles = 2 * np.pi * np.arange(1, len(amplitudes_m) + 1) * np.array(shifts_m) / wavelength_m
    sines_m, cosines_m = np.array(amplitudes_m) * [np.cos(angles), np.sin(angles)]
    top, bottom = layers
    interface = Interface(
        top.rho_ohm_m, bottom.rho_ohm_m, top.thickness_m or 0.0, wavelength_m, sines_m, cosines_m
    )
    distances_m = np.array(stations_m) if stations_m else np.round(wavelength_m / 20 * np.arange(21), 9)
    rows = []
    for frequency_hz in frequencies_hz:
        impedance_ohm = interface_impedance_ohm(interface, distances_m, frequency_hz, polarization)
        columns: Columns = {"distance_m": distances_m, "frequency_hz": frequency_hz}
        columns |= impedance_columns(impedance_ohm, frequency_hz)
        rows += to_rows(columns | {"h1": interface.depths_m(distances_m)})
    return rows


def _ratio_columns(name: str, ratio: Complexes) -> Columns:
    return {f"{name}_ratio": np.abs(ratio), f"{name}_phase_deg": np.angle(ratio, deg=True).round(4) + 0.0}


def _warn_of_mesh(
    fields: SurfaceFields, coarse: SurfaceFields, distances_m: Floats, frequency_hz: float, refinement: float
) -> None:
    change = np.abs(np.array([coarse.te_ohm / fields.te_ohm, coarse.tm_ohm / fields.tm_ohm]) ** 2 - 1).max(0)
    if change.max() > _MESH_DOUBT:
        _log.warning(
            "at %g Hz and %g m, cells twice as large change rho_a by %.0f %%; check with --refine %g",
            *(frequency_hz, distances_m[change.argmax()], 100 * change.max(), 2 * refinement),
        )
