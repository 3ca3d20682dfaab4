"""Options that lay out four electrodes, and the polarizable earth under them."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from rhophi.cli.options import text_option
from rhophi.cli.options.ground import parse_positive
from rhophi.cli.options.groups import Group
from rhophi.core.errors import RhophiError

if TYPE_CHECKING:
    from rhophi.core.site.controlled import Wire
    from rhophi.core.site.wires import Array
    from rhophi.earth.wires.ground import ColeCole, PolarizableLayer


class TypedLayout(NamedTuple):
    dipole_dipole: Annotated[str | None, text_option("A:N", "Wires A metres long and N lengths apart.")] = (
        None
    )
    current: Annotated[
        str | None, text_option("POINTS", "From A to B, as north,east in m: '0,0 -100,0'.")
    ] = None
    potential: Annotated[str | None, text_option("POINTS", "From M to N, in the same way.")] = None

    def array(self) -> "Array | None":
        from rhophi.interpret.wires.response import ONE_LAYOUT, layout

        if self.current is not None or self.potential is not None:
            if self.dipole_dipole is not None:
                raise RhophiError(ONE_LAYOUT)
            return layout(
                None,
                _parse_wire(self.current or "", "--current"),
                _parse_wire(self.potential or "", "--potential"),
            )
        if self.dipole_dipole is None:
            return None
        length, _, spacing = self.dipole_dipole.partition(":")
        a_m, n = (parse_positive(each, "each part of --dipole-dipole A:N") for each in (length, spacing))
        return layout((a_m, n))


LayoutOptions = Annotated[TypedLayout, Group(TypedLayout)]
LagPositiveOption = Annotated[
    bool, typer.Option("--lag-positive", help="The table counts a lagging voltage as a positive phase.")
]


def parse_cover(text: str | None) -> "PolarizableLayer | None":
    cover = _parse_layer(text, "--thaw") if text else None
    if cover and cover.thickness_m is None:
        raise RhophiError(f"--thaw needs a resistivity and a thickness, as in 500:5, not {text!r}")
    return cover


def _parse_wire(text: str, option: str) -> "Wire":
    try:
        pairs = [each.split(",") for each in re.sub(r"\s*,\s*", ",", text).replace(";", " ").split()]
        points = [(float(north), float(east)) for north, east in pairs]
    except ValueError:
        points = []
    points = [point for n, point in enumerate(points) if not n or point != points[n - 1]]
    if len(points) < 2:
        raise RhophiError(
            f"{option} needs two or more points as north,east, such as '0,0 100,0', not {text!r}"
        )
    return tuple(points)


def parse_layers(texts: Sequence[str]) -> list["PolarizableLayer"]:
    if ":" in texts[-1] or not all(":" in text for text in texts[:-1]):
        raise RhophiError("give a thickness to every layer but the last, as in 500:100 100,0.3,1,0.5")
    return [_parse_layer(text, f"layer {number}") for number, text in enumerate(texts, 1)]


def _parse_layer(text: str, what: str) -> "PolarizableLayer":
    from rhophi.earth.wires.ground import PolarizableLayer

    material, colon, thickness = text.partition(":")
    horizontal, slash, vertical = material.partition("/")
    return PolarizableLayer(
        _parse_cole_cole(horizontal, what),
        _parse_cole_cole(vertical if slash else horizontal, what),
        parse_positive(thickness, f"the thickness of {what}") if colon else None,
    )


def _parse_cole_cole(text: str, what: str) -> "ColeCole":
    from rhophi.earth.wires.ground import ColeCole

    parts = text.split(",")
    if len(parts) not in (1, 4) or "/" in text:
        raise RhophiError(
            f"{what} needs RHO or RHO,M,TAU,C with decimal points, as in 100,0.3,1,0.5, not {text!r}"
        )
    rho_ohm_m = parse_positive(parts[0], f"the resistivity of {what}")
    if len(parts) == 1:
        return ColeCole(rho_ohm_m)
    m = 0.0 if re.fullmatch(r"0\.?0*", parts[1]) else parse_positive(parts[1], f"m of {what}")
    tau_s, c = parse_positive(parts[2], f"tau of {what}"), parse_positive(parts[3], f"c of {what}")
    if m >= 1 or c > 1:
        raise RhophiError(
            f"{what} needs m below 1 and c up to 1; give m as a fraction, not in mV/V or percent"
        )
    return ColeCole(rho_ohm_m, m, tau_s, c)
