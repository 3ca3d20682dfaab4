"""`rhophi vlf-em`: the Fraser and Karous-Hjelt filters."""

from typing import Annotated, Literal

import typer

from rhophi.cli.options import Format, FormatOption, lateral, positive_option
from rhophi.cli.options.figure import OptionalFigureOptions
from rhophi.cli.options.groups import with_groups
from rhophi.cli.options.inputs import SourceOptions
from rhophi.cli.terminal.ground import print_results


@with_groups
def vlf_em(
    *,
    filter_name: Annotated[
        Literal["fraser", "karous-hjelt"],
        typer.Option("--filter", case_sensitive=False, help="Which to print; a picture has both."),
    ] = "fraser",
    spacing: Annotated[
        float | None, positive_option("METRES", "[default: the usual one of the line]")
    ] = None,
    settings: lateral.LineOptions,
    source: SourceOptions,
    figure: OptionalFigureOptions,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Turn VLF-EM crossovers into peaks and a section."""
    from rhophi.interpret.lateral.vlf_em import even_lines, fraser_rows, karous_hjelt_rows

    lines = even_lines(source, settings, spacing)
    rows = fraser_rows(lines) if filter_name == "fraser" else karous_hjelt_rows(lines)
    figure.draw("vlf_em", lines)
    print_results(rows, output_format)
