"""Options that lay out four electrodes."""

from typing import Annotated

import typer

WiresOption = Annotated[bool, typer.Option("--wires", help="Fit a Cole-Cole earth to a spectrum of V/I.")]
DipoleDipoleOption = Annotated[
    str | None,
    typer.Option("--dipole-dipole", metavar="A:N", help="Wires A metres long and N lengths apart."),
]
CurrentOption = Annotated[
    str | None,
    typer.Option("--current", metavar="POINTS", help="From A to B, as north,east in m: '0,0 -100,0'."),
]
PotentialOption = Annotated[
    str | None, typer.Option("--potential", metavar="POINTS", help="From M to N, in the same way.")
]
LagPositiveOption = Annotated[
    bool, typer.Option("--lag-positive", help="The table counts a lagging voltage as a positive phase.")
]
