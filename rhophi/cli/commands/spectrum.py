"""The command spectrum."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from rhophi.cli import options
from rhophi.cli.options import Format, positive_option, text_option
from rhophi.cli.terminal.printing import print_findings
from rhophi.cli.terminal.progress import progress_bar


def spectrum(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings, or a survey folder.")],
    site: Annotated[Path | None, text_option("SITE.toml", "Names and calibrates the channels.")] = None,
    table: Annotated[
        Literal["spectra", "cross"],
        typer.Option(case_sensitive=False, help="Each channel, or each pair of channels."),
    ] = "spectra",
    min_hz: Annotated[float, text_option("HZ", "The lowest frequency to print.")] = 0.0,
    max_hz: Annotated[float | None, positive_option("HZ", "The highest frequency to print.")] = None,
    step_hz: Annotated[
        float | None, positive_option("HZ", "Between frequencies. [default: rate / 2048]")
    ] = None,
    order: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=2048, help="Of the MEM model. [default: automatic]")
    ] = None,
    start_s: Annotated[float, text_option("N", "Skip this many seconds.")] = 0.0,
    seconds: options.SecondsOption = None,
    sample_rate_hz: Annotated[
        float | None, positive_option("HZ", "Of a file that does not state it.")
    ] = None,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """Print Fourier and maximum-entropy spectra side by side."""
    from rhophi.dsp.spectra.record import SpectraRequest
    from rhophi.survey.preparation.spectra import recorded_spectra

    request = SpectraRequest(table == "cross", min_hz, max_hz, step_hz, order, start_s, seconds)
    with progress_bar("Reading") as advance:
        findings = recorded_spectra(files, site, sample_rate_hz, request, advance)
    print_findings(findings, output_format)
