"""Why a reading cannot simply be trusted."""

from collections.abc import Collection, Iterable
from enum import StrEnum
from functools import cache


class Flag(StrEnum):
    REJECTED = "rejected"
    NO_SIGNAL = "no_signal"
    DEAD_CHANNEL = "dead_channel"
    CLIPPED = "clipped"
    MISWIRED = "miswired"
    WRONG_RATE = "wrong_rate"
    LOST_LOCK = "lost_lock"
    INTERFERENCE = "interference"
    UNSTABLE = "unstable"
    ILL_CONDITIONED = "ill_conditioned"
    NEAR_FIELD = "near_field"
    TRANSITION_FIELD = "transition_field"
    NO_GEOMETRY = "no_geometry"
    LOW_COHERENCE = "low_coherence"
    TIMING = "timing"
    UNCALIBRATED = "uncalibrated"
    OUTSIDE_CALIBRATION = "outside_calibration"
    GAP = "gap"
    SETTLING = "settling"


def flag_text(*groups: Iterable[str]) -> str:
    """All the flags in these groups, separated by spaces, the gravest first."""
    return _in_order(frozenset().union(*groups))


def doubts(flags: str, keep: Collection[str] = ()) -> list[str]:
    """The flags in this text that spoil a value. No window spans a gap, so that flag does not."""
    return [flag for flag in flags.split() if flag != Flag.GAP and flag not in keep]


@cache
def _in_order(flags: frozenset[str]) -> str:
    return " ".join(flag for flag in Flag if flag in flags)
