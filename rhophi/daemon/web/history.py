"""How each reading of a visit has converged, for a browser that opens or wakes in the middle of it."""

from collections import deque
from datetime import datetime
from typing import Any

from rhophi.daemon.sockets import Message

_FIELDS = ("rho_a", "rho_a_std", "phase_deg", "phase_std", "re", "im", "std", "flags")
_SPACING = 0.08  # of the time so far, so that a day takes under 200 points
_MAX_POINTS = 250


def unix_s(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()


def reading_key(estimator: str, reading: dict[str, Any]) -> str:
    """Without the method, since `auto` changes it during a visit."""
    return f"{estimator} {reading['label']} {reading['frequency_hz']:.7g} {reading['element']}"


class ReadingHistory:
    def __init__(self) -> None:
        self.start_s: float | None = None  # of the visit, once a status has told
        self._points: dict[str, deque[tuple[float, dict[str, tuple[Any, ...]]]]] = {}  # by estimator

    def add(self, message: Message) -> None:
        estimator, time_s = message["estimator"], unix_s(message["time"])
        points = self._points.setdefault(estimator, deque(maxlen=_MAX_POINTS))
        # The newest point is always there, but stays only if it is far enough from the one before.
        if len(points) > 1 and points[-1][0] - points[-2][0] <= _SPACING * (points[-1][0] - points[0][0]):
            points.pop()
        values = {
            reading_key(estimator, row): tuple(row[name] for name in _FIELDS) for row in message["readings"]
        }
        points.append((time_s, values))

    def of(self, key: str) -> list[dict[str, Any]]:
        return [
            {"elapsed_s": time_s - (self.start_s or points[0][0])}
            | dict(zip(_FIELDS, values[key], strict=True))
            for points in self._points.values()
            for time_s, values in points
            if key in values
        ]
