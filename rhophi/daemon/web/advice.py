"""What each flag means to someone standing on the station, and what to try."""

from typing import Literal, NamedTuple

from rhophi.core.flags import Flag


class Advice(NamedTuple):
    level: Literal["bad", "doubtful", "waiting"]  # "bad" strikes the number out
    title: str
    remedy: str


ADVICE = {
    Flag.REJECTED: Advice("bad", "Rejected", "Repeat the station, or press Accept to take the mark off."),
    Flag.PROCESSING_FAULT: Advice(
        "bad", "Processing failed", "The raw samples are safe. Repeat, and report the survey's failures.log."
    ),
    Flag.NO_SIGNAL: Advice(
        "bad", "No signal", "Check the cables, turn the coil, or use another transmitter."
    ),
    Flag.DEAD_CHANNEL: Advice(
        "bad", "Dead channel", "Find it under Levels, check its cable and amplifier, then repeat."
    ),
    Flag.CLIPPED: Advice("bad", "Clipped", "Lower the gain of the overloaded channel, then repeat."),
    Flag.MISWIRED: Advice("bad", "Miswired", "A channel is reversed or swapped. Correct it, then repeat."),
    Flag.WRONG_RATE: Advice(
        "bad", "Wrong sample rate", "Set sample_rate_hz to the measured rate, start again, and repeat."
    ),
    Flag.LOST_LOCK: Advice(
        "doubtful", "Lost lock", 'Wait for the signal. If it lasts, check the baud, or set detector = "auto".'
    ),
    Flag.INTERFERENCE: Advice(
        "bad", "Interference", "Move away from electronics and power lines, or use another transmitter."
    ),
    Flag.UNSTABLE: Advice("bad", "Unstable", "Check the electrodes, then repeat without moving anything."),
    Flag.ILL_CONDITIONED: Advice(
        "bad", "One direction only", "A tensor needs sources in two directions. Add one, or use zs."
    ),
    Flag.NEAR_FIELD: Advice(
        "bad", "Near field", "The source is too close. Move it away, or use a higher frequency."
    ),
    Flag.TRANSITION_FIELD: Advice(
        "doubtful", "Transition zone", "The source is rather close. Move it away, or use a higher frequency."
    ),
    Flag.NO_GEOMETRY: Advice(
        "doubtful", "No source geometry", "Check the position of the station and of the source's wire."
    ),
    Flag.LOW_COHERENCE: Advice(
        "doubtful", "Low coherence", "Wait, check the electrodes, or add a remote reference."
    ),
    Flag.TIMING: Advice(
        "doubtful", "Clock offset", "The phase is in doubt at this frequency. The magnitude stands."
    ),
    Flag.UNCALIBRATED: Advice(
        "bad", "Not calibrated", "Give each channel its scale. Raw samples can be processed again later."
    ),
    Flag.OUTSIDE_CALIBRATION: Advice(
        "doubtful", "Beyond the calibration", "Extend the response table to this frequency."
    ),
    Flag.GAP: Advice(
        "doubtful", "Samples lost", "The value stands. Check the cable and the computer's load."
    ),
    Flag.SETTLING: Advice("waiting", "Settling", "Keep still and wait."),
}
