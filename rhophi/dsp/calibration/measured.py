"""A calibration file on one stream: whether it belongs there, and what it corrects."""

import math
from collections.abc import Sequence

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.problem import Problem
from rhophi.core.reading import ChannelName
from rhophi.core.response import Response
from rhophi.core.site import Site
from rhophi.core.site.channels import SCALAR_CHANNELS
from rhophi.core.site.corrections import CalibrationPart, Card, Corrections, Crosstalk, DipoleCurve
from rhophi.core.stream import StreamInfo
from rhophi.dsp.calibration.inputs import Input

COIL_OF = dict((SCALAR_CHANNELS["zxy"], SCALAR_CHANNELS["zyx"]))  # by dipole
SAME_CORRECTION = 0.3  # relative: a key that comes so close to a measured difference states that difference

_SAME_CHAIN = 0.002  # of |Z|; more than the file's rounding, and less than any reading's error


def device_of(site: Site, info: StreamInfo) -> str | None:
    """A sound card goes by the site file's name for it, since its full name differs between systems."""
    named = site.source.device if site.source.driver == "soundcard" else None
    is_named = named and (not info.device or named.casefold() in info.device.casefold())
    return named if is_named else info.device or None


def chain_ratio(dipole: Input, coil: Input, frequency_hz: Floats) -> Complexes:
    """What the site file's keys make of the raw E over H. The contact is the station's, and is left out."""
    return np.asarray(keyed_factor(dipole, frequency_hz) / keyed_factor(coil, frequency_hz))


def keyed_factor(own: Input, frequency_hz: Floats) -> Complexes:
    advance = np.exp(2j * np.pi * frequency_hz * own.keys.delay_s)
    return np.asarray(
        own.keys.field_per_raw * advance / (own.response.at(frequency_hz) if own.response else 1)
    )


class MeasuredCorrections:
    """Raises RhophiError for a file that was measured on another converter, rate or inputs."""

    def __init__(
        self, file: Corrections | None, inputs: Sequence[Input], site: Site, info: StreamInfo
    ) -> None:
        self._inputs, self._info = {each.name: each for each in inputs}, info
        self._rows = {each.row + 1: n for n, each in enumerate(inputs)}  # by the input's number
        self._card: dict[int, tuple[Response, float]] = {}  # the curve and the delay, by row
        self._dipoles: dict[int, Response] = {}
        self._leaks: dict[tuple[int, int], Response] = {}  # to a row, from a row
        self.benchmarked: set[ChannelName] = set()
        self.problems: list[Problem] = []
        if file is None:
            return
        for part in file.parts:
            self._check_converter(part, site)
        if file.card is not None:
            self._take_card(file.card)
        if file.crosstalk is not None:
            self._take_crosstalk(file.crosstalk)
        for dipole in file.benchmark.dipoles if file.benchmark else []:
            if dipole.channel in self._inputs:
                self._take_benchmark(dipole)

    @property
    def has_crosstalk(self) -> bool:
        return bool(self._leaks)

    def responses(self, frequency_hz: Floats) -> Complexes:
        """Channels x frequencies: what to divide by, once the crosstalk is out."""
        responses = np.ones((len(self._rows), *frequency_hz.shape), dtype=complex)
        for row, (curve, delay_s) in self._card.items():
            responses[row] = curve.at(frequency_hz) * np.exp(-2j * np.pi * frequency_hz * delay_s)
        if self._card and self._leaks:
            # The common signal leaked too while the inputs were matched on it.
            delays_s = [self._info.delay_s_of(number - 1) for number in self._rows]
            late = np.exp(-2j * np.pi * np.multiply.outer(delays_s, frequency_hz))
            responses = np.einsum("...ij,j...->i...", self.unmixing(frequency_hz), responses * late) / late
        for row, curve in self._dipoles.items():
            responses[row] *= curve.at(frequency_hz)
        return responses

    def unmixing(self, frequency_hz: Floats) -> Complexes:
        """Frequencies x channels x channels: turns raw spectra into what they would be without crosstalk."""
        mixing = np.tile(np.eye(len(self._rows), dtype=complex), (*frequency_hz.shape, 1, 1))
        for (to_row, from_row), leak in self._leaks.items():
            mixing[..., to_row, from_row] = leak.at(np.clip(frequency_hz, *leak.frequency_hz[[0, -1]]))
        return np.asarray(np.linalg.inv(mixing), dtype=complex)

    def covers(self, row: int, frequency_hz: Floats) -> Booleans:
        curves = [leak for (to_row, _), leak in self._leaks.items() if to_row == row]
        curves += filter(None, [self._card[row][0] if row in self._card else None, self._dipoles.get(row)])
        covered = np.ones(frequency_hz.shape, dtype=bool)
        for curve in curves:
            covered &= curve.covers(frequency_hz)
        return covered

    def parts_for(self, row: int) -> list[str]:
        rows = {"card": self._card, "crosstalk": {to for to, _ in self._leaks}, "benchmark": self._dipoles}
        return [part for part, corrected in rows.items() if row in corrected]

    def _check_converter(self, part: CalibrationPart, site: Site) -> None:
        info, rate_hz = self._info, part.sample_rate_hz
        if rate_hz and not math.isclose(rate_hz, info.sample_rate_hz, rel_tol=1e-3):
            raise RhophiError(
                f"the calibration file was measured at {rate_hz:g} Hz, but "
                f"{info.description} runs at {info.sample_rate_hz:g} Hz; calibrate again"
            )
        if part.device and (device := device_of(site, info)):
            then, now = part.device.casefold(), (info.device or device).casefold()
            if then not in now and device.casefold() not in then:
                raise RhophiError(
                    f"the calibration file was measured on {part.device}, but these samples come from "
                    f"{device}; calibrate again, or correct device in that file if they are the same"
                )

    def _check_covered(self, numbers: set[int], what: str) -> None:
        for name, own in self._inputs.items():
            if own.row + 1 not in numbers and not own.is_remote:
                raise RhophiError(f"{what} does not cover input {own.row + 1} ({name}); calibrate again")

    def _take_card(self, card: Card) -> None:
        self._check_covered(
            {card.reference_input, *(each.input for each in card.inputs)}, "the calibration file"
        )
        inputs, delays_s = list(self._inputs.values()), {card.reference_input: 0.0}
        for curve in (each for each in card.inputs if each.input in self._rows):
            known_s = self._info.delay_s_of(curve.input - 1) - self._info.delay_s_of(card.reference_input - 1)
            if curve.driver_delay_s is not None and not math.isclose(curve.driver_delay_s, known_s):
                raise RhophiError("the calibration file was measured with another skew_s; calibrate again")
            self._card[self._rows[curve.input]] = curve.response(), curve.delay_s
            delays_s[curve.input] = curve.delay_s
        for own in (each for each in inputs[1:] if each.row + 1 in delays_s):
            stated_s = own.keys.delay_s - inputs[0].keys.delay_s
            measured_s = delays_s[own.row + 1] - delays_s[inputs[0].row + 1]
            if stated_s and abs(measured_s - stated_s) < SAME_CORRECTION * abs(stated_s):
                text = (
                    f"delay_s states the delay between {inputs[0].name} and {own.name} that the calibration "
                    "file also corrects, so it counts twice: remove the key"
                )
                turn_rad = 2 * math.pi * abs(stated_s) * card.inputs[0].points[-1][0]
                self.problems.append(Problem("calibration", (own.name,), text, False, min(turn_rad, 1.0)))

    def _take_crosstalk(self, crosstalk: Crosstalk) -> None:
        self._check_covered({leak.from_input for leak in crosstalk.leaks}, "the measured crosstalk")
        for leak in crosstalk.leaks:
            if leak.to_input in self._rows and leak.from_input in self._rows:
                self._leaks[self._rows[leak.to_input], self._rows[leak.from_input]] = leak.response()

    def _take_benchmark(self, curve: DipoleCurve) -> None:
        dipole, coil = self._inputs[curve.channel], self._inputs.get(COIL_OF[curve.channel])
        self._dipoles[self._rows[dipole.row + 1]] = curve.response()
        self.benchmarked |= {curve.channel, COIL_OF[curve.channel]}
        if coil is None:
            return
        if curve.inputs not in (None, (dipole.row + 1, coil.row + 1)):
            raise RhophiError(
                f"the benchmark was measured with {dipole.name} and {coil.name} on other inputs; "
                "correct their input, or calibrate again"
            )
        if curve.chain is None:
            return
        frequency_hz, gain, phase_deg = np.array(curve.chain).T
        change = chain_ratio(dipole, coil, frequency_hz) / gain / np.exp(1j * np.radians(phase_deg))
        if (doubt := float(np.abs(1 / change - 1).max())) > _SAME_CHAIN:
            text = (
                f"the benchmark was measured with another scale, dipole_m, gain, response or delay_s of "
                f"{dipole.name} or {coil.name}, and may count that twice: restore them, or measure it again"
            )
            self.problems.append(Problem("calibration", (dipole.name,), text, False, min(doubt, 1.0)))
