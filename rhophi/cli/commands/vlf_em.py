"""`rhophi vlf-em`: the Fraser and Karous-Hjelt filters."""

from enum import StrEnum
from typing import Annotated

import typer

from rhophi.cli.options import ForceOption, Format, FormatOption, inputs, lateral


class FilterName(StrEnum):
    FRASER = "fraser"
    KAROUS_HJELT = "karous-hjelt"


def vlf_em(
    files: inputs.FilesArgument,
    filter_name: Annotated[
        FilterName, typer.Option("--filter", case_sensitive=False, help="Which to print; a picture has both.")
    ] = FilterName.FRASER,
    spacing: Annotated[
        float | None,
        typer.Option(metavar="METRES", callback=inputs.positive, help="[default: the usual one of the line]"),
    ] = None,
    flip: lateral.FlipOption = False,
    line_azimuth: lateral.LineAzimuthOption = None,
    station_unit: lateral.StationUnitOption = None,
    frequency: inputs.FrequencyOption = None,
    columns: inputs.ColumnsOption = None,
    line: inputs.LineOption = None,
    method: inputs.MethodOption = None,
    out: lateral.PictureOption = None,
    force: ForceOption = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Turn VLF-EM crossovers into peaks and a section."""
    from rhophi.cli.terminal.printing import print_rows
    from rhophi.interpret.lateral import filtering
    from rhophi.interpret.lateral.tippers import LineSettings, are_surveys

    observations = inputs.load_observations(files, frequency, columns, line=line, method=method)
    settings = LineSettings(are_surveys(files), station_unit, line_azimuth, flip)
    lines = filtering.even_lines(observations, settings, spacing)
    rows = filtering.fraser_rows(lines) if filter_name == "fraser" else filtering.karous_hjelt_rows(lines)
    if out is not None:
        from rhophi.plots import figure_file
        from rhophi.plots.vlf_em import draw_filters

        with figure_file(out, force, (8, 9)) as figure:
            draw_filters(figure, lines)
    print_rows(list(rows[0]), rows, output_format)
