"""Why a reading cannot simply be trusted."""

from enum import StrEnum


class Flag(StrEnum):
    REJECTED = "rejected"
    NO_SIGNAL = "no_signal"
    DEAD_CHANNEL = "dead_channel"
    CLIPPED = "clipped"
    LOST_LOCK = "lost_lock"
    INTERFERENCE = "interference"
    UNSTABLE = "unstable"
    ILL_CONDITIONED = "ill_conditioned"
    LOW_COHERENCE = "low_coherence"
    UNCALIBRATED = "uncalibrated"
    OUTSIDE_CALIBRATION = "outside_calibration"
    GAP = "gap"
    SETTLING = "settling"
