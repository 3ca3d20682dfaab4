"""The command scan."""

import math
from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli import options
from rhophi.cli.options import Format, text_option
from rhophi.cli.terminal.printing import print_findings
from rhophi.cli.terminal.progress import progress_bar
from rhophi.core.errors import RhophiError
from rhophi.core.position import Position


def scan(
    source: Annotated[
        Path, typer.Argument(metavar="FILE|SITE.toml", help="A recording, or a site file to listen live.")
    ],
    site: Annotated[
        Path | None, text_option("SITE.toml", "For a recording: its channels and position.")
    ] = None,
    position: Annotated[
        str | None, text_option("LAT,LON", "Decimal degrees; adds bearings and advice.")
    ] = None,
    catalogue: Annotated[Path | None, text_option("FILE", "A table of your own transmitters.")] = None,
    seconds: options.SecondsOption = None,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """List the transmitters on the air, and how to lay out for them."""
    from rhophi.survey.preparation.scan import scan_air

    place = None if position is None else _parse_position(position)
    with progress_bar("Listening") as advance:
        findings = scan_air(source, seconds, advance, site_path=site, place=place, catalogue_path=catalogue)
    print_findings(findings, output_format)


def _parse_position(text: str) -> Position:
    try:
        latitude_deg, longitude_deg = map(float, text.replace(",", " ").split())
    except ValueError:
        latitude_deg = longitude_deg = math.nan
    if not (abs(latitude_deg) <= 90 and abs(longitude_deg) <= 180):
        raise RhophiError(
            f"--position {text} is no place; give latitude and longitude in decimal degrees, "
            "south and west negative, as in --position 45.41,-73.94"
        )
    return Position(latitude_deg, longitude_deg)
