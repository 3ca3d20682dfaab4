"""Options that describe the ground, or what is assumed about it."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

import typer

from rhophi.cli.options import positive_option, text_option
from rhophi.cli.options.groups import Group
from rhophi.cli.options.inputs import SourceOptions
from rhophi.core.errors import RhophiError

if TYPE_CHECKING:
    from rhophi.earth.inversion.assumption import Assumption
    from rhophi.earth.layered import Layer
    from rhophi.interpret.inversion_input import InversionInput

_SMALLEST, _LARGEST = 1e-9, 1e12
_FREQUENCIES_PER_DECADE = 6


BranchName = Literal["shallow", "deep", "steady"]
Rho1Option = Annotated[float | None, positive_option("R", "Assume this top layer, in ohm m.")]
ContrastOption = Annotated[str | None, text_option("C", "Assume this rho2/rho1, such as 8 or 1/30.")]
FixOption = Annotated[
    list[str] | None, text_option("NAME=X", "Assume h1=0.9, rho3/rho2=40, ...; may be repeated.")
]
LowPassOption = Annotated[
    float | None, positive_option("METRES", "First smooth along each line, halving this wavelength.")
]
BranchOption = Annotated[
    BranchName | None, typer.Option(case_sensitive=False, help="Keep to one solution along each line.")
]


class AssumedGround(NamedTuple):
    """As typed, since --wires reads --fix and --thaw in its own way."""

    rho1: Rho1Option = None
    contrast: ContrastOption = None
    fix: FixOption = None
    layers: Annotated[
        int | None, typer.Option(metavar="N", min=2, max=5, help="Layers, with the half-space. [default: 2]")
    ] = None
    bounds: Annotated[
        list[str] | None, text_option("NAME=MIN:MAX", "Keep within h1=1:30, ...; may be repeated.")
    ] = None
    thaw: Annotated[str | None, text_option("RHO:H", "A known layer on top, taken off first.")] = None
    assumed_error: Annotated[float | None, positive_option("PERCENT", "The doubt in each assumed value.")] = (
        None
    )

    def assumption(self) -> "Assumption":
        from rhophi.earth.inversion.assumption import Assumption

        named = {"rho1": self.rho1, "rho2/rho1": self.contrast}
        given = [f"{name}={value}" for name, value in named.items() if value is not None]
        fixed = parse_fixed([*given, *(self.fix or ())], "--fix h1=0.9")
        bounds = {
            name: parse_range(text, f"the bounds of {name}")
            for name, text in _parse_pairs(self.bounds or (), "--bounds h1=1:30")
        }
        return Assumption(self.layers, fixed, bounds, (self.assumed_error or 0) / 100)

    def cover(self) -> "Layer | None":
        return parse_layer(self.thaw, "--thaw") if self.thaw else None


def _inversion_input(
    source: SourceOptions,
    band: Annotated[str | None, text_option("MIN:MAX", "Only these frequencies.")] = None,
    low_pass: LowPassOption = None,
    rho_error: Annotated[
        float | None, positive_option("PERCENT", "The least error of rho_a to believe.")
    ] = None,
    phase_error: Annotated[
        float | None, positive_option("DEG", "The least error of phase to believe.")
    ] = None,
) -> "InversionInput":
    from rhophi.interpret.inversion_input import InversionInput

    band_hz = None if band is None else parse_range(band, "--band")
    return InversionInput(source, rho_error, phase_error, band_hz, low_pass)


GroundOptions = Annotated[AssumedGround, Group(AssumedGround)]
InputOptions = Annotated["InversionInput", Group(_inversion_input)]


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


def parse_layers(texts: Sequence[str]) -> list["Layer"]:
    from rhophi.earth.layered import Layer

    if ":" in texts[-1]:
        raise RhophiError(
            f"the last layer has no bottom; end with a resistivity alone, as in {texts[-1]} 1000"
        )
    upper = [parse_layer(text, f"layer {number}") for number, text in enumerate(texts[:-1], 1)]
    return [*upper, Layer(parse_positive(texts[-1], "the last layer's resistivity"))]


def parse_positives(text: str | None, option: str) -> list[float]:
    return [parse_positive(part, option) for part in text.split(",")] if text else []


def parse_frequencies(texts: Sequence[str]) -> list[float]:
    import numpy as np

    frequencies_hz: list[float] = []
    for text in (part for each in texts for part in each.split(",")):
        if ":" in text:
            low, high = parse_range(text, "--frequency")
            count = math.ceil(_FREQUENCIES_PER_DECADE * math.log10(high / low) - 1e-9) + 1
            frequencies_hz += np.geomspace(high, low, count).tolist()
        else:
            frequencies_hz.append(parse_positive(text, "--frequency"))
    return frequencies_hz


def parse_fixed(entries: Sequence[str], example: str) -> dict[str, float]:
    return {name: parse_positive(text, name) for name, text in _parse_pairs(entries, example)}


def _parse_pairs(entries: Sequence[str], example: str) -> list[tuple[str, str]]:
    pairs: dict[str, str] = {}
    for entry in (part for each in entries for part in each.split(",")):
        name, equals, text = entry.lower().replace(" ", "").partition("=")
        if not equals:
            raise RhophiError(f"{entry!r} needs a name and a value, as in {example}, with a decimal point")
        if name in pairs:
            raise RhophiError(f"{name} is given twice; leave one out")
        pairs[name] = text
    return list(pairs.items())
