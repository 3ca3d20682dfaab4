"""The commands of `rhophi model` for a layered earth."""

from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli.options import (
    FigureOption,
    ForceOption,
    Format,
    FormatOption,
    FrequenciesOption,
    ground,
    inputs,
)
from rhophi.core.errors import RhophiError


def layers(
    stack: Annotated[
        list[str], typer.Argument(metavar="RHO:H... RHO", help="From the top, in ohm m and m: 500:5 4000")
    ],
    frequency: FrequenciesOption,
    permittivity: Annotated[
        str | None, typer.Option(metavar="LIST", help="Relative; one, or one a layer. [default: left out]")
    ] = None,
    permeability: Annotated[
        str | None, typer.Option(metavar="LIST", help="Relative; one, or one a layer. [default: 1]")
    ] = None,
    incidence: Annotated[
        float,
        typer.Option(metavar="DEG", help="From the vertical; 90 for a ground wave. Adds the wave tilt."),
    ] = 0.0,
    height: Annotated[float, typer.Option(metavar="METRES", help="Of the wave tilt, above ground.")] = 0.0,
    each_layer: Annotated[
        bool, typer.Option("--each-layer", help="Each layer's skin depth, and whether it is transparent.")
    ] = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Resistivity, phase, skin depth and wave tilt of layers."""
    from rhophi.cli.terminal.printing import print_rows
    from rhophi.interpret.layered_response import layer_rows, parse_frequencies, parse_layers, response_rows

    if not 0 <= incidence <= 90:
        raise RhophiError(f"--incidence must be from 0 to 90 degrees, not {incidence:g}")
    if not 0 <= height <= 1e5:
        raise RhophiError(f"--height must be from 0 to 100000 m, not {height:g}")
    if height and not incidence:
        raise RhophiError("--height is that of the wave tilt, which needs an angle; add --incidence 90")
    earth, frequencies_hz = parse_layers(stack, permittivity, permeability), parse_frequencies(frequency)
    if each_layer:
        rows = layer_rows(earth, frequencies_hz, incidence)
    else:
        rows = response_rows(earth, frequencies_hz, incidence, height)
    print_rows(list(rows[0]), rows, output_format)


def limits(
    contrast: Annotated[str | None, typer.Option(metavar="C", help="rho2/rho1, such as 8 or 1/30.")] = None,
    phase: Annotated[float | None, typer.Option(metavar="DEG", help="A phase that was read.")] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """A contrast's extreme phase, or a phase's least contrast."""
    import numpy as np

    from rhophi.cli.terminal.printing import print_rows
    from rhophi.earth.inversion.two_layers import extreme_phase_deg, least_contrast

    if contrast is not None and phase is None:
        ratio = ground.parse_positive(contrast, "--contrast")
        phase = extreme_phase_deg(ratio)
    elif contrast is None and phase is not None and 0 < phase < 90:
        ratio = float(least_contrast(np.array(phase)))
    else:
        raise RhophiError("give either --contrast, or a --phase between 0 and 90 degrees")
    print_rows(["contrast", "phase_deg"], [{"contrast": ratio, "phase_deg": phase}], output_format)


def curves(
    out: FigureOption,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE...]", help="Readings to overlay.")
    ] = None,
    rho1: ground.Rho1Option = None,
    contrast: ground.ContrastOption = None,
    fix: ground.FixOption = None,
    low_pass: ground.LowPassOption = None,
    frequency: inputs.FrequencyOption = None,
    columns: inputs.ColumnsOption = None,
    line: inputs.LineOption = None,
    element: inputs.ElementOption = None,
    force: ForceOption = False,
) -> None:
    """Master curves for two or three layers, with readings on them."""
    from rhophi.interpret.inversion_input import prepared
    from rhophi.plots.master_curves import draw_master_curves

    assumption = ground.parse_assumption(rho1, contrast, fix)
    readings = []
    if files:
        observations = inputs.load_observations(files, frequency, columns, line=line, element=element)
        readings = (
            prepared(observations, wavelength_m=low_pass) if low_pass else inputs.impedances(observations)
        )
    frequencies_hz = sorted({each.frequency_hz or 0 for each in readings} or {frequency or 0})
    if len(frequencies_hz) > 1 or not frequencies_hz[0]:
        raise RhophiError("master curves hold for one frequency; give it, as in --frequency 24000")
    draw_master_curves(out, force, assumption, frequencies_hz[0], readings)
