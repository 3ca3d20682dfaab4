"""The command spectrum."""

import logging
import math
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rhophi.cli import options
from rhophi.cli.options import Format
from rhophi.cli.options.inputs import positive
from rhophi.core.errors import RhophiError

if TYPE_CHECKING:
    from rhophi.core.reading import Row
    from rhophi.core.site import Setup
    from rhophi.drivers.recordings.recording import Recording
    from rhophi.dsp.spectra.record import SpectraRequest

logger = logging.getLogger(__name__)


class SpectrumTable(StrEnum):
    SPECTRA = "spectra"
    CROSS = "cross"


def spectrum(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings, or a survey folder.")],
    site: Annotated[
        Path | None, typer.Option(metavar="SITE.toml", help="Names and calibrates the channels.")
    ] = None,
    table: Annotated[
        SpectrumTable, typer.Option(case_sensitive=False, help="Each channel, or each pair of channels.")
    ] = SpectrumTable.SPECTRA,
    min_hz: Annotated[float, typer.Option(metavar="HZ", help="The lowest frequency to print.")] = 0.0,
    max_hz: Annotated[
        float | None, typer.Option(metavar="HZ", callback=positive, help="The highest frequency to print.")
    ] = None,
    step_hz: Annotated[
        float | None,
        typer.Option(metavar="HZ", callback=positive, help="Between frequencies. [default: rate / 2048]"),
    ] = None,
    order: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=2048, help="Of the MEM model. [default: automatic]")
    ] = None,
    start_s: Annotated[float, typer.Option(metavar="N", help="Skip this many seconds.")] = 0.0,
    seconds: options.SecondsOption = None,
    sample_rate_hz: Annotated[
        float | None, typer.Option(metavar="HZ", callback=positive, help="Of a file that does not state it.")
    ] = None,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """Print Fourier and maximum-entropy spectra side by side."""
    from rhophi.cli.terminal.printing import print_rows
    from rhophi.core.site.source import SourceSettings
    from rhophi.drivers.recordings import open_recordings
    from rhophi.dsp.spectra.record import SpectraRequest
    from rhophi.formats.site_file import load_site

    if not 0 <= start_s < math.inf:
        raise RhophiError(f"--start-s must be 0 or a positive number, not {start_s:g}")
    setup = load_site(site) if site else None
    source = setup.site.source if setup else SourceSettings()
    if sample_rate_hz is not None:
        source = source.model_copy(update={"sample_rate_hz": sample_rate_hz})
    request = SpectraRequest(table == SpectrumTable.CROSS, min_hz, max_hz, step_hz, order, start_s, seconds)
    rows = [row for recording in open_recordings(files, source) for row in _rows(recording, setup, request)]
    if not rows:
        raise RhophiError("there are no samples to analyse; check the recording")
    print_rows(list(rows[0]), rows, output_format)


def _rows(recording: "Recording", setup: "Setup | None", request: "SpectraRequest") -> Iterator["Row"]:
    from rhophi.cli.terminal.progress import progress_bar
    from rhophi.dsp.spectra.record import RecordSpectra
    from rhophi.formats.site_file import restore_site

    if setup is None and recording.site_files is not None:
        setup = restore_site(recording.site_files)
    analysis = RecordSpectra(request, recording.info, setup)
    with progress_bar("Reading", recording.sample_count) as advance:
        for block in recording.blocks():
            analysis.feed(block)
            advance(block.length)
            if analysis.is_complete:
                break
    rows, summary = analysis.rows()
    logger.info("%s: %s", recording.info.description, summary)
    return ({"station": recording.name} | row for row in rows)
