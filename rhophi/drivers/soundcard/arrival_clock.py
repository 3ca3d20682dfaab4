"""The time of day, smooth enough to show a loss of some hundredths of a second."""

import math
import time

_MAX_SLEW = 5e-4  # more than a crystal is wrong, and half of what the sample clock lets pass
_JUMP_S = 0.15


class ArrivalClock:
    """Windows' time of day moves in ticks of 16 ms, and any system's is nudged by its time service.

    Either would look like lost samples. This follows them slowly, and a sleep or a real step at once.
    """

    def __init__(self) -> None:
        self._steady_s = time.perf_counter()
        self._lead_s = time.time() - self._steady_s

    def unix_s(self) -> float:
        before_s, wall_s, steady_s = time.perf_counter(), time.time(), time.perf_counter()
        error_s = wall_s - steady_s - self._lead_s
        # A thread that was held up between the readings has seen no step.
        is_step = abs(error_s) > _JUMP_S + steady_s - before_s
        most_s = math.inf if is_step else _MAX_SLEW * (steady_s - self._steady_s)
        self._lead_s += max(-most_s, min(error_s, most_s))
        self._steady_s = steady_s
        return steady_s + self._lead_s
