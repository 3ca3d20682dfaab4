"""The estimator for [[carriers]]: readings and flags from the receiver's state."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.core.catalogue import TRANSMITTERS, Transmitter
from rhophi.core.errors import RhophiError
from rhophi.core.flags import CAUTIONS, Flag, flags_where
from rhophi.core.problem import Problem
from rhophi.core.reading import Element, Measurement, Results
from rhophi.core.site import Site
from rhophi.core.site.channels import SCALAR_CHANNELS, direction_deg
from rhophi.core.stream import Block
from rhophi.core.tables.declaration import TypedRow
from rhophi.core.tables.transmitters import CarrierRow, PolarizationRow, VlfEmRow
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.carriers.amplitudes import Amplitudes, solve_amplitudes
from rhophi.dsp.carriers.channelizer import MAX_DELAY_S
from rhophi.dsp.carriers.faint import with_faint_channels
from rhophi.dsp.carriers.receiver import CarrierReceiver
from rhophi.dsp.carriers.scalar import (
    MIN_BATCHES,
    Projection,
    measure_ratios,
    pair_projection,
    radial_projection,
    vertical_projection,
    with_shared_change,
)
from rhophi.dsp.carriers.table import carrier_rows
from rhophi.dsp.carriers.tensor import group_into_bands, group_into_fixed_bands, measure_tensor
from rhophi.dsp.carriers.vlf_em import vlf_em_row
from rhophi.dsp.common.schedule import ReportSchedule
from rhophi.dsp.common.transmitters import MIN_CARRIER_HZ, MIN_SAMPLE_RATE_HZ, half_width_hz, split_carriers
from rhophi.dsp.polarization.table import Wave, polarization_rows
from rhophi.dsp.quality.bearings import off_axis_deg
from rhophi.dsp.quality.carriers import wiring_problems
from rhophi.dsp.quality.compression import CompressionWatch
from rhophi.dsp.quality.dead_sensors import Waves, deaf_channels
from rhophi.dsp.quality.raw import clipped_channel
from rhophi.dsp.quality.skew import skew_of_waves

_REPORT_EVERY_S = 0.4  # a report costs more than the frame behind it
_FAULTY_FRAME_SHARE = 0.05
_FRAMES_TO_DECIDE = 4  # before this, a carrier that does not show may just need more time


def build_carrier_estimator(
    site: Site, calibration: Calibration, sample_rate_hz: float
) -> "CarrierEstimator | None":
    site = site.model_copy(update={"carriers": split_carriers(site, sample_rate_hz)[0]})
    if not site.carriers:
        return None
    for carrier in site.carriers:
        top_hz = carrier.frequency_hz + half_width_hz(carrier, site.demodulation.max_clock_error_ppm)
        if top_hz > sample_rate_hz / 2:
            raise RhophiError(
                f"carrier {carrier.label} at {carrier.frequency_hz:g} Hz does not fit below the Nyquist "
                f"frequency, {sample_rate_hz / 2:g} Hz; remove it, or sample above {math.ceil(2 * top_hz)} Hz"
            )
        if carrier.frequency_hz < MIN_CARRIER_HZ:
            raise RhophiError(
                f"carrier {carrier.label} at {carrier.frequency_hz:g} Hz is below the lowest carrier, "
                f"{MIN_CARRIER_HZ:g} Hz; frequency_hz is in Hz, not kHz, "
                'and a controlled source needs modulation = "square" or "cw"'
            )
    if sample_rate_hz < MIN_SAMPLE_RATE_HZ:
        raise RhophiError(f"carriers need a sample rate of {MIN_SAMPLE_RATE_HZ:g} Hz or more; raise it")
    check_delays(site)
    return CarrierEstimator(site, calibration, sample_rate_hz)


def check_delays(site: Site) -> None:
    for name, channel in site.channels.items():
        if abs(channel.delay_s) > MAX_DELAY_S:
            raise RhophiError(
                f"delay_s of channel {name} is over {MAX_DELAY_S} s, the limit for carriers; check its unit"
            )


def _waves(scalars: Sequence[Measurement], amplitudes: Amplitudes) -> list[Wave]:
    fields, batch_counts = amplitudes.replicas[..., :4], amplitudes.batch_count.tolist()
    return [
        Wave(
            each.frequency_hz, each.label, 1, None if each.value is None else fields[:, n], count, each.flags
        )
        for n, (each, count) in enumerate(zip(scalars, batch_counts, strict=True))
    ]


class CarrierEstimator:
    def __init__(
        self,
        site: Site,
        calibration: Calibration,
        sample_rate_hz: float,
        *,
        has_fixed_bands: bool = False,
        catalogue: Sequence[Transmitter] = TRANSMITTERS,
    ) -> None:
        self._carriers = site.carriers
        self._detectors = [carrier.detector or site.demodulation.detector for carrier in site.carriers]
        self._calibration = calibration
        self._channels = site.channels
        self._sample_count, self._schedule = 0, ReportSchedule(round(_REPORT_EVERY_S * sample_rate_hz))
        self._alignment_deg = site.polarization.alignment_deg
        self._receiver = CarrierReceiver(site, calibration, sample_rate_hz)
        self._compression = CompressionWatch(calibration.names, site.carriers, sample_rate_hz)
        frequencies_hz = [carrier.frequency_hz for carrier in site.carriers]
        self._off_axis_deg = {
            (element, each.frequency_hz): off_axis_deg(
                site, catalogue, element, each.frequency_hz, each.call_sign
            )
            for element in calibration.scalar_elements
            for each in site.carriers
            if element.startswith("z")
        }
        self._has_fixed_bands = has_fixed_bands
        group = group_into_fixed_bands if has_fixed_bands else group_into_bands
        self._tensor_bands = group(frequencies_hz) if calibration.has_tensor else []

    @property
    def revision(self) -> int:
        first_value_is_due = self._sample_count >= self._receiver.samples_for(math.ceil(MIN_BATCHES))
        return self._schedule.revision(self._sample_count) + first_value_is_due

    def feed(self, block: Block) -> None:
        self._receiver.feed(block)
        self._compression.feed(block.samples)
        self._sample_count += block.length

    def results(self) -> Results:
        receiver = self._receiver
        receiver.catch_up()
        solved = solve_amplitudes(
            receiver.integrator.batches(),
            self._detectors,
            receiver.bands,
            receiver.is_electric,
            receiver.lines.lines(self._clock_error_ppm()),
        )
        shows, snr = receiver.bands.presence()
        frequency_hz = np.array([each.frequency_hz for each in self._carriers])
        shows = with_faint_channels(shows, solved, frequency_hz, self._calibration)
        by_element, vlf_em = self._scalars(solved, shows)
        scalars = by_element[0]
        measurements = list(chain(*zip(*by_element, strict=True)))
        for band in self._tensor_bands:
            tensor = measure_tensor(
                [scalars[n] for n in band], solved.of(band), in_fixed_band=self._has_fixed_bands
            )
            measurements += [replace(each, flags=each.flags | self._faults(each.element)) for each in tensor]
        waves = Waves(frequency_hz, solved.replicas, solved.batch_count)
        problems = self._channel_problems(shows, snr) or wiring_problems(
            scalars, waves, shows, measurements, self._calibration
        )
        blamed = {name for each in problems if each.is_certain for name in each.channels}
        problems += [each for each in self._compression.problems() if blamed.isdisjoint(each.channels)]
        tables: dict[type, Sequence[TypedRow]] = {
            CarrierRow: carrier_rows(self._carriers, receiver, solved, scalars, snr)
        }
        if vlf_em:
            tables[VlfEmRow] = vlf_em
        if self._calibration.has_tensor:
            tables[PolarizationRow] = polarization_rows(_waves(scalars, solved), self._alignment_deg)
        sound = [n for n, each in enumerate(scalars) if each.value and each.flags <= CAUTIONS]
        behind = self._calibration.channels_behind
        tipper: Element = "tx" if "tx" in self._calibration.scalar_elements else "ty"
        return Results(
            measurements,
            tables,
            tuple(problems),
            wiring_is_checked=True,
            off_axis_deg=self._off_axis_deg,
            skew_rad_per_hz=skew_of_waves(waves.of(sound)) if self._calibration.has_tensor else 0.0,
            channels_behind={VlfEmRow: lambda _: behind(tipper), PolarizationRow: lambda _: behind("zs")},
        )

    def _clock_error_ppm(self) -> float | None:
        """By the locked MSK carriers, which no tone can imitate."""
        loops = self._receiver.loops
        known = loops.locked & (loops.baud > 0) & ~self._receiver.residuals.is_false
        errors_ppm = -1e6 * loops.offset_and_baud()[0] / [each.frequency_hz for each in self._carriers]
        return statistics.median(errors_ppm[known].tolist()) if known.any() else None

    def _channel_problems(self, shows: Booleans, snr: Floats) -> list[Problem]:
        receiver, names = self._receiver, self._receiver.channel_names
        clipped = np.flatnonzero(receiver.clipped_frames > _FAULTY_FRAME_SHARE * receiver.frames_used)
        deaf = deaf_channels(names, shows, snr) if receiver.frames_used >= _FRAMES_TO_DECIDE else []
        return [*(clipped_channel(names[row]) for row in clipped), *deaf]

    def _scalars(
        self, amplitudes: Amplitudes, shows: Booleans
    ) -> tuple[list[list[Measurement]], list[VlfEmRow]]:
        """Elements x carriers, and the table `vlf_em`."""
        calibration, rows = self._calibration, []
        if calibration.has_tensor:
            radial = radial_projection(amplitudes)
            if "hz" in calibration.names:
                vertical, azimuths_deg = vertical_projection(radial)
                rows = list(map(vlf_em_row, self._ratios(amplitudes, vertical, shows), azimuths_deg.tolist()))
            return [self._ratios(amplitudes, radial, shows)], rows
        by_element = [
            self._ratios(amplitudes, pair_projection(element, calibration, amplitudes), shows)
            for element in calibration.scalar_elements
        ]
        for tipper in chain(*zip(*by_element, strict=True)):
            if tipper.element[0] == "t":
                coil = SCALAR_CHANNELS[tipper.element][1]
                is_reversed = calibration.rotation.diagonal()[calibration.row(coil)] < 0
                azimuth_deg = direction_deg(coil, self._channels[coil].azimuth_deg) + 180 * is_reversed
                rows.append(vlf_em_row(tipper, azimuth_deg))
        return by_element, rows

    def _ratios(self, amplitudes: Amplitudes, projection: Projection, shows: Booleans) -> list[Measurement]:
        receiver, faults = self._receiver, self._faults(projection.element)
        heard = (shows & (projection.source[0] != 0)).any(axis=1)
        is_impedance = projection.element.startswith("z")
        if is_impedance:  # a tipper may well be zero, so hz need not show the carrier
            heard &= (shows & (projection.output[0] != 0)).any(axis=1)
        flags = [
            faults | {Flag.LOST_LOCK} if method == "pll" and not is_locked else faults
            for method, is_locked in zip(amplitudes.methods, receiver.loops.locked, strict=True)
        ]
        # A tone gets into a keyed reference, and then looks like a modulation.
        changes = receiver.residuals.gains.harmful_change() * (~amplitudes.is_beside_tone & is_impedance)
        misfits = [
            flags_where(interference=is_false, unstable=change)
            for is_false, change in zip(receiver.residuals.is_false, changes, strict=True)
        ]
        measurements = measure_ratios(self._carriers, amplitudes, projection, heard.tolist(), flags, misfits)
        if is_impedance:
            measurements = with_shared_change(measurements, amplitudes, receiver.residuals.gains)
        if receiver.frames_seen < _FRAMES_TO_DECIDE:
            for n in np.flatnonzero(~heard):
                measurements[n] = replace(measurements[n], flags=frozenset({*faults, Flag.SETTLING}))
        return measurements

    def _faults(self, element: Element) -> set[Flag]:
        receiver = self._receiver
        flags = flags_where(gap=receiver.has_silent_gap)
        for name in self._calibration.channels_behind(element):
            # Spoilt frames are left out of an impedance, but not out of a tipper.
            limit = 0 if name == "hz" else _FAULTY_FRAME_SHARE * receiver.frames_used
            row = self._calibration.row(name)
            flags |= flags_where(clipped=receiver.clipped_frames[row] > limit)
            flags |= flags_where(dead_channel=receiver.dead_frames[row] > limit)
        return flags
