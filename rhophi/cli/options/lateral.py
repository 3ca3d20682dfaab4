"""Options of the commands for ground that changes along a line."""

import math
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rhophi.cli.options import positive_option, text_option
from rhophi.cli.options.groups import Group
from rhophi.core.errors import RhophiError

if TYPE_CHECKING:
    from rhophi.interpret.lateral.tippers import LineSettings

_LARGEST = 1e9
_MAX_STATIONS = 20_000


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


def parse_distances(text: str | None) -> list[float]:
    import numpy as np

    if not text:
        return []
    numbers = parse_numbers(text, ":" if ":" in text else ",", "--stations", "-200:200:10")
    if ":" not in text:
        return numbers
    if len(numbers) != 3 or numbers[2] <= 0 or numbers[1] < numbers[0]:
        raise RhophiError(f"--stations must be FROM:TO:STEP, rising, as in -200:200:10, not {text!r}")
    steps = (numbers[1] - numbers[0]) / numbers[2]
    if steps >= _MAX_STATIONS:
        raise RhophiError(f"--stations {text} gives over {_MAX_STATIONS:,} stations; take a larger step")
    return list(np.round(numbers[0] + numbers[2] * np.arange(math.floor(steps + 1e-9) + 1), 9))


DistancesOption = Annotated[
    str | None, text_option("FROM:TO:STEP", "Distances along the line in m, or a list.")
]
ModeOption = Annotated[
    Literal["te", "tm"] | None,
    typer.Option(case_sensitive=False, help="E along the line (tm) or the strike. [default: tm]"),
]
WavelengthOption = Annotated[float | None, positive_option("METRES", "Of the interface's first term.")]
TermsOption = Annotated[
    int | None, text_option("TERMS", "Fit each line with a sinusoid (1) or a Fourier series.")
]
StationUnitOption = Annotated[
    float | None,
    positive_option("METRES", "Place stations by the numbers in their names, at this many metres for 1."),
]


def _line_settings(
    flip: Annotated[bool, typer.Option("--flip", help="Change the sign of the tipper.")] = False,
    line_azimuth: Annotated[
        float | None,
        typer.Option(metavar="DEG", callback=finite, help="Where distance grows, if there are no positions."),
    ] = None,
    station_unit: StationUnitOption = None,
) -> "LineSettings":
    from rhophi.interpret.lateral.tippers import LineSettings

    return LineSettings(station_unit, line_azimuth, flip)


LineOptions = Annotated["LineSettings", Group(_line_settings)]
