"""`rhophi calibrate`."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli import options
from rhophi.cli.options import Format, positive
from rhophi.cli.terminal.printing import print_findings
from rhophi.cli.terminal.progress import progress_bar
from rhophi.core.errors import RhophiError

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
    crosstalk: Annotated[
        bool, typer.Option("--crosstalk", help="Measure crosstalk, with the signal on one input at a time.")
    ] = False,
    capacitor_pf: Annotated[
        float | None,
        typer.Option(
            metavar="PF", callback=positive, help="Measure the dipoles' contact with this capacitor."
        ),
    ] = None,
    with_capacitor: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The recording with it; FILE is the one without.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="[default: the site's own, or calibration.toml]")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier calibration.")] = False,
    seconds: options.SecondsOption = None,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """Measure the card's inputs, their crosstalk, the dipoles' contact, or the rig on a benchmark."""
    from rhophi.survey.preparation.calibration import calibrate_site, measure_crosstalk
    from rhophi.survey.preparation.contact import measure_contact

    is_benchmark = (rho_a, phase_deg, frequency) != (None, None, None)
    if is_benchmark + crosstalk + (capacitor_pf is not None) > 1:
        raise RhophiError(
            "--rho-a, --crosstalk and --capacitor-pf are three measurements; make one at a time"
        )
    if with_capacitor is not None and capacitor_pf is None:
        raise RhophiError("--with-capacitor needs the capacitor's value; add --capacitor-pf")
    if capacitor_pf is not None and (out is not None or force):
        raise RhophiError("a contact is printed as keys for the site file; leave out --out and --force")
    # A progress bar would draw over the prompts.
    has_prompts = file is None and (crosstalk or capacitor_pf is not None)
    with nullcontext(lambda *_: None) if has_prompts else progress_bar("Listening") as advance:
        if capacitor_pf is not None:
            findings = measure_contact(site, (file, with_capacitor), capacitor_pf, seconds, advance, _prompt)
        elif crosstalk:
            findings = measure_crosstalk(site, file, seconds, advance, _prompt, out=out, force=force)
        else:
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


def _prompt(request: str) -> None:
    print(f"{request}; then press Enter.", file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        raise RhophiError("nobody is there to press Enter; run this in a terminal, or give recordings")
