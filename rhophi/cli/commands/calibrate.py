"""`rhophi calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli import options
from rhophi.cli.options import Format, positive
from rhophi.cli.terminal.printing import print_findings
from rhophi.cli.terminal.progress import progress_bar

RecordingArgument = Annotated[
    Path | None, typer.Argument(metavar="[FILE]", help="A recording, instead of the site's source.")
]


def calibrate(
    site: options.SiteArgument,
    file: RecordingArgument = None,
    rho_a: Annotated[
        float | None,
        typer.Option(metavar="OHM_M", callback=positive, help="The known resistivity of a benchmark."),
    ] = None,
    phase_deg: Annotated[float | None, typer.Option(metavar="DEG", help="Its known phase, 0 to 90.")] = None,
    frequency: Annotated[
        float | None,
        typer.Option(metavar="HZ", callback=positive, help="Where they are known. [default: everywhere]"),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="[default: the site's own, or calibration.toml]")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier calibration.")] = False,
    seconds: options.SecondsOption = None,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """Match the inputs on one common signal, or the rig to a benchmark station."""
    from rhophi.survey.preparation.calibration import calibrate_site

    with progress_bar("Listening") as advance:
        findings = calibrate_site(
            site,
            file,
            seconds,
            advance,
            rho_a=rho_a,
            phase_deg=phase_deg,
            frequency_hz=frequency,
            out=out,
            force=force,
        )
    print_findings(findings, output_format)
