"""From raw inputs to fields along north, east and down."""

import math

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag, flags_where
from rhophi.core.reading import ChannelName, Channels, Element
from rhophi.core.response import Response
from rhophi.core.site import Setup
from rhophi.core.site.channels import CHANNEL_NAMES, HORIZONTAL_CHANNELS, SCALAR_CHANNELS, direction_deg
from rhophi.core.site.corrections import Corrections
from rhophi.core.stream import StreamInfo
from rhophi.dsp.common.raw_faults import CLIPPED_FROM

_HORIZONTAL_PAIRS: tuple[tuple[ChannelName, ChannelName], ...] = (("ex", "ey"), ("hx", "hy"), ("rx", "ry"))
_MIN_PAIR_ANGLE_DEG = 20.0
_MAX_SCALAR_SKEW_DEG = 10.0


class Calibration:
    """The site's channels on one stream, always in the order of CHANNEL_NAMES.

    Fields are `rotation @ (factors(f) * spectrum)`. With all of ex, ey, hx and hy, x is north. With fewer,
    the axes are the sensors' own and only scalar ratios can be formed.
    """

    def __init__(self, setup: Setup, info: StreamInfo) -> None:
        self._channels = setup.site.channels
        self._responses = setup.responses
        self._info = info
        self.names: tuple[ChannelName, ...] = tuple(name for name in CHANNEL_NAMES if name in self._channels)
        self.local_names = tuple(name for name in self.names if not name.startswith("r"))  # these come first
        self.has_tensor = set(HORIZONTAL_CHANNELS) <= set(self.names)
        self.scalar_elements = self._find_scalar_elements()
        self.gives_readings = self.has_tensor or bool(self.scalar_elements)
        self.has_wires = setup.site.wires is not None
        if not (self.gives_readings or self.has_wires or (setup.may_only_record and self.names)):
            raise RhophiError(
                f"the site file's channels ({', '.join(self.names) or 'none'}) give no impedance; "
                "name at least [channels.ex] and [channels.hy], or ey and hx; ex and ey alone need --remote"
            )
        self.input_rows = self._find_input_rows()
        self._check_units()
        self._corrections: dict[ChannelName, list[Response]] = {name: [] for name in self.names}
        self._card_delays_s: dict[ChannelName, float] = {}
        self._benchmarked: set[ChannelName] = set()
        if setup.corrections is not None:
            self._take_corrections(setup.corrections)
        self.gives_true_phase = all(
            self.is_calibrated(name) or self.is_benchmarked(name)
            for name in self.names
            if name in HORIZONTAL_CHANNELS
        )
        self.rotation = self._geographic_rotation() if self.has_tensor else self._scalar_signs()

    def row(self, name: ChannelName) -> int:
        return self.names.index(name)

    def factors(self, frequency_hz: Floats) -> Complexes:
        """Channels x frequencies: what turns a raw spectrum into mV/km or nT along each sensor."""
        rows = []
        for name, input_row in zip(self.names, self.input_rows, strict=True):
            channel = self._channels[name]
            driver_delay_s = self._info.input_delays_s[input_row] if self._info.input_delays_s else 0.0
            delay_s = channel.delay_s + driver_delay_s + self._card_delays_s.get(name, 0.0)
            advance = np.exp(2j * np.pi * frequency_hz * delay_s)
            response = self._responses[name].at(frequency_hz) if name in self._responses else 1.0
            for correction in self._corrections[name]:
                response = response * correction.at(frequency_hz)
            rows.append(channel.field_per_raw * advance / response)
        return np.array(rows)

    def clip_levels(self) -> Floats:
        """The raw magnitude from which each channel counts as clipped; infinite where unknown."""
        full_scale = self._info.full_scale or math.inf
        levels = [self._channels[name].clip_level or full_scale for name in self.names]
        return np.array([level * CLIPPED_FROM for level in levels])

    def channels_behind(self, element: Element) -> tuple[ChannelName, ...]:
        """The channels whose faults reach this element."""
        if not self.has_tensor:
            return SCALAR_CHANNELS[element]
        return ("hz", "hx", "hy") if element.startswith("t") else HORIZONTAL_CHANNELS

    def is_calibrated(self, name: ChannelName) -> bool:
        return self._info.field_units or self._channels[name].is_calibrated

    def covers(self, name: ChannelName, frequency_hz: Floats) -> Booleans:
        covered = np.ones(frequency_hz.shape, dtype=bool)
        for response in filter(None, [self._responses.get(name), *self._corrections[name]]):
            covered = covered & response.covers(frequency_hz)
        return covered

    def flags(self, name: ChannelName, frequency_hz: float) -> set[Flag]:
        """Of one channel by itself, so a benchmark does not count as its scale."""
        is_outside = not self.covers(name, np.array(frequency_hz))
        return flags_where(uncalibrated=not self.is_calibrated(name), outside_calibration=is_outside)

    def is_benchmarked(self, name: ChannelName) -> bool:
        """A benchmark fixes the ratio of a dipole to its coil: all that a single pair's impedance needs."""
        return not self.has_tensor and name in self._benchmarked

    def is_benchmarked_pair(self, channels: Channels) -> bool:
        return channels in (SCALAR_CHANNELS["zxy"], SCALAR_CHANNELS["zyx"]) and self.is_benchmarked(
            channels[0]
        )

    def _take_corrections(self, corrections: Corrections) -> None:
        if (card := corrections.card) is not None:
            if not math.isclose(card.sample_rate_hz, self._info.sample_rate_hz, rel_tol=1e-3):
                raise RhophiError(
                    f"the calibration file was measured at {card.sample_rate_hz:g} Hz, but "
                    f"{self._info.description} runs at {self._info.sample_rate_hz:g} Hz; calibrate again"
                )
            curves = {curve.input: curve for curve in card.inputs}
            for name, row in zip(self.names, self.input_rows, strict=True):
                if row + 1 in curves:
                    self._corrections[name].append(curves[row + 1].response())
                    self._card_delays_s[name] = curves[row + 1].delay_s
                elif row + 1 != card.reference_input and name in self.local_names:
                    raise RhophiError(
                        f"the calibration file does not cover input {row + 1} ({name}); calibrate again"
                    )
        for dipole in corrections.benchmark.dipoles if corrections.benchmark else []:
            if dipole.channel in self.names:
                self._corrections[dipole.channel].append(dipole.response())
                self._benchmarked.update(SCALAR_CHANNELS["zxy" if dipole.channel == "ex" else "zyx"])

    def _find_scalar_elements(self) -> tuple[Element, ...]:
        if self.has_tensor:
            return ()
        elements = [element for element, pair in SCALAR_CHANNELS.items() if set(pair) <= set(self.names)]
        if {"hx", "hy"} <= set(self.names):
            # With both coils, hz over one of them alone would pass for the true tipper.
            elements = [element for element in elements if element.startswith("z")]
        return tuple(elements)

    def _find_input_rows(self) -> tuple[int, ...]:
        info, rows = self._info, []
        for name in self.names:
            number = self._channels[name].input
            if number is None and name not in info.input_names:
                raise RhophiError(
                    f"{info.description} has no input named {name}; "
                    f"add input = 1 to {info.input_count} to [channels.{name}]"
                )
            if number is not None and number > info.input_count:
                raise RhophiError(
                    f"channel {name} uses input {number}, but {info.description} has only "
                    f"{info.input_count}; correct input in [channels.{name}]"
                )
            rows.append(info.input_names.index(name) if number is None else number - 1)
        if len(set(rows)) < len(rows):
            raise RhophiError(f"two channels use the same input of {info.description}; give each its input")
        return tuple(rows)

    def _check_units(self) -> None:
        for name, row in zip(self.names, self.input_rows, strict=True):
            unit = self._info.input_units[row] if self._info.input_units else ""
            if cure := self._channels[name].unit_mismatch(unit):
                raise RhophiError(f"channel {name} is in {unit} in {self._info.description}; {cure}")

    def _direction_rad(self, name: ChannelName) -> float:
        return math.radians(direction_deg(name, self._channels[name].azimuth_deg))

    def _geographic_rotation(self) -> Floats:
        rotation = np.eye(len(self.names))
        for pair in _HORIZONTAL_PAIRS:
            if not set(pair) <= set(self.names):
                continue
            angles_rad = [self._direction_rad(name) for name in pair]
            if abs(math.sin(angles_rad[1] - angles_rad[0])) < math.sin(math.radians(_MIN_PAIR_ANGLE_DEG)):
                raise RhophiError(
                    f"channels {pair[0]} and {pair[1]} are almost parallel; check azimuth_deg of both"
                )
            rows = [self.row(name) for name in pair]
            projection = np.column_stack([np.cos(angles_rad), np.sin(angles_rad)])
            rotation[np.ix_(rows, rows)] = np.linalg.inv(projection)
        return rotation

    def _scalar_signs(self) -> Floats:
        """A coil to the left of its dipole, not to the right, reverses the ratio."""
        signs = np.ones(len(self.names))
        for element in self.scalar_elements:
            dipole, coil = SCALAR_CHANNELS[element]
            if dipole == "hz":
                continue
            turn = math.sin(self._direction_rad(coil) - self._direction_rad(dipole))
            if abs(turn) < math.cos(math.radians(_MAX_SCALAR_SKEW_DEG)):
                raise RhophiError(
                    f"channels {dipole} and {coil} are not at right angles, which a single pair needs; "
                    "check azimuth_deg of both"
                )
            signs[self.row(coil)] = math.copysign(1.0, turn if element == "zxy" else -turn)
        return np.diag(signs)
