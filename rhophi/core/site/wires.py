"""[wires]: where the four electrodes stand, and how the two wires run between them."""

import itertools
import math
from collections.abc import Collection, Sequence
from typing import Self

from pydantic import Field, model_validator

from rhophi.core.site.carriers import Carrier
from rhophi.core.site.channels import WIRE_CHANNELS
from rhophi.core.site.controlled import Wire
from rhophi.core.site.section import Section
from rhophi.core.site.station import StationName

_MIN_SPACING_M = 0.001
_MAX_REACH_M = 2e7
_NULL_SHARE = 1e-7


def check_electrodes(current: Wire, potential: Wire) -> None:
    electrodes = [current[0], current[-1], potential[0], potential[-1]]
    if min(math.dist(*pair) for pair in itertools.combinations(electrodes, 2)) < _MIN_SPACING_M:
        raise ValueError("two electrodes stand on the same spot; each end of a wire is an electrode")
    if not all(abs(each) <= _MAX_REACH_M for point in current + potential for each in point):
        raise ValueError("a point is over 20,000 km from the origin; give north and east in metres")


class Array(Section):
    """The current enters the ground at A, and the potential is M's less N's."""

    current_m: Wire  # A, any bends, B
    potential_m: Wire  # M, any bends, N

    @model_validator(mode="after")
    def _check_electrodes(self) -> Self:
        check_electrodes(self.current_m, self.potential_m)
        return self

    @property
    def distances_m(self) -> tuple[float, ...]:
        """AM, BM, AN and BN, which count with the signs + - - +."""
        return tuple(math.dist(self.current_m[c], self.potential_m[p]) for p in (0, -1) for c in (0, -1))

    @property
    def geometric_factor_m(self) -> float | None:
        """Resistivity over V/I on a uniform earth. None where M and N lie on one equipotential."""
        am, bm, an, bn = (1 / each for each in self.distances_m)
        total = am - bm - an + bn
        return 2 * math.pi / total if abs(total) > _NULL_SHARE * max(am, bm, an, bn) else None


class WiresSettings(Section):
    """One layout for all, or one for each station. With both, a mistyped name would get the wrong one."""

    current_m: Wire | None = None
    potential_m: Wire | None = None
    stations: dict[StationName, Array] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_layouts(self) -> Self:
        if [self.current_m, self.potential_m].count(None) != (2 if self.stations else 0):
            raise ValueError("give either current_m and potential_m, or both for each of [wires.stations]")
        if self.current_m and self.potential_m:
            check_electrodes(self.current_m, self.potential_m)
        return self

    def array_at(self, station: str) -> Array | None:
        if self.current_m and self.potential_m:
            return Array(current_m=self.current_m, potential_m=self.potential_m)
        return self.stations.get(station)


def check_wire_site(
    has_wires: bool, channels: Collection[str], carriers: Sequence[Carrier], others: Sequence[str]
) -> None:
    """`others` are the settings in use that need a surface impedance."""
    if not has_wires:
        if set(channels) & set(WIRE_CHANNELS):
            raise ValueError("channels vmn and iab need a layout; add [wires] with current_m and potential_m")
        return
    if set(channels) != set(WIRE_CHANNELS):
        raise ValueError("[wires] takes just two channels: vmn for the potential and iab for the current")
    if not carriers or any(each.modulation not in ("square", "cw") for each in carriers):
        raise ValueError('list each frequency of the current in carriers, with modulation = "square" or "cw"')
    if others:
        raise ValueError(f"{others[0]} has no effect with [wires]; leave it out")
