"""When a visit has measured enough."""

import math

from rhophi.core.site.station import StationSettings
from rhophi.core.tables.verdict import VerdictRow


def reason_to_stop(
    settings: StationSettings, measured_s: float, verdict: VerdictRow | None, *, waits_in_vain: bool
) -> str | None:
    if verdict is not None and verdict.meets_target:
        return "target"
    # Released clients know only these two reasons, so the status tells this cause in a key of its own.
    return "time_limit" if waits_in_vain or measured_s >= (settings.max_length_s or math.inf) else None
