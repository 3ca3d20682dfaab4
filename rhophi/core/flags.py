"""Why a reading cannot simply be trusted, and what to do about it."""

from collections import Counter
from collections.abc import Collection, Iterable
from enum import StrEnum
from functools import cache
from typing import Literal, NamedTuple, TypeAlias

Effect: TypeAlias = Literal["spoils", "cautions", "waits"]


class Flag(StrEnum):
    """The gravest first."""

    REJECTED = "rejected"
    OLD_LAYOUT = "old_layout"
    PROCESSING_FAULT = "processing_fault"
    NO_SIGNAL = "no_signal"
    DEAD_CHANNEL = "dead_channel"
    CLIPPED = "clipped"
    MISWIRED = "miswired"
    WRONG_RATE = "wrong_rate"
    IMPLAUSIBLE = "implausible"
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
    SUSPECT_CALIBRATION = "suspect_calibration"
    SUSPECT_RATE = "suspect_rate"
    SUSPECT_WIRING = "suspect_wiring"
    UNKNOWN_DISTANCE = "unknown_distance"
    NEAR_SOURCE = "near_source"
    PARTS_DIFFER = "parts_differ"
    POSSIBLE_BIAS = "possible_bias"
    UNUSUAL_PHASE = "unusual_phase"
    DISPERSION = "dispersion"
    OFF_AXIS = "off_axis"
    UNUSUAL_RESISTIVITY = "unusual_resistivity"
    GAP = "gap"
    SETTLING = "settling"


class Meaning(NamedTuple):
    """A spoilt value is kept out of EDI files, maps and inversions. A cautioned one is handed over, with an
    error bar that covers the doubt. One that waits is spoilt only until more samples have come."""

    effect: Effect
    title: str
    cause: str
    cure: str


MEANINGS = {
    Flag.REJECTED: Meaning(
        "spoils",
        "Rejected",
        "The operator rejected the visit.",
        "Repeat the station, or press Accept to take the mark off.",
    ),
    Flag.OLD_LAYOUT: Meaning(
        "spoils",
        "Layout changed",
        "The visit's layout was corrected after this value was made.",
        "Reprocess the survey, or run rhophi rebuild.",
    ),
    Flag.PROCESSING_FAULT: Meaning(
        "spoils",
        "Processing failed",
        "A part of rhophi failed while it made or checked this value.",
        "The raw samples are safe. Repeat, and report the survey's failures.log.",
    ),
    Flag.NO_SIGNAL: Meaning(
        "spoils",
        "No signal",
        "The signal does not show on both E and H.",
        "Check the cables, turn the coil, or use another transmitter.",
    ),
    Flag.DEAD_CHANNEL: Meaning(
        "spoils",
        "Dead channel",
        "A channel was constant, or had only noise where the others heard a signal.",
        "Find it under Levels, check its cable and amplifier, then repeat.",
    ),
    Flag.CLIPPED: Meaning(
        "spoils",
        "Clipped",
        "A channel was overloaded.",
        "Lower the gain of the overloaded channel, then repeat.",
    ),
    Flag.MISWIRED: Meaning(
        "spoils",
        "Miswired",
        "E and H fit no ground, but would with another wiring.",
        "A channel is reversed or swapped. Correct it, then repeat.",
    ),
    Flag.WRONG_RATE: Meaning(
        "spoils",
        "Wrong sample rate",
        "The converter ran more than 1 % off its stated rate, and so are the frequency and ρa.",
        "Set sample_rate_hz to the measured rate, start again, and repeat.",
    ),
    Flag.IMPLAUSIBLE: Meaning(
        "spoils",
        "No ground reads this",
        "The resistivity is beyond that of any ground.",
        "Check each channel's input, gain, dipole length and units in the site file.",
    ),
    Flag.LOST_LOCK: Meaning(
        "spoils",
        "Lost lock",
        "The loop is not locked to the transmitter now.",
        'Wait for the signal. If it lasts, check the baud, or set detector = "auto".',
    ),
    Flag.INTERFERENCE: Meaning(
        "spoils",
        "Interference",
        "Something else shares the band.",
        "Move away from electronics and power lines, or use another transmitter.",
    ),
    Flag.UNSTABLE: Meaning(
        "spoils",
        "Unstable",
        "The impedance changed during the visit, once or over and over.",
        "Check the electrodes, steady the coil, lower the gain if there is hum, then repeat.",
    ),
    Flag.ILL_CONDITIONED: Meaning(
        "spoils",
        "One direction only",
        "The sources do not come from two different directions.",
        "A tensor needs sources in two directions. Add one, or use zs.",
    ),
    Flag.NEAR_FIELD: Meaning(
        "spoils",
        "Near field",
        "The source is within a skin depth, so this is no plane-wave value.",
        "The source is too close. Move it away, or use a higher frequency.",
    ),
    Flag.TRANSITION_FIELD: Meaning(
        "spoils",
        "Transition zone",
        "The source is within five skin depths, so this is no plane-wave value.",
        "The source is rather close. Move it away, or use a higher frequency.",
    ),
    Flag.NO_GEOMETRY: Meaning(
        "spoils",
        "No source geometry",
        "The station's place against the source is missing, or does not fit the measured H.",
        "Check the position of the station and of the source's wire.",
    ),
    Flag.LOW_COHERENCE: Meaning(
        "spoils",
        "Low coherence",
        "Too little of E follows H, so the value may be biased.",
        "Wait, check the electrodes, or add a remote reference.",
    ),
    Flag.TIMING: Meaning(
        "spoils",
        "Clock offset",
        "The offset between two sites' clocks may turn the phase by more than 1°.",
        "The phase is in doubt at this frequency. The magnitude stands.",
    ),
    Flag.UNCALIBRATED: Meaning(
        "spoils",
        "Not calibrated",
        "A channel has no scale, chain or response.",
        "Give each channel its scale. Raw samples can be processed again later.",
    ),
    Flag.OUTSIDE_CALIBRATION: Meaning(
        "spoils",
        "Beyond the calibration",
        "The frequency is beyond a response table or the calibration file.",
        "Extend the response table to this frequency.",
    ),
    Flag.SUSPECT_CALIBRATION: Meaning(
        "cautions",
        "Check the calibration",
        "A part of the calibration is missing, or may not belong to these samples.",
        "Correct the key that the problem names. Raw samples can be processed again later.",
    ),
    Flag.SUSPECT_RATE: Meaning(
        "cautions",
        "Check the sample rate",
        "The hum is at neither 50 nor 60 Hz: the converter is off its stated rate, or a generator runs.",
        "Check sample_rate_hz against the converter's own setting.",
    ),
    Flag.SUSPECT_WIRING: Meaning(
        "cautions",
        "Check the wiring",
        "A reversed or swapped channel would look like this, but so can unusual ground.",
        "Check the cables against the site file.",
    ),
    Flag.UNKNOWN_DISTANCE: Meaning(
        "cautions",
        "Source may be too close",
        "The controlled source's place is not given, and the data do not show that it is far.",
        "Give the wire and the station in [controlled_source], and reprocess.",
    ),
    Flag.NEAR_SOURCE: Meaning(
        "cautions",
        "Man-made source nearby",
        "The fields look like those of a railway, a pipeline or a fence, and not like a plane wave.",
        "Record through the night, move away, or use a remote beyond the source's reach.",
    ),
    Flag.PARTS_DIFFER: Meaning(
        "cautions",
        "Parts of the record differ",
        "Spans of time, runs or sample rates give values that differ by more than their errors.",
        "Check the electrodes and the coils, and each rate's calibration. Process the parts separately.",
    ),
    Flag.POSSIBLE_BIAS: Meaning(
        "cautions",
        "ρa may be a little low",
        "The coherence is low, but the phases and the other bands show that noise in H has done little harm.",
        "The value stands within its error. A remote reference removes the doubt.",
    ),
    Flag.UNUSUAL_PHASE: Meaning(
        "cautions",
        "Unusual phase",
        "The phase is outside its quadrant, or at its edge with nothing to support that.",
        "Calibrate the card for a delay, and check the electrodes. If both are sound, the ground is 3-D.",
    ),
    Flag.DISPERSION: Meaning(
        "cautions",
        "Phase and ρa disagree",
        "No layered ground gives this value together with those at other frequencies.",
        "Calibrate the card for a delay, and look for noise in H. If neither is there, the ground is 3-D.",
    ),
    Flag.OFF_AXIS: Meaning(
        "cautions",
        "Transmitter off the dipole's line",
        "One pair mixes two elements unless the dipole points at the transmitter or the ground is layered.",
        "Lay the dipole towards the transmitter and give its azimuth_deg, or use four channels.",
    ),
    Flag.UNUSUAL_RESISTIVITY: Meaning(
        "cautions",
        "Unusual resistivity",
        "Very little ground reads so high or so low.",
        "Check each channel's gain, dipole length and units in the site file.",
    ),
    Flag.GAP: Meaning(
        "cautions",
        "Samples lost",
        "Samples were lost during the visit, and are kept out.",
        "The value stands. If the status has named no cause, check the cable and the computer's load.",
    ),
    Flag.SETTLING: Meaning(
        "waits",
        "Settling",
        "There are too few samples yet for an error bar to believe.",
        "Keep still and wait.",
    ),
}
CAUTIONS = frozenset(flag for flag, meaning in MEANINGS.items() if meaning.effect == "cautions")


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


def spoiling(flags: str, keep: Collection[str] = ()) -> list[str]:
    """The flags in this text that spoil a value. A word that is no flag of ours is taken to."""
    return [flag for flag in flags.split() if flag not in CAUTIONS and flag not in keep]


def cautioning(flags: str) -> list[str]:
    """The flags in this text for which an error bar was widened, or a value is in some doubt."""
    return [flag for flag in flags.split() if flag in CAUTIONS and flag != Flag.GAP]


def effect_of(flags: str) -> Effect | None:
    """Of all the flags in this text together. One that is not heard yet only waits."""
    words = set(flags.split())
    if Flag.SETTLING in words and words - CAUTIONS <= {Flag.SETTLING, Flag.NO_SIGNAL}:
        return "waits"
    return "spoils" if words - CAUTIONS else "cautions" if words else None


def is_cautioned(flags: str) -> bool:
    return bool(flags) and effect_of(flags) == "cautions"  # the first test is quick, for maps of millions


def list_cautions(flag_texts: Iterable[str]) -> str:
    """For whoever is handed these values; empty if none is cautioned."""
    counts = Counter(flag for text in flag_texts for flag in cautioning(text)[:1])
    reasons = ", ".join(f"{count} {flag}" for flag, count in counts.most_common())
    return f"cautioned values with widened errors ({reasons})" if counts else ""


@cache
def _in_order(flags: frozenset[str]) -> str:
    return " ".join(flag for flag in Flag if flag in flags)
