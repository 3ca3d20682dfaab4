"""The commands of `rhophi model` for ground that changes along the line."""

from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli.options import ForceOption, Format, FormatOption, FrequenciesOption, lateral
from rhophi.cli.options.inputs import positive
from rhophi.core.errors import RhophiError


def section(
    model: Annotated[Path, typer.Argument(metavar="MODEL.toml", help="Layers and bodies.")],
    frequency: FrequenciesOption,
    stations: lateral.DistancesOption = None,
    base: Annotated[
        float | None,
        typer.Option(metavar="METRES", callback=lateral.finite, help="Adds the T-MT response for this base."),
    ] = None,
    refine: Annotated[
        float, typer.Option(metavar="X", callback=positive, help="Make the cells this many times smaller.")
    ] = 1.0,
    out: lateral.PictureOption = None,
    force: ForceOption = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """TE and TM impedance, tipper and T-MT response of a 2-D earth."""
    from rhophi.cli.terminal.printing import print_rows
    from rhophi.core.cross_section import CrossSection
    from rhophi.formats.text import read_text
    from rhophi.formats.toml_model import parse_toml
    from rhophi.interpret.lateral import forward
    from rhophi.interpret.layered_response import parse_frequencies

    if not 0.25 <= refine <= 8:
        raise RhophiError(f"--refine must be from 0.25 to 8, not {refine:g}")
    earth = parse_toml(read_text(model, "model file"), CrossSection, str(model))
    frequencies_hz = [float(each) for each in parse_frequencies(frequency)]
    distances_m = (
        forward.parse_distances(stations) if stations else forward.usual_distances(earth, frequencies_hz)
    )
    rows = forward.section_rows(earth, frequencies_hz, distances_m, base, refine)
    if out is not None:
        from rhophi.plots import figure_file
        from rhophi.plots.cross_section import draw_section_response

        with figure_file(out, force, (8, 10)) as figure:
            draw_section_response(figure, earth, rows, base)
    print_rows(list(rows[0]), rows, output_format)


def interface(
    stack: Annotated[
        tuple[str, str], typer.Argument(metavar="RHO1:DEPTH RHO2", help="With the mean depth: 100:20 1000")
    ],
    frequency: FrequenciesOption,
    wavelength: Annotated[
        float, typer.Option(metavar="METRES", callback=positive, help="Of the first term.")
    ],
    amplitude: Annotated[
        str, typer.Option(metavar="LIST", help="Of the sine in m, and of its harmonics: 10 or 10,0,3.3")
    ],
    shift: Annotated[
        str | None, typer.Option(metavar="LIST", help="Metres added to the distance; one, or one a term.")
    ] = None,
    mode: lateral.ModeOption = None,
    stations: lateral.DistancesOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Two layers with a sinusoid or Fourier series between them."""
    from rhophi.cli.terminal.printing import print_rows
    from rhophi.interpret.lateral import forward
    from rhophi.interpret.layered_response import parse_frequencies

    earth = forward.parse_interface(stack, wavelength, amplitude, shift)
    distances_m = forward.parse_distances(stations or f"0:{wavelength}:{wavelength / 20}")
    frequencies_hz = [float(each) for each in parse_frequencies(frequency)]
    rows = forward.interface_rows(earth, frequencies_hz, distances_m, "te" if mode == "te" else "tm")
    print_rows(list(rows[0]), rows, output_format)
