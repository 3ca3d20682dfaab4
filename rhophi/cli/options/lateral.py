"""Options of the commands for ground that changes along a line."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli.options.inputs import positive
from rhophi.core.errors import RhophiError

_LARGEST = 1e9


class ModeName(StrEnum):
    TE = "te"
    TM = "tm"


def finite(parameter: typer.CallbackParam, number: float | None) -> float | None:
    if number is not None and not abs(number) <= _LARGEST:
        raise RhophiError(f"{parameter.opts[0]} must be an ordinary number, not {number:g}")
    return number


def parse_numbers(text: str, separator: str, option: str, example: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(separator)]
    except ValueError:
        numbers = [math.nan]
    if not all(abs(number) <= _LARGEST for number in numbers):
        raise RhophiError(f"{option} takes numbers, as in {option} {example}, not {text!r}")
    return numbers


PictureOption = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="Also draw a .png or .pdf.")
]
DistancesOption = Annotated[
    str | None,
    typer.Option("--stations", metavar="FROM:TO:STEP", help="Distances along the line in m, or a list."),
]
ModeOption = Annotated[
    ModeName | None,
    typer.Option("--mode", case_sensitive=False, help="E along the line (tm) or the strike. [default: tm]"),
]
WavelengthOption = Annotated[
    float | None,
    typer.Option("--wavelength", metavar="METRES", callback=positive, help="Of the interface's first term."),
]
TermsOption = Annotated[
    int | None,
    typer.Option(
        "--interface", metavar="TERMS", help="Fit each line with a sinusoid (1) or a Fourier series."
    ),
]
StationUnitOption = Annotated[
    float | None,
    typer.Option(
        "--station-unit",
        metavar="METRES",
        callback=positive,
        help="Place stations by the numbers in their names, at this many metres for 1.",
    ),
]
LineAzimuthOption = Annotated[
    float | None,
    typer.Option(
        "--line-azimuth",
        metavar="DEG",
        callback=finite,
        help="Where distance grows, if there are no positions.",
    ),
]
FlipOption = Annotated[bool, typer.Option("--flip", help="Change the sign of the tipper.")]
