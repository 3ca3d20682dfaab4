"""`rhophi check`: a rig before measuring, or finished readings afterwards."""

from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli import options
from rhophi.cli.options import Format
from rhophi.cli.options.groups import with_groups
from rhophi.cli.options.inputs import ColumnsOption, SelectionOptions
from rhophi.cli.options.table_file import TableFileOptions
from rhophi.core.errors import RhophiError


@with_groups
def check(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="SITE.toml [RECORDING] | FILE...",
            help="A rig's site file; or finished readings: a survey folder, EDI, CSV, xlsx, XYZ or AVG.",
        ),
    ],
    *,
    seconds: options.SecondsOption = None,
    selection: SelectionOptions,
    columns: ColumnsOption = None,
    file: TableFileOptions,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """Name a rig's faults, or readings that no ground would give."""
    from rhophi.cli.terminal.printing import log_findings
    from rhophi.cli.terminal.progress import progress_bar
    from rhophi.formats.site_file import is_site_file

    if is_site_file(paths[0]):
        from rhophi.survey.preparation.rig_check import check_rig

        if len(paths) > 2 or columns or selection != type(selection)():
            raise RhophiError("a rig is checked from its site file and one recording; leave the rest out")
        with progress_bar("Listening") as advance:
            findings = check_rig(paths[0], paths[1] if paths[1:] else None, seconds, advance)
    else:
        from rhophi.interpret.curve_check import check_curves
        from rhophi.interpret.source import ReadingSource

        if seconds is not None:
            raise RhophiError("--seconds has no effect on finished readings; leave it out")
        findings = check_curves(
            ReadingSource(paths, selection, columns),
            lists_all=output_format != Format.TABLE or bool(file.out),
        )
    file.write_or_print(findings.rows, output_format, findings.columns)
    log_findings(findings)
    if findings.faults:
        raise typer.Exit(1)
