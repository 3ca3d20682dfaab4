"""From raw inputs to fields along north, east and down."""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag, flags_where
from rhophi.core.problem import Problem
from rhophi.core.reading import ChannelName, Channels, Element
from rhophi.core.site import Setup
from rhophi.core.site.channels import (
    CHANNEL_NAMES,
    HORIZONTAL_CHANNELS,
    HORIZONTAL_PAIRS,
    SCALAR_CHANNELS,
    Channel,
    direction_deg,
)
from rhophi.core.stream import StreamInfo
from rhophi.dsp.calibration.inputs import find_inputs
from rhophi.dsp.calibration.measured import MeasuredCorrections, keyed_factor
from rhophi.dsp.calibration.omissions import chain_problems
from rhophi.dsp.common.raw_faults import CLIPPED_FROM

_MIN_PAIR_ANGLE_DEG = 20.0
_MAX_SCALAR_SKEW_DEG = 10.0


class Calibration:
    """The site's channels on one stream, always in the order of CHANNEL_NAMES.

    Fields are `rotation @ (factors(f) * (unmixing(f) @ spectrum))`. With all of ex, ey, hx and hy, x is
    north. With fewer, the axes are the sensors' own and only scalar ratios can be formed.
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
        self.inputs = find_inputs(setup, info)
        self.input_rows = tuple(each.row for each in self.inputs)
        self.measured = MeasuredCorrections(setup.corrections, self.inputs, setup.site, info)
        self._is_being_calibrated = setup.is_being_calibrated
        # A benchmark takes in whatever the keys leave out.
        self.problems = self.measured.problems + [
            each
            for each in chain_problems(self.inputs, info)
            if each.channels[0] not in self.measured.benchmarked
        ]
        self._unused: list[MeasuredCorrections] = []
        self._take_unused(setup)
        if setup.is_being_calibrated:
            self.problems = []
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
        rows = [
            keyed_factor(each, frequency_hz)
            * np.exp(2j * np.pi * frequency_hz * self._info.delay_s_of(each.row))
            / each.keys.contact_response(frequency_hz)
            for each in self.inputs
        ]
        return np.asarray(np.array(rows) / self.measured.responses(frequency_hz))

    def unmixing(self, frequency_hz: Floats) -> Complexes | None:
        """Frequencies x channels x channels: takes the crosstalk, if there is any, out of raw spectra."""
        return self.measured.unmixing(frequency_hz) if self.measured.has_crosstalk else None

    def to_axes(self, frequency_hz: Floats) -> Complexes | None:
        """Frequencies x channels x channels: `rotation`, after taking the crosstalk out of spectra that
        already have their `factors`. None if there is no crosstalk, so that `rotation` alone will do."""
        if (unmixing := self.unmixing(frequency_hz)) is None:
            return None
        scales = self.factors(frequency_hz).T
        return np.asarray(self.rotation @ (scales[:, :, None] * unmixing / scales[:, None, :]))

    def to_inputs(self, fields: Complexes, frequency_hz: Floats) -> Complexes:
        """What each input held, apart from crosstalk. The last axes are frequencies x the first channels."""
        count = fields.shape[-1]
        along_sensors = fields @ np.linalg.inv(self.rotation[:count, :count]).T
        return np.asarray(along_sensors / self.factors(frequency_hz)[:count].T)

    def to_fields(self, inputs: Complexes, frequency_hz: Floats) -> Complexes:
        """The inverse of `to_inputs`."""
        count = inputs.shape[-1]
        return np.asarray((inputs * self.factors(frequency_hz)[:count].T) @ self.rotation[:count, :count].T)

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
        return not self._is_being_calibrated and (
            self._info.field_units or self._channels[name].is_calibrated
        )

    def covers(self, name: ChannelName, frequency_hz: Floats) -> Booleans:
        covered, response = self.measured.covers(self.row(name), frequency_hz), self._responses.get(name)
        return covered & response.covers(frequency_hz) if response else covered

    def flags(self, name: ChannelName, frequency_hz: float) -> set[Flag]:
        """Of one channel by itself, so a benchmark does not count as its scale."""
        return flags_where(
            uncalibrated=not self.is_calibrated(name),
            outside_calibration=not self.covers(name, np.array(frequency_hz)),
            suspect_calibration=any(name in each.channels for each in self.problems),
        )

    def doubt(self, channels: Channels, frequency_hz: float) -> float:
        """The share of a value by which `problems` may have changed it."""
        doubts = [each.doubt for each in self.problems if set(each.channels) & set(channels)]
        for unused in self._unused:
            responses = unused.responses(np.array(frequency_hz))[[self.row(name) for name in channels]]
            doubts.append(float(np.abs(responses[:, None] / responses - 1).max()))
        return max(doubts, default=0.0)

    def is_benchmarked(self, name: ChannelName) -> bool:
        """A benchmark fixes the ratio of a dipole to its coil: all that a single pair's impedance needs."""
        return not (self.has_tensor or self._is_being_calibrated) and name in self.measured.benchmarked

    def is_benchmarked_pair(self, channels: Channels) -> bool:
        return channels in (SCALAR_CHANNELS["zxy"], SCALAR_CHANNELS["zyx"]) and self.is_benchmarked(
            channels[0]
        )

    def _take_unused(self, setup: Setup) -> None:
        """Files beside the site file that suit these samples were surely meant for them."""
        for file_name, corrections in setup.unused_corrections.items():
            with suppress(RhophiError):
                self._unused.append(MeasuredCorrections(corrections, self.inputs, setup.site, self._info))
                text = (
                    f'{file_name} is not used: add [calibration] with file = "{file_name}" to the site file, '
                    "or move it to another folder"
                )
                self.problems.append(Problem("calibration", self.local_names, text, is_certain=False))

    def _find_scalar_elements(self) -> tuple[Element, ...]:
        if self.has_tensor:
            return ()
        elements = [element for element, pair in SCALAR_CHANNELS.items() if set(pair) <= set(self.names)]
        if {"hx", "hy"} <= set(self.names):
            # With both coils, hz over one of them alone would pass for the true tipper.
            elements = [element for element in elements if element.startswith("z")]
        return tuple(elements)

    def _direction_rad(self, name: ChannelName) -> float:
        return math.radians(direction_deg(name, self._channels[name].azimuth_deg))

    def _geographic_rotation(self) -> Floats:
        check_directions(self._channels)
        rotation = np.eye(len(self.names))
        for pair in HORIZONTAL_PAIRS:
            if not set(pair) <= set(self.names):
                continue
            angles_rad = [self._direction_rad(name) for name in pair]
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


def check_directions(channels: Mapping[ChannelName, Channel]) -> None:
    """A tensor needs two directions of each field."""
    for pair in (each for each in HORIZONTAL_PAIRS if set(each) <= channels.keys()):
        first_deg, second_deg = (direction_deg(name, channels[name].azimuth_deg) for name in pair)
        if abs(math.sin(math.radians(second_deg - first_deg))) < math.sin(math.radians(_MIN_PAIR_ANGLE_DEG)):
            raise RhophiError(
                f"channels {pair[0]} and {pair[1]} are almost parallel; check azimuth_deg of both"
            )
