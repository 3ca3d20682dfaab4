"""What each flag means to someone standing on the station, and what she can try."""

from typing import Literal, NamedTuple

from rhophi.core.flags import Flag


class Advice(NamedTuple):
    level: Literal["bad", "doubtful", "waiting"]  # "bad" strikes the number out
    title: str
    remedy: str


ADVICE = {
    Flag.REJECTED: Advice("bad", "Rejected", "Repeat the station, or press Accept to take the mark off."),
    Flag.NO_SIGNAL: Advice(
        "bad", "No signal", "Check the cables, turn the coil, or use another transmitter."
    ),
    Flag.DEAD_CHANNEL: Advice(
        "bad", "Dead channel", "Find it under Levels, check its cable and amplifier, then repeat."
    ),
    Flag.CLIPPED: Advice("bad", "Clipped", "Lower the gain of the overloaded channel, then repeat."),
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
    Flag.LOW_COHERENCE: Advice(
        "doubtful", "Low coherence", "Wait, check the electrodes, or add a remote reference."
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
