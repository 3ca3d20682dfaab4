"""What an estimator measures, and the step from there to a reading."""

import cmath
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

from rhophi.core.flags import Flag, flag_text
from rhophi.core.problem import Problem
from rhophi.core.tables.declaration import TypedRow
from rhophi.core.tables.readings import Reading
from rhophi.core.units import apparent_resistivity, phase_deg

ChannelName: TypeAlias = Literal["ex", "ey", "hx", "hy", "hz", "rx", "ry", "vmn", "iab"]
Element: TypeAlias = Literal["zxx", "zxy", "zyx", "zyy", "zs", "tx", "ty"]
Channels: TypeAlias = tuple[ChannelName, ...]
Row: TypeAlias = dict[str, str | int | float | bool | None]

Truth: TypeAlias = Callable[[str, float, Element], complex]  # a simulation's, by station, Hz and element


@dataclass(frozen=True)
class Measurement:
    """One element at one frequency: an impedance in ohm, or a tipper. None when it was not measured."""

    frequency_hz: float
    label: str
    method: str
    element: Element
    value: complex | None = None
    std: float | None = None  # of the real part, and of the imaginary part
    coherence: float | None = None  # magnitude squared
    flags: frozenset[Flag] = frozenset()
    is_plane_wave: bool = True  # false near a known source, where the tests of layered ground do not hold
    noise_std: float | None = None  # what `std` was before the first caution, if there has been one

    def cautioned(self, flag: Flag, doubt: float) -> "Measurement":
        """The value may be wrong by `doubt` times its size. Twice the new error covers that."""
        if self.value is None or self.std is None:
            return self
        std = math.hypot(self.std, doubt * abs(self.value) / 2)
        return replace(self, std=std, flags=self.flags | {flag}, noise_std=self.noise_std or self.std)

    @property
    def doubt(self) -> float:
        """Of all its cautions together, as a share of its size."""
        if not self.value or self.std is None or self.noise_std is None:
            return 0.0
        return 2 * math.sqrt(max(self.std**2 - self.noise_std**2, 0)) / abs(self.value)

    def unwidened(self) -> "Measurement":
        """A wrong cable sets off other cautions, whose wide errors would then hide it."""
        return self if self.noise_std is None else replace(self, std=self.noise_std)


@dataclass(frozen=True)
class Results:
    """All that one estimator knows so far. Rows of other tables get their time and station later."""

    measurements: list[Measurement] | None  # None from a monitor, which gives no readings
    tables: Mapping[type, Sequence[TypedRow]] = field(default_factory=dict)  # by the rows' type
    problems: tuple[Problem, ...] = ()
    wiring_is_checked: bool = False  # otherwise the reporter looks at the phases' quadrants
    # For a table of measured values: the channels that a row rests on, whose faults then flag it.
    channels_behind: Mapping[type, Callable[[TypedRow], Channels]] = field(default_factory=dict)
    flags: frozenset[Flag] = frozenset()  # of every row
    # For a single pair, by element and frequency: the angle from the dipole to the source, if it is known.
    off_axis_deg: Mapping[tuple[Element, float], float | None] = field(default_factory=dict)
    # For one source on four channels, by label: ex, ey, hx and hy of each line.
    waves: Mapping[str, Sequence[complex]] = field(default_factory=dict)
    skew_rad_per_hz: float = 0.0  # of a delay in one of four channels that the estimator has found


def finite_or_none(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None


def to_reading(measurement: Measurement, time: str, station: str) -> Reading:
    """Derive resistivity and phase. A value without a finite error bar is withheld and flagged."""
    frequency_hz, flags = float(measurement.frequency_hz), set(measurement.flags)
    value, std = measurement.value, finite_or_none(measurement.std)
    numbers: dict[str, float | None] = {"coherence": finite_or_none(measurement.coherence)}
    if value is None or std is None or value == 0 or not cmath.isfinite(value):
        if not flags & {Flag.SETTLING, Flag.ILL_CONDITIONED, Flag.DEAD_CHANNEL, Flag.LOST_LOCK}:
            flags.add(Flag.NO_SIGNAL)
    else:
        value = complex(value)
        relative_std = std / abs(value)
        numbers |= {"re": value.real, "im": value.imag, "std": std, "phase_deg": phase_deg(value)}
        numbers["phase_std"] = min(math.degrees(relative_std), 180.0)
        if measurement.element.startswith("z"):
            rho_a = apparent_resistivity(value, frequency_hz)
            numbers |= {"rho_a": rho_a, "rho_a_std": 2 * rho_a * relative_std}
    return Reading(
        time,
        station,
        frequency_hz,
        measurement.label,
        measurement.method,
        measurement.element,
        flags=flag_text(flags),
        **numbers,
    )
