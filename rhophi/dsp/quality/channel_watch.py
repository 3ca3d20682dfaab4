"""What one site's raw samples and calibration say about its channels, whatever the method."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from rhophi.core.flags import Flag, flags_where
from rhophi.core.problem import Problem
from rhophi.core.reading import Channels
from rhophi.core.stream import Block
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.quality.raw import RawCheck

_FLAG_OF = {"dead": Flag.DEAD_CHANNEL, "flat_topped": Flag.CLIPPED} | dict.fromkeys(
    ("reversed", "swapped", "miswired"), Flag.MISWIRED
)
# The estimators cut out constant samples and those at a known limit, and flag what is left of those faults.
_UNSEEN_BY_ESTIMATORS = ("miswired", "flat_topped")


def problem_flags(problems: Sequence[Problem], channels: Channels) -> set[Flag]:
    """For a value that rests on these channels."""
    return {
        _FLAG_OF[problem.kind]
        for problem in problems
        if problem.is_certain and problem.kind in _FLAG_OF and set(problem.channels) & set(channels)
    }


@dataclass
class ChannelWatch:
    """It looks at blocks with one row for each of `names`."""

    calibration: Calibration
    names: Channels
    sample_rate_hz: float
    _calibration_flags: dict[tuple[Channels, float], set[Flag]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        clip_levels = self.calibration.clip_levels()[[self.calibration.row(name) for name in self.names]]
        self._raw_check = RawCheck(self.names, clip_levels, self.sample_rate_hz)

    def feed(self, block: Block) -> None:
        self._raw_check.feed(block)

    def problems(self) -> list[Problem]:
        return self._raw_check.problems()

    def sample_flags(self, channels: Channels, frequency_hz: float) -> set[Flag]:
        """Beyond a card's true band lie only its resampler's images. Below, a false rate does no harm."""
        return flags_where(wrong_rate=frequency_hz > self._raw_check.top_hz) | problem_flags(
            [each for each in self.problems() if each.kind in _UNSEEN_BY_ESTIMATORS], channels
        )

    def calibration_flags(self, channels: Channels, frequency_hz: float) -> set[Flag]:
        key, calibration = (channels, frequency_hz), self.calibration
        if key not in self._calibration_flags:
            flags = {flag for name in channels for flag in calibration.flags(name, frequency_hz)}
            if calibration.is_benchmarked_pair(channels):
                flags.discard(Flag.UNCALIBRATED)
            self._calibration_flags[key] = flags
        return self._calibration_flags[key]
