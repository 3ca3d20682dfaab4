"""Options that describe the ground, or what is assumed about it."""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from rhophi.cli.options.inputs import positive
from rhophi.core.errors import RhophiError

if TYPE_CHECKING:
    from rhophi.earth.inversion.assumption import Assumption
    from rhophi.earth.layered import Layer

_SMALLEST, _LARGEST = 1e-9, 1e12


class BranchName(StrEnum):
    SHALLOW = "shallow"
    DEEP = "deep"
    STEADY = "steady"


def _number_option(name: str, metavar: str, text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(name, metavar=metavar, callback=positive, help=text)
    return option


Rho1Option = Annotated[float | None, _number_option("--rho1", "R", "Assume this top layer, in ohm m.")]
ContrastOption = Annotated[
    str | None, typer.Option("--contrast", metavar="C", help="Assume this rho2/rho1, such as 8 or 1/30.")
]
LayersOption = Annotated[
    int | None,
    typer.Option("--layers", metavar="N", min=2, max=5, help="Layers, with the half-space. [default: 2]"),
]
FixOption = Annotated[
    list[str] | None,
    typer.Option("--fix", metavar="NAME=X", help="Assume h1=0.9, rho3/rho2=40, ...; may be repeated."),
]
BoundsOption = Annotated[
    list[str] | None,
    typer.Option("--bounds", metavar="NAME=MIN:MAX", help="Keep within h1=1:30, ...; may be repeated."),
]
ThawOption = Annotated[
    str | None, typer.Option("--thaw", metavar="RHO:H", help="A known layer on top, taken off first.")
]
AssumedErrorOption = Annotated[
    float | None, _number_option("--assumed-error", "PERCENT", "The doubt in each assumed value.")
]
RhoErrorOption = Annotated[
    float | None, _number_option("--rho-error", "PERCENT", "The least error of rho_a to believe.")
]
PhaseErrorOption = Annotated[
    float | None, _number_option("--phase-error", "DEG", "The least error of phase to believe.")
]
LowPassOption = Annotated[
    float | None,
    _number_option("--low-pass", "METRES", "First smooth along each line, halving this wavelength."),
]
BandOption = Annotated[str | None, typer.Option("--band", metavar="MIN:MAX", help="Only these frequencies.")]
BranchOption = Annotated[
    BranchName | None,
    typer.Option("--branch", case_sensitive=False, help="Keep to one solution along each line."),
]


def parse_positive(text: str, what: str) -> float:
    """A number, or a fraction such as 1/8."""
    above, slash, below = text.partition("/")
    try:
        number = float(above) / (float(below) if slash else 1)
    except (ValueError, ZeroDivisionError):
        number = math.nan
    if not _SMALLEST <= number <= _LARGEST:
        raise RhophiError(f"{what} must be a positive number such as 250, 0.5 or 1/8, not {text!r}")
    return number


def parse_range(text: str, what: str) -> tuple[float, float]:
    parts = [parse_positive(part, f"each end of {what}") for part in text.split(":")]
    if len(parts) != 2 or parts[0] >= parts[1]:
        raise RhophiError(f"{what} must be the smaller number, a colon and the larger, not {text!r}")
    return parts[0], parts[1]


def parse_layer(text: str, what: str) -> "Layer":
    from rhophi.earth.layered import Layer

    rho, colon, thickness = text.partition(":")
    if not colon:
        raise RhophiError(f"{what} needs a resistivity and a thickness, as in 500:5, not {text!r}")
    return Layer(
        parse_positive(rho, f"the resistivity of {what}"),
        parse_positive(thickness, f"the thickness of {what}"),
    )


def parse_assumption(
    rho1: float | None,
    contrast: str | None,
    fix: Sequence[str] | None,
    layers: int | None = None,
    bounds: Sequence[str] | None = None,
    error_percent: float | None = None,
) -> "Assumption":
    """Without `layers`, there are as many as the names speak of."""
    from rhophi.earth.inversion.assumption import Assumption

    given = [f"rho1={rho1}"] * (rho1 is not None) + [f"rho2/rho1={contrast}"] * (contrast is not None)
    fixed = {
        name: parse_positive(text, name) for name, text in parse_pairs([*given, *(fix or ())], "--fix h1=0.9")
    }
    ranges = {
        name: parse_range(text, f"the bounds of {name}")
        for name, text in parse_pairs(bounds or (), "--bounds h1=1:30")
    }
    named = {part for name in fixed | ranges for part in name.split("/")}
    count = layers or max([2, *(n for n in (3, 4, 5) if named & {f"rho{n}", f"h{n - 1}"})])
    return Assumption(count, fixed, ranges, (error_percent or 0) / 100)


def parse_pairs(entries: Sequence[str], example: str) -> list[tuple[str, str]]:
    pairs: dict[str, str] = {}
    for entry in (part for each in entries for part in each.split(",")):
        name, equals, text = entry.lower().replace(" ", "").partition("=")
        if not equals:
            raise RhophiError(f"{entry!r} needs a name and a value, as in {example}, with a decimal point")
        if name in pairs:
            raise RhophiError(f"{name} is given twice; leave one out")
        pairs[name] = text
    return list(pairs.items())
