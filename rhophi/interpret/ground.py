"""What an inversion found, with as much about each row's origin as is needed or asked for."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

from rhophi.core.observation import Observation
from rhophi.core.reading import Row

_PLACE = ("line", "easting_m", "northing_m", "distance_m", "latitude_deg", "longitude_deg", "elevation_m")
OF_STATION = (*_PLACE, "element")
OF_READING = (*OF_STATION, "frequency_hz", "method", "rho_a", "rho_a_std", "phase_deg", "phase_std")
_TELLING_APART = ("line", "frequency_hz", "element", "method")

_log = logging.getLogger(__name__)


class Ground(NamedTuple):
    columns: Sequence[str]  # after `station`
    found: list[tuple[Observation, Row]]  # a row's own value overrides the reading's
    details: Sequence[str]

    def rows(self, *, details: bool, tell_apart: bool = False) -> list[Row]:
        """`tell_apart` adds the columns in which the readings differ. Scripts need fixed ones instead."""
        extra = [name for name in self.details if name not in self.columns]
        varying = [name for name in _TELLING_APART if name in extra and self._count(name) > 1]
        columns = ["station", *self.columns]
        if details:
            columns += extra
        elif tell_apart:
            columns[1:1] = varying
        elif self._count("station", *varying) > self._count("station"):
            _log.warning(
                "rows with the same station differ in %s; --details adds that", " and ".join(varying)
            )
        return [
            {name: row[name] if name in row else getattr(each, name) for name in columns}
            for each, row in self.found
        ]

    def _count(self, *fields: str) -> int:
        return len({tuple(getattr(each, name) for name in fields) for each, _ in self.found})
