"""Why a reading cannot simply be trusted."""

from collections.abc import Collection, Iterable
from enum import StrEnum
from functools import cache


class Flag(StrEnum):
    REJECTED = "rejected"
    PROCESSING_FAULT = "processing_fault"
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


def flags_where(**conditions: object) -> set[Flag]:
    """The flags, named as users see them, whose condition holds."""
    return {flag for flag, holds in zip(map(Flag, conditions), conditions.values(), strict=True) if holds}


def flag_text(*groups: Iterable[str]) -> str:
    """All the flags in these groups, separated by spaces, the gravest first."""
    return _in_order(frozenset().union(*groups))


def with_flags(text: str, more: Iterable[str]) -> str:
    """Words that are no `Flag`, such as a model's warnings, stay behind those that are."""
    words = text.split()
    return " ".join(dict.fromkeys([*flag_text(words, more).split(), *words]))


def doubts(flags: str, keep: Collection[str] = ()) -> list[str]:
    """The flags in this text that spoil a value. No window spans a gap, so that flag does not."""
    return [flag for flag in flags.split() if flag != Flag.GAP and flag not in keep]


@cache
def _in_order(flags: frozenset[str]) -> str:
    return " ".join(flag for flag in Flag if flag in flags)
