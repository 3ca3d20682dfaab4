"""Where the transmitters lie from a position, and how to lay out the sensors for them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from rhophi.core.catalogue import Transmitter
from rhophi.core.position import Position
from rhophi.dsp.common.transmitters import MIN_SEPARATION_DEG, fixed_band_hz
from rhophi.dsp.quality.bearings import line_to
from rhophi.dsp.scan.signals import Signal

ASSUMED_POWER_KW = 100.0
_FREE_SPACE_OHM = 376.7


@dataclass(frozen=True)
class Path:
    signal: Signal
    transmitter: Transmitter
    bearing_deg: float  # towards the transmitter, from true north
    distance_km: float

    @property
    def power_kw(self) -> float:
        return self.transmitter.power_kw or ASSUMED_POWER_KW

    @property
    def expected_mv_per_m(self) -> float:
        """The peak vertical E without losses, sqrt(376.7 P / (pi r^2)): Crossley 1982, equation 8."""
        distance_m = 1000 * max(self.distance_km, 1e-3)
        return 1000 * math.sqrt(1000 * self.power_kw * _FREE_SPACE_OHM / math.pi) / distance_m


def path_to(signal: Signal, position: Position) -> Path | None:
    """Of stations that share a frequency, the nearest."""
    line = line_to(signal.listed, position)
    return None if line is None else Path(signal, *line)


def separation_deg(first: Path, second: Path) -> float:
    """Between the two lines, from 0 to 90: opposite bearings give the same polarization."""
    return abs((first.bearing_deg - second.bearing_deg + 90) % 180 - 90)


def best_for_tensor(paths: Sequence[Path]) -> tuple[Path, Path] | None:
    """The pair in one band whose tensor has the least noise."""

    def merit(pair: tuple[Path, Path]) -> float:
        # Beyond 20 dB the error from their different frequencies is the greater one.
        noise = sum(1 / min(float(path.signal.snr.max()), 100.0) for path in pair)
        return math.sin(math.radians(separation_deg(*pair))) ** 2 / noise

    pairs = [
        (first, second)
        for first, second in combinations(paths, 2)
        if fixed_band_hz(first.signal.frequency_hz) == fixed_band_hz(second.signal.frequency_hz)
        and separation_deg(first, second) >= MIN_SEPARATION_DEG
    ]
    return max(pairs, key=merit, default=None)


def layout_advice(paths: Sequence[Path]) -> list[str]:
    if not paths:
        return ["no transmitter heard has a known position, so there is no advice on the layout"]

    def name(path: Path) -> str:
        return f"{path.transmitter.call_sign} ({path.signal.frequency_hz:g} Hz)"

    best = max(paths, key=lambda path: path.signal.snr_db)
    advice = [
        f"one dipole: lay it along {best.bearing_deg:.0f}° from true north, towards {name(best)}, "
        f"and point the coil to {(best.bearing_deg + 90) % 360:.0f}°"
    ]
    if pair := best_for_tensor(paths):
        return [*advice, f"tensor: {name(pair[0])} and {name(pair[1])}, {separation_deg(*pair):.0f}° apart"]
    return [*advice, f"tensor: no two transmitters in one band are {MIN_SEPARATION_DEG:g}° apart"]
