"""`rhophi model wires` and `rhophi plot wires`."""

from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli.options import FigureOption, ForceOption, Format, FormatOption, inputs
from rhophi.cli.options import wires as layout


def model(
    stack: Annotated[
        list[str],
        typer.Argument(
            metavar="LAYER:H... LAYER",
            help="From the top. A layer is RHO or RHO,M,TAU,C, or two of these as HORIZONTAL/VERTICAL.",
        ),
    ],
    frequency: Annotated[
        list[str] | None, typer.Option(metavar="HZ", help="One, a list, or MIN:MAX. [default: 0.001:10000]")
    ] = None,
    dipole_dipole: layout.DipoleDipoleOption = None,
    current: layout.CurrentOption = None,
    potential: layout.PotentialOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """V/I of four electrodes on polarizable, anisotropic layers."""
    from rhophi.cli.terminal.printing import print_rows
    from rhophi.interpret.layered_response import parse_frequencies
    from rhophi.interpret.wires.modelling import model_rows, parse_array, parse_layers, require_array

    array = require_array(parse_array(dipole_dipole, current, potential))
    rows = model_rows(array, parse_layers(stack), parse_frequencies(frequency or ["0.001:10000"]))
    print_rows(list(rows[0]), rows, output_format)


def plot(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="A survey folder, or a table.")],
    out: FigureOption,
    fit: Annotated[bool, typer.Option("--fit", help="Add what `invert --wires` finds.")] = False,
    station: inputs.StationOption = None,
    dipole_dipole: layout.DipoleDipoleOption = None,
    current: layout.CurrentOption = None,
    potential: layout.PotentialOption = None,
    lag_positive: layout.LagPositiveOption = False,
    columns: inputs.ColumnsOption = None,
    force: ForceOption = False,
) -> None:
    """Spectra of V/I, in the complex plane and against frequency."""
    from rhophi.interpret.wires.loading import load_spectra
    from rhophi.interpret.wires.modelling import parse_array
    from rhophi.plots import figure_file
    from rhophi.plots.wires import draw_wires

    array = parse_array(dipole_dipole, current, potential)
    spectra = load_spectra(files, array, columns, station, lag_positive=lag_positive)
    with figure_file(out, force, (11, 6)) as figure:
        draw_wires(figure, spectra, with_fit=fit)
