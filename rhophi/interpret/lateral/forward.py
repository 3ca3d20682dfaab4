"""The responses of 2-D earths as rows, under headings that the other commands read."""

import logging
import math
from collections.abc import Sequence

import numpy as np

from rhophi.cli.options.ground import parse_layer, parse_positive
from rhophi.cli.options.lateral import parse_numbers
from rhophi.core.arrays import Complexes, Floats
from rhophi.core.cross_section import CrossSection
from rhophi.core.errors import RhophiError
from rhophi.core.reading import Row
from rhophi.core.units import skin_depth_m
from rhophi.earth.section.fields import SectionResponse, SurfaceFields
from rhophi.earth.section.interface import MAX_TERMS, Interface, Mode, interface_impedance_ohm
from rhophi.interpret.lateral.columns import Columns, impedance_columns, to_rows

_MAX_STATIONS = 20_000
_MESH_DOUBT = 0.03  # in rho_a, when the cells are made twice as large

_log = logging.getLogger(__name__)


def parse_distances(text: str) -> Floats:
    numbers = parse_numbers(text, ":" if ":" in text else ",", "--stations", "-200:200:10")
    if ":" not in text:
        return np.array(numbers)
    if len(numbers) != 3 or numbers[2] <= 0 or numbers[1] < numbers[0]:
        raise RhophiError(f"--stations must be FROM:TO:STEP, rising, as in -200:200:10, not {text!r}")
    steps = (numbers[1] - numbers[0]) / numbers[2]
    if steps >= _MAX_STATIONS:
        raise RhophiError(f"--stations {text} gives over {_MAX_STATIONS:,} stations; take a larger step")
    return np.round(numbers[0] + numbers[2] * np.arange(math.floor(steps + 1e-9) + 1), 9)


def usual_distances(section: CrossSection, frequencies_hz: Sequence[float]) -> Floats:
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


def section_rows(
    section: CrossSection,
    frequencies_hz: Sequence[float],
    distances_m: Floats,
    base_m: float | None,
    refinement: float,
) -> list[Row]:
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
    return rows


def parse_interface(
    stack: tuple[str, str], wavelength_m: float, amplitude: str, shift: str | None
) -> Interface:
    top = parse_layer(stack[0], "the first layer")
    rho2 = parse_positive(stack[1], "the second resistivity")
    amplitudes_m = np.array(parse_numbers(amplitude, ",", "--amplitude", "10,0,3.3"))
    shifts_m = np.array(parse_numbers(shift or "0", ",", "--shift", "5"))
    if len(amplitudes_m) > MAX_TERMS:
        raise RhophiError(f"--amplitude has over {MAX_TERMS} terms; draw this one for `rhophi model section`")
    if len(shifts_m) not in (1, len(amplitudes_m)):
        raise RhophiError(f"--shift has {len(shifts_m)} values; give one, or one for each of --amplitude")
    angles = 2 * np.pi * np.arange(1, len(amplitudes_m) + 1) * shifts_m / wavelength_m
    sines_m, cosines_m = amplitudes_m * np.cos(angles), amplitudes_m * np.sin(angles)
    return Interface(top.rho_ohm_m, rho2, top.thickness_m or 0.0, wavelength_m, sines_m, cosines_m)


def interface_rows(
    interface: Interface, frequencies_hz: Sequence[float], distances_m: Floats, mode: Mode
) -> list[Row]:
    rows = []
    for frequency_hz in frequencies_hz:
        impedance_ohm = interface_impedance_ohm(interface, distances_m, frequency_hz, mode)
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
