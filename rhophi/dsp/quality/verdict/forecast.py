"""How long until a value is precise enough, from the fall of its error with time."""

from collections import deque
from collections.abc import Iterable, Sequence

from rhophi.dsp.quality.verdict.values import Value

# Noise falls as 1 / sqrt(time), so to 0.35 in eight times as long. An early error bar is itself uncertain by
# a third, so only twice that shows a floor.
_LOOK_BACK, _STALLED_SHARE = 8, 0.7
_KEPT_DOUBLINGS = 5
_LEAST_GROWTH = 0.1  # of the visit: an error bar that only just misses scatters by more than it falls in less


class Forecast:
    """It remembers a visit's errors each time that the visit has doubled in length."""

    def __init__(self) -> None:
        self.measured_s = 0.0
        self._earlier: deque[tuple[float, dict[object, float]]] = deque(maxlen=_KEPT_DOUBLINGS)

    def note(self, measured_s: float, values: Iterable[Value]) -> None:
        self.measured_s = measured_s
        if not self._earlier or measured_s >= 2 * self._earlier[-1][0]:
            errors: dict[object, float] = {
                each.key: each.percent for each in values if each.percent and not each.flags
            }
            self._earlier.append((measured_s, errors))

    def wait_s(self, values: Sequence[Value], percent: float) -> float | None:
        """For the slowest, or None if one has no error bar yet. Settling takes half as long again."""
        if any(each.percent is None for each in values):
            return None
        growths = [max(((each.percent or 0) / percent) ** 2, 1.5 * each.is_settling) for each in values]
        return self.measured_s * max(max(growths, default=1) - 1, _LEAST_GROWTH)

    def stalled(self, values: Iterable[Value]) -> list[Value]:
        """Those whose error has stopped falling."""
        old = [errors for at_s, errors in self._earlier if _LOOK_BACK * at_s <= self.measured_s]
        return [
            each
            for each in values
            if old and each.key in old[-1] and (each.percent or 0) > _STALLED_SHARE * old[-1][each.key]
        ]
