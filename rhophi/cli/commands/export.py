"""The command export."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli import options
from rhophi.cli.options import ForceOption, inputs, text_option
from rhophi.cli.options.groups import with_groups
from rhophi.core.flags import Flag
from rhophi.survey.export import ExportFormat, ExportRequest, export_survey


@with_groups
def export(
    survey: Annotated[Path, typer.Argument(metavar="SURVEY", help="The survey folder.")],
    selection: inputs.SelectionOptions,
    output_format: Annotated[
        ExportFormat | None,
        typer.Option("--format", case_sensitive=False, help="[default: by the name of --out, or else csv]"),
    ] = None,
    out: Annotated[Path | None, text_option("PATH", "A file, or for EDI a folder. [default: print]")] = None,
    table: options.TableOption = "readings",
    history: Annotated[bool, typer.Option("--history", help="Every row, not only the final ones.")] = False,
    keep: Annotated[
        list[Flag] | None, text_option("FLAG", "For EDI, GeoJSON and XYZ: write values that have this flag.")
    ] = None,
    force: ForceOption = False,
) -> None:
    """Hand over a survey's results or raw data."""
    request = ExportRequest(selection, output_format, table, history, keep or (), force)
    export_survey(survey, out or sys.stdout, request)
