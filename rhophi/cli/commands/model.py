"""`rhophi model`: what a given earth would read."""

from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli.options import (
    ForceOption,
    Format,
    FormatOption,
    FrequenciesOption,
    ground,
    lateral,
    positive_option,
    text_option,
    wires,
)
from rhophi.cli.options.figure import FigureFile, FigureOptions
from rhophi.cli.options.groups import with_groups
from rhophi.cli.options.inputs import ColumnsOption, SelectionOptions
from rhophi.cli.options.table_file import TableFile, TableFileOptions, names_table
from rhophi.cli.terminal.ground import print_results

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Compute what a given earth would read.")


@app.command()
def layers(
    stack: Annotated[
        list[str], typer.Argument(metavar="RHO:H... RHO", help="From the top, in ohm m and m: 500:5 4000")
    ],
    frequency: FrequenciesOption,
    permittivity: Annotated[
        str | None, text_option("LIST", "Relative; one, or one a layer. [default: left out]")
    ] = None,
    permeability: Annotated[
        str | None, text_option("LIST", "Relative; one, or one a layer. [default: 1]")
    ] = None,
    incidence: Annotated[
        float, text_option("DEG", "From the vertical; 90 for a ground wave. Adds the wave tilt.")
    ] = 0.0,
    height: Annotated[float, text_option("METRES", "Of the wave tilt, above ground.")] = 0.0,
    each_layer: Annotated[
        bool, typer.Option("--each-layer", help="Each layer's skin depth, and whether it is transparent.")
    ] = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Resistivity, phase, skin depth and wave tilt of layers."""
    from rhophi.interpret.layered_response import layered_rows

    earth, frequencies_hz = ground.parse_layers(stack), ground.parse_frequencies(frequency)
    epsilons = ground.parse_positives(permittivity, "--permittivity")
    mus = ground.parse_positives(permeability, "--permeability")
    print_results(
        layered_rows(earth, frequencies_hz, epsilons, mus, incidence, height, each_layer), output_format
    )


@app.command()
def limits(
    contrast: Annotated[str | None, text_option("C", "rho2/rho1, such as 8 or 1/30.")] = None,
    phase: Annotated[float | None, text_option("DEG", "A phase that was read.")] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """A contrast's extreme phase, or a phase's least contrast."""
    from rhophi.interpret.layered_response import limit_rows

    ratio = None if contrast is None else ground.parse_positive(contrast, "--contrast")
    print_results(limit_rows(ratio, phase), output_format)


@app.command()
@with_groups
def curves(
    *,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE...]", help="Readings to overlay.")
    ] = None,
    figure: FigureOptions,
    rho1: ground.Rho1Option = None,
    contrast: ground.ContrastOption = None,
    fix: ground.FixOption = None,
    low_pass: ground.LowPassOption = None,
    selection: SelectionOptions,
    columns: ColumnsOption = None,
) -> None:
    """Master curves for two or three layers, with readings on them."""
    from rhophi.interpret.source import ReadingSource

    assumption = ground.AssumedGround(rho1, contrast, fix).assumption()
    figure.draw("curves", ReadingSource(files or (), selection, columns), assumption, low_pass)


@app.command()
@with_groups
def section(
    model: Annotated[Path, typer.Argument(metavar="MODEL.toml", help="Layers and bodies.")],
    *,
    frequency: FrequenciesOption,
    stations: lateral.DistancesOption = None,
    base: Annotated[
        float | None,
        typer.Option(metavar="METRES", callback=lateral.finite, help="Adds the T-MT response for this base."),
    ] = None,
    refine: Annotated[float, positive_option("X", "Make the cells this many times smaller.")] = 1.0,
    out: Annotated[Path | None, text_option("FILE", "Also draw a .png or .pdf; or a .csv or .json.")] = None,
    force: ForceOption = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """TE and TM impedance, tipper and T-MT response of a 2-D earth."""
    from rhophi.interpret.lateral.responses import modelled_section, read_section

    frequencies_hz, stations_m = ground.parse_frequencies(frequency), lateral.parse_distances(stations)
    result = modelled_section(read_section(model), frequencies_hz, stations_m, base, refine)
    if names_table(out):
        TableFile(out, force).write_or_print(result.rows, output_format)
    else:
        FigureFile(out, force).draw("model_section", result)
        print_results(result.rows, output_format)


@app.command()
@with_groups
def interface(
    stack: Annotated[
        tuple[str, str], typer.Argument(metavar="RHO1:DEPTH RHO2", help="With the mean depth: 100:20 1000")
    ],
    *,
    frequency: FrequenciesOption,
    wavelength: Annotated[float, positive_option("METRES", "Of the first term.")],
    amplitude: Annotated[str, text_option("LIST", "Of the sine in m, and of its harmonics: 10 or 10,0,3.3")],
    shift: Annotated[
        str | None, text_option("LIST", "Metres added to the distance; one, or one a term.")
    ] = None,
    mode: lateral.ModeOption = None,
    stations: lateral.DistancesOption = None,
    file: TableFileOptions,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Two layers with a sinusoid or Fourier series between them."""
    from rhophi.earth.layered import Layer
    from rhophi.interpret.lateral.responses import interface_rows

    top = ground.parse_layer(stack[0], "the first layer")
    rows = interface_rows(
        [top, Layer(ground.parse_positive(stack[1], "the second resistivity"))],
        ground.parse_frequencies(frequency),
        wavelength,
        lateral.parse_numbers(amplitude, ",", "--amplitude", "10,0,3.3"),
        lateral.parse_numbers(shift or "0", ",", "--shift", "5"),
        mode or "tm",
        lateral.parse_distances(stations),
    )
    file.write_or_print(rows, output_format)


@app.command("wires")
@with_groups
def four_electrodes(
    stack: Annotated[
        list[str],
        typer.Argument(
            metavar="LAYER:H... LAYER",
            help="From the top. A layer is RHO or RHO,M,TAU,C, or two of these as HORIZONTAL/VERTICAL.",
        ),
    ],
    *,
    frequency: Annotated[
        list[str] | None, text_option("HZ", "One, a list, or MIN:MAX. [default: 0.001:10000]")
    ] = None,
    layout: wires.LayoutOptions,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """V/I of four electrodes on polarizable, anisotropic layers."""
    from rhophi.interpret.wires.response import wire_rows

    frequencies_hz = ground.parse_frequencies(frequency or ["0.001:10000"])
    print_results(wire_rows(layout.array(), wires.parse_layers(stack), frequencies_hz), output_format)
