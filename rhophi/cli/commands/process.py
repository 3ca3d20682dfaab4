"""`rhophi process`: recordings at full speed."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from rhophi.cli import options
from rhophi.cli.options import Format, text_option
from rhophi.cli.start_up import quick_imports
from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag

ResultFormat = Literal["table", "csv", "json", "edi"]


def process(
    site: options.SiteArgument,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings, or a survey folder.")],
    join: Annotated[
        bool, typer.Option("--join", help="The files are consecutive parts of one recording.")
    ] = False,
    out: Annotated[Path | None, text_option("DIR", "Also store the results in this survey.")] = None,
    remote: options.RemoteOption = None,
    remote_site: options.RemoteSiteOption = None,
    table: Annotated[
        str | None, typer.Option("--table", metavar="NAME", help="Which results. [default: readings]")
    ] = None,
    output_format: Annotated[
        ResultFormat, typer.Option("--format", case_sensitive=False, help="How to print results.")
    ] = "table",
    station: Annotated[str | None, text_option("NAME", "For EDI: which station.")] = None,
    method: Annotated[
        list[str] | None, text_option("NAME", "For EDI: which method; may be repeated.")
    ] = None,
    keep: Annotated[
        list[Flag] | None, text_option("FLAG", "For EDI: write values that have this flag; may be repeated.")
    ] = None,
) -> None:
    """Process recordings at full speed; print final readings."""
    with quick_imports():
        from rhophi.cli.terminal.failures import exiting_on_failures
        from rhophi.cli.terminal.printing import log_verdicts, main_table, print_reports
        from rhophi.cli.terminal.progress import progress_bar
        from rhophi.formats.site_file import load_site
        from rhophi.survey.batch import process_files
        from rhophi.survey.remote import choose_remote

    _check_edi_options(output_format, table not in (None, "readings"), bool(station or method or keep))
    _keep_freed_memory()
    setup = load_site(site)
    with exiting_on_failures() as failures:
        with progress_bar("Processing") as advance:
            reports = process_files(
                setup,
                files,
                failures,
                join=join,
                out=out,
                remote=choose_remote(remote, remote_site, files),
                keep_spectra=table == "spectra",
                on_progress=advance,
            )
        if output_format == "edi":
            from rhophi.survey.export.edi import edi_of_results

            readings = [reading for report in reports for reading in report.readings]
            print(edi_of_results(readings, setup.site, station, method or (), keep or ()), end="")
        else:
            print_reports(reports, table or main_table(reports), Format(output_format))
        if table != "verdict":
            log_verdicts(reports)


def _check_edi_options(output_format: ResultFormat, wants_other_rows: bool, has_choice: bool) -> None:
    if output_format == "edi" and wants_other_rows:
        raise RhophiError("an EDI file holds only the final readings; use --format csv for other rows")
    if output_format != "edi" and has_choice:
        raise RhophiError(
            "--station, --method and --keep choose what goes into an EDI file; add --format edi"
        )


def _keep_freed_memory() -> None:
    """glibc hands large freed arrays back to the system, and each new one then faults in page by page.

    Its threshold for that rises to the largest block yet freed, up to 32 MB.
    """
    import numpy as np

    np.empty(30_000_000, dtype=np.uint8)
