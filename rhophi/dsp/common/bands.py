"""The frequency bands, and the cascade level and window length that measure each."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.site.natural import NaturalSettings
from rhophi.dsp.common.cascade import DECIMATION, slowest_level

BANDS_PER_DECADE = 9
BAND_RATIO = 10 ** (1 / BANDS_PER_DECADE)

_DEFAULT_MIN_HZ = 1e-4
_DEFAULT_MAX_HZ = 22000.0
_DEFAULT_TOP_CENTRE = 0.25  # of the sample rate: many loggers alias above it
_TOP_CENTRE = 0.35  # of the sample rate: the band then ends below an anti-alias filter's edge
_MIN_CYCLES_PER_WINDOW = 14  # with 7, the taper's leakage moves rho_a by 1 % over a layered earth
_MAINS_REACH_HZ = 20.0  # a band that reaches above this needs bins that tell hum from signal
_MAINS_BIN_HZ = 2.0
_ROUNDING = 1e-3  # of a band's width, so that a limit typed with four digits includes its band


@dataclass(frozen=True)
class Band:
    """Centres are the same at every sample rate, so that stations and instruments can be compared."""

    frequency_hz: float
    level: int  # of the cascade
    window_length: int
    near_mains: bool

    @property
    def label(self) -> str:
        return (
            f"{self.frequency_hz:.3g} Hz" if self.frequency_hz < 1e3 else f"{self.frequency_hz / 1e3:.3g} kHz"
        )

    def weights(self, frequency_hz: Floats) -> Floats:
        """A triangle in log frequency that falls to zero at the neighbours' centres."""
        distance = np.abs(np.log(frequency_hz / self.frequency_hz)) / math.log(BAND_RATIO)
        return np.asarray(np.maximum(1 - distance, 0) * self.frequency_hz / frequency_hz)


def plan_bands(settings: NaturalSettings, sample_rate_hz: float) -> list[Band]:
    """From the highest frequency down."""
    min_hz, max_hz = _limits_hz(settings, sample_rate_hz)
    lowest, highest = _number_from(min_hz), -_number_from(1 / max_hz)
    if lowest > highest:
        raise RhophiError(
            f"[natural] has no band from {min_hz:g} Hz up to {max_hz:g} Hz; the nearest at "
            f"{sample_rate_hz:g} samples a second is {_centre_hz(highest):.4g} Hz, so lower min_hz"
        )
    return [_place(_centre_hz(number), sample_rate_hz) for number in range(highest, lowest - 1, -1)]


def by_level(bands: list[Band]) -> dict[int, list[Band]]:
    return {level: list(own) for level, own in groupby(bands, key=lambda band: band.level)}


def listed_bands(bands: list[Band], measured: Iterable[Band], settings: NaturalSettings) -> list[Band]:
    """Without min_hz the curve grows downwards, and the empty bands below it are not listed."""
    return bands if settings.min_hz else bands[: max(map(bands.index, measured), default=0) + 1]


def lowest_centre_hz(settings: NaturalSettings, sample_rate_hz: float) -> float:
    return _centre_hz(_number_from(_limits_hz(settings, sample_rate_hz)[0]))


def power_of_two_from(least: float) -> int:
    return 1 << max(0, math.ceil(math.log2(least)))


def _limits_hz(settings: NaturalSettings, rate_hz: float) -> tuple[float, float]:
    max_hz = min(
        settings.max_hz or min(_DEFAULT_MAX_HZ, _DEFAULT_TOP_CENTRE * rate_hz), _TOP_CENTRE * rate_hz
    )
    return settings.min_hz or min(_DEFAULT_MIN_HZ, max_hz / 10), max_hz


def _number_from(frequency_hz: float) -> int:
    """Of the first band at or above this frequency. Band 0 is at 1 Hz."""
    return math.ceil(BANDS_PER_DECADE * math.log10(frequency_hz) - _ROUNDING)


def _centre_hz(number: int) -> float:
    return float(f"{10 ** (number / BANDS_PER_DECADE):.4g}")


def _place(frequency_hz: float, sample_rate_hz: float) -> Band:
    upper_hz = frequency_hz * BAND_RATIO
    level = slowest_level(upper_hz, sample_rate_hz)
    rate_hz = sample_rate_hz / DECIMATION**level
    near_mains = upper_hz > _MAINS_REACH_HZ
    mains_length = rate_hz / _MAINS_BIN_HZ if near_mains else 0
    length = max(_MIN_CYCLES_PER_WINDOW * rate_hz / frequency_hz, mains_length)
    return Band(frequency_hz, level, power_of_two_from(length), near_mains)
