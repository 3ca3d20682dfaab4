"""`rhophi process`: recordings at full speed."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from rhophi.cli import options
from rhophi.cli.options import Format, text_option
from rhophi.cli.options.groups import with_groups
from rhophi.cli.options.recordings import AmendmentOptions, CalibrationsOption, RecordingsArgument
from rhophi.cli.start_up import quick_imports
from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag

ResultFormat = Literal["table", "csv", "json", "edi"]


@with_groups
def process(
    paths: RecordingsArgument,
    *,
    site: Annotated[
        Path | None, text_option("SITE.toml", "The site file, if it does not come first.")
    ] = None,
    calibrations: CalibrationsOption = None,
    amendments: AmendmentOptions,
    join: Annotated[
        bool, typer.Option("--join", help="The files are consecutive parts of one recording.")
    ] = False,
    out: Annotated[
        Path | None, text_option("FILE|DIR", "Write an .edi, .csv or .json file, or store into this survey.")
    ] = None,
    force: options.ForceOption = False,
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
        from rhophi.drivers.recordings.setups import split_off_site
        from rhophi.survey.batch import process_batch
        from rhophi.survey.opening import open_for_batch
        from rhophi.survey.raw_listing import warn_of_rescue_folders
        from rhophi.survey.remote import choose_remote
        from rhophi.survey.result_files import EdiChoice, file_format, refuse_taken, write_results

    written = file_format(out)
    is_edi = "edi" in (output_format, written)
    _check_edi_options(is_edi, table not in (None, "readings"), bool(station or method or keep))
    if written and output_format not in ("table", written):
        raise RhophiError(f"--out {out} and --format {output_format} disagree; leave --format out")
    _keep_freed_memory()
    site, files = split_off_site(paths, site)
    choice, edi = amendments.choice(site, calibrations), EdiChoice(station, method or (), keep or ())
    other = choose_remote(remote, remote_site, files, choice.calibrations)
    warn_of_rescue_folders(files)
    with exiting_on_failures() as failures:
        with progress_bar("Processing") as advance:
            wants_spectra = table == "spectra"
            opened = open_for_batch(
                files, choice, failures, join=join, any_channels=bool(other) or wants_spectra
            )
            opened = edi.of_station(opened) if written or out is None else opened
            if out and written:
                refuse_taken(out, opened, edi, force)
            processed = process_batch(
                opened,
                failures,
                out=None if written else out,
                remote=other,
                keep_spectra=wants_spectra,
                on_progress=advance,
            )
        reports, shown = processed.reports, table or main_table(processed.reports)
        if out and written:
            write_results(processed, out, shown, edi, force, failures)
        elif is_edi:
            print(edi.text(processed), end="")
        else:
            print_reports(reports, shown, Format(output_format))
        if table != "verdict":
            log_verdicts(processed.verdicts)


def _check_edi_options(is_edi: bool, wants_other_rows: bool, has_choice: bool) -> None:
    if is_edi and wants_other_rows:
        raise RhophiError("an EDI file holds only the final readings; use --format csv for other rows")
    if not is_edi and has_choice:
        raise RhophiError(
            "--station, --method and --keep choose what goes into an EDI file; add --format edi"
        )


def _keep_freed_memory() -> None:
    """glibc hands large freed arrays back to the system, and each new one then faults in page by page.

    Its threshold for that rises to the largest block yet freed, up to 32 MB.
    """
    import numpy as np

    np.empty(30_000_000, dtype=np.uint8)
