"""When a visit has measured enough."""

import math

from rhophi.core.site.station import StationSettings
from rhophi.core.tables.verdict import VerdictRow


def reason_to_stop(settings: StationSettings, measured_s: float, verdict: VerdictRow | None) -> str | None:
    if verdict is not None and verdict.meets_target:
        return "target"
    return "time_limit" if measured_s >= (settings.max_length_s or math.inf) else None
