"""Times, periods and lists as the verdict says them."""

from collections.abc import Sequence

from rhophi.core.formatting import significant
from rhophi.dsp.quality.verdict.values import Value, labels_of

_MAX_NAMES_LENGTH = 40
_UNITS = (("days", 86400), ("h", 3600), ("min", 60))


def about(seconds: float) -> str:
    """A forecast is good to a factor of two, so it gets one digit, or two if it starts with 1."""
    unit, length_s = next((each for each in _UNITS if seconds >= 1.5 * each[1]), ("s", 1))
    count = max(round(seconds / length_s), 1)
    return f"about {significant(count, 2 if count < 20 else 1)} {unit}"


def depth(frequency_hz: float) -> str:
    """A place on a sounding curve: a frequency above 1 Hz, and a period below."""
    if frequency_hz >= 1000:
        return f"{significant(frequency_hz / 1000, 2)} kHz"
    return (
        f"{significant(frequency_hz, 2)} Hz" if frequency_hz > 1 else f"{significant(1 / frequency_hz, 2)} s"
    )


def named(values: Sequence[Value]) -> str:
    """A few by their labels, and more by their range."""
    if (own := [each for each in values if not each.is_harmonic]) and len(own) < len(values):
        return f"{named(own)} and harmonics"
    labels = labels_of(values)
    if len(text := ", ".join(labels)) <= _MAX_NAMES_LENGTH or len(labels) <= 2:
        return text
    ordered = sorted(values, key=lambda each: -each.frequency_hz)
    return f"{len(labels)} frequencies from {ordered[0].label} to {ordered[-1].label}"


def precision(values: Sequence[Value]) -> str:
    """Of the least precise. Empty for tippers."""
    worst = max((each.percent for each in values if each.percent is not None), default=None)
    return "" if worst is None else f"± {significant(worst, 2)} %"
