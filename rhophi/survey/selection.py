"""Which rows a command works on. The command line imports this, so it must stay light."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from operator import getitem
from typing import Any, TypeVar

from rhophi.core.errors import RhophiError
from rhophi.core.formatting import some_of
from rhophi.core.observation import Observation
from rhophi.core.reading import Row

_Item = TypeVar("_Item")

_NEAR_FREQUENCY = 0.01  # relative; how far a frequency that was asked for may lie from a reading's
_SAME_FREQUENCY = 1e-4  # relative; 2.4 Hz at 24 kHz, far less than lies between two transmitters
_AS_LISTED = 1e-5  # relative; a listing prints six digits

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Selection:
    """What is left out chooses everything. `revision` is for whoever opens the survey."""

    line: str | None = None
    station: str | None = None
    element: str | None = None
    methods: Sequence[str] = ()
    frequency_hz: float | None = None
    revision: int | None = None

    @property
    def wanted(self) -> dict[str, Sequence[object]]:
        """The values that each restricted column may have."""
        single = {name: getattr(self, name) for name in ("line", "station", "element", "frequency_hz")}
        wanted = {name: [value] for name, value in single.items() if value is not None}
        return {**wanted, "method": self.methods} if self.methods else {**wanted}

    def of_rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        """A survey's rows, as a stream. If none matches, it fails at once, before anything is written."""
        chosen = iter(rows)
        for column, values in self.wanted.items():
            chosen = _having(chosen, getitem, column, values, "leave that option out")
        return chosen

    def by_names(self, items: Iterable[_Item]) -> list[_Item]:
        """Of anything that has the restricted columns as attributes. The frequency is not looked at."""
        chosen = iter(items)
        for column, values in self.wanted.items():
            if column != "frequency_hz":
                chosen = _having(chosen, getattr, column, values, f"leave out --{column}")
        return list(chosen)

    def of_observations(self, observations: Iterable[Observation]) -> list[Observation]:
        """Only the nearest frequency, so that transmitters are never mixed. One that has none gets it."""
        chosen, wanted_hz = self.by_names(observations), self.frequency_hz
        if wanted_hz is None:
            return chosen
        chosen = [each if each.frequency_hz else each._replace(frequency_hz=wanted_hz) for each in chosen]
        stated = sorted({each.frequency_hz for each in chosen if each.frequency_hz})
        nearest = min(stated, key=lambda each: abs(each - wanted_hz))
        if abs(nearest / wanted_hz - 1) > _NEAR_FREQUENCY:
            choices = shortened([f"{each:g}" for each in stated])
            raise RhophiError(f"there are no readings at {wanted_hz:g} Hz; choose one of {choices}")
        stations: dict[tuple[str, str], set[float]] = {}
        for each in chosen:
            stations.setdefault((each.line, each.station), set()).add(each.frequency_hz or wanted_hz)
        taken = _nearest_of_each(stations, wanted_hz, nearest)
        if lacking := [name for line, name in stations if (line, name) not in taken]:
            _log.warning("station %s has no reading at %g Hz, and is left out", some_of(lacking), wanted_hz)
        return [
            each
            for each in chosen
            if _is_same(each.frequency_hz or 0, taken.get((each.line, each.station), 0))
        ]

    def levelled(self, chosen: Sequence[Observation]) -> list[Observation]:
        """For a line or a map: what was chosen as one frequency gets the commonest of its values."""
        counts = Counter(each.frequency_hz for each in chosen) if self.frequency_hz else Counter()
        if len(counts) < 2:
            return list(chosen)
        return [each._replace(frequency_hz=counts.most_common(1)[0][0]) for each in chosen]


def _is_same(one_hz: float, other_hz: float) -> bool:
    return abs(one_hz - other_hz) < _SAME_FREQUENCY * other_hz


def _nearest_of_each(
    stations: dict[_Item, set[float]], wanted_hz: float, nearest_hz: float
) -> dict[_Item, float]:
    """Soundings differ a little in their bands. One that stands beside the nearest is another transmitter."""
    whole = {key for key, own in stations.items() if any(_is_same(each, nearest_hz) for each in own)}
    beside = set().union(*(stations[key] for key in whole))
    taken = dict.fromkeys(whole, nearest_hz)
    for key in stations.keys() - whole:
        own_hz = min(stations[key], key=lambda each: abs(each - wanted_hz))
        if len(stations[key]) > 1 and own_hz not in beside and abs(own_hz / wanted_hz - 1) <= _NEAR_FREQUENCY:
            taken[key] = own_hz
    return taken


def shortened(names: Sequence[str]) -> str:
    return ", ".join(names if len(names) <= 30 else [*names[:20], "...", *names[-5:]])


def _having(
    items: Iterator[_Item], read: Callable[[Any, str], Any], column: str, values: Sequence[Any], cure: str
) -> Iterator[_Item]:
    """`cure` is for a column that holds nothing to choose from."""

    def matches(item: _Item) -> bool:
        cell = read(item, column)
        if isinstance(cell, float) and column == "frequency_hz":
            return math.isclose(cell, values[0], rel_tol=_AS_LISTED)
        return cell in values

    others = {}
    for item in items:
        if matches(item):
            return chain([item], filter(matches, items))
        cell = read(item, column)
        others[f"{cell:g}" if isinstance(cell, float) else str(cell)] = True
    if names := list(filter(None, others)):
        cure = f"choose one of {shortened(names)}"
    raise RhophiError(f"there is no {column} {values[0]!r}; {cure}")
