"""The commands for finished data: process and export."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli import options
from rhophi.cli.options import Format
from rhophi.core.errors import RhophiError


def process(
    site: options.SiteArgument,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings, or a survey folder.")],
    join: Annotated[
        bool, typer.Option("--join", help="The files are consecutive parts of one recording.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also store the results in this survey.")
    ] = None,
    table: options.TableOption = "readings",
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """Process recordings at full speed; print final readings."""
    from rhophi.cli.printing import print_reports
    from rhophi.cli.progress import progress_bar
    from rhophi.daemon.batch import process_recordings
    from rhophi.daemon.store import Store
    from rhophi.drivers.recordings import open_recordings
    from rhophi.drivers.recordings.split_files import join_recordings
    from rhophi.formats.site_file import load_site

    setup = load_site(site)
    recordings = open_recordings(files, setup.site.source)
    if join and recordings:
        recordings = [join_recordings(recordings)]
    counts = [recording.sample_count for recording in recordings]
    with ExitStack() as stack:
        store = stack.enter_context(closing(Store(out))) if out else None
        advance = stack.enter_context(
            progress_bar("Processing", None if None in counts else sum(filter(None, counts)))
        )
        reports = process_recordings(setup, recordings, store, advance)
    if not reports:
        raise RhophiError("there are no samples to process; check the recording")
    print_reports(reports, table, output_format)


def export(
    survey: Annotated[Path, typer.Argument(metavar="SURVEY", help="The survey folder.")],
    table: options.TableOption = "readings",
    history: Annotated[
        bool, typer.Option("--history", help="Every published row, not only the final ones.")
    ] = False,
    output_format: options.FormatOption = Format.CSV,
) -> None:
    """Print a survey's results."""
    from rhophi.cli.printing import print_rows
    from rhophi.daemon.survey import Survey

    with Survey(survey) as opened:
        print_rows(opened.columns(table), opened.rows(table, history=history), output_format)
