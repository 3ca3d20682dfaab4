"""How long until a value is precise enough, from the fall of its error with time."""

from collections import deque
from collections.abc import Iterable, Sequence

from rhophi.core.flags import Flag
from rhophi.dsp.quality.verdict.values import Value

# Noise falls as 1 / sqrt(time), so to 0.35 in eight times as long. An early error bar is itself uncertain by
# a third, so only twice that shows a floor.
_LOOK_BACK, _STALLED_SHARE = 8, 0.7
_KEPT_DOUBLINGS = 5
# A caution's share of an error bar does not scatter, so twice the time shows it: noise would fall by 0.29.
_FLOOR_SHARE = 0.9
_LEAST_GROWTH = 0.1  # of the visit: an error bar that only just misses scatters by more than it falls in less


class Forecast:
    """It remembers a visit's errors each time that the visit has doubled in length."""

    def __init__(self) -> None:
        self.measured_s = 0.0
        self._earlier: deque[tuple[float, dict[object, Value]]] = deque(maxlen=_KEPT_DOUBLINGS)

    def note(self, measured_s: float, values: Iterable[Value]) -> None:
        self.measured_s = measured_s
        if not self._earlier or measured_s >= 2 * self._earlier[-1][0]:
            settled = (each for each in values if each.percent and not each.is_settling)
            self._earlier.append((measured_s, {each.key: each for each in settled}))

    def wait_s(self, values: Sequence[Value], percent: float) -> float | None:
        """For the slowest, or None if one has no error bar yet. Settling takes half as long again."""
        if any(each.percent is None for each in values):
            return None
        growths = [max(((each.percent or 0) / percent) ** 2, 1.5 * each.is_settling) for each in values]
        return self.measured_s * max(max(growths, default=1) - 1, _LEAST_GROWTH)

    def stalled(self, values: Iterable[Value]) -> list[Value]:
        """Those whose error has stopped falling."""
        return [
            each
            for each in values
            if (old := self._before(each, _LOOK_BACK))
            and not old.flags
            and (each.percent or 0) > _STALLED_SHARE * (old.percent or 0)
        ]

    def is_at_floor(self, value: Value) -> bool:
        """It is flagged, and its error has hardly fallen since half the time or less."""
        old = self._before(value, 2)
        if old is None or value.is_settling or not (old.faults & value.faults) - {Flag.GAP}:
            return False
        return (value.percent or 0) >= _FLOOR_SHARE * (old.percent or 0)

    def _before(self, value: Value, factor: float) -> Value | None:
        """As last noted when the visit was shorter by at least this factor."""
        old = [values for at_s, values in self._earlier if factor * at_s <= self.measured_s]
        return old[-1].get(value.key) if old else None
