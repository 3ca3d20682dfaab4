"""The estimator for [[carriers]]: readings and flags from the receiver's state."""

import math
from dataclasses import replace

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag
from rhophi.core.problem import Problem
from rhophi.core.reading import Element, Measurement, Results, Row
from rhophi.core.site import Site
from rhophi.core.site.channels import SCALAR_CHANNELS, direction_deg
from rhophi.core.stream import Block
from rhophi.dsp.calibration import Calibration
from rhophi.dsp.carriers.amplitudes import Amplitudes, solve_amplitudes
from rhophi.dsp.carriers.bands import half_width_hz
from rhophi.dsp.carriers.channelizer import MAX_DELAY_S
from rhophi.dsp.carriers.receiver import Receiver
from rhophi.dsp.carriers.scalar import (
    MIN_BATCHES,
    Projection,
    measure_ratio,
    pair_projection,
    radial_projection,
    vertical_projection,
)
from rhophi.dsp.carriers.tensor import group_into_bands, group_into_fixed_bands, measure_tensor
from rhophi.dsp.carriers.vlf_em import vlf_em_row
from rhophi.dsp.controlled.routing import MIN_CARRIER_HZ, MIN_SAMPLE_RATE_HZ, split_carriers
from rhophi.dsp.polarization.table import Wave, polarization_rows
from rhophi.dsp.rig.carriers import wiring_problems
from rhophi.dsp.rig.hearing import deaf_channels
from rhophi.dsp.rig.raw import clipped_channel

_REPORT_EVERY_S = 0.4  # a report costs more than the frame behind it
_FAULTY_FRAME_SHARE = 0.05
_FRAMES_TO_DECIDE = 4  # before this, a carrier that does not show may just need more time

CARRIER_COLUMNS: dict[str, type] = {
    "frequency_hz": float,
    "label": str,
    "modulation": str,
    "locked": bool,
    "offset_hz": float,
    "clock_error_ppm": float,
    "baud": float,
    "snr_db": float,
    "bearing_deg": float,
    "bearing_std": float,
    "gate_open_percent": float,
}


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


def _wave(scalar: Measurement, amplitudes: Amplitudes) -> Wave:
    replicas = None if scalar.value is None else amplitudes.replicas[:, :4]
    return Wave(scalar.frequency_hz, scalar.label, 1, replicas, amplitudes.batch_count, scalar.flags)


class CarrierEstimator:
    def __init__(
        self, site: Site, calibration: Calibration, sample_rate_hz: float, *, has_fixed_bands: bool = False
    ) -> None:
        self._carriers = site.carriers
        self._detectors = [carrier.detector or site.demodulation.detector for carrier in site.carriers]
        self._calibration = calibration
        self._channels = site.channels
        self._sample_count, self._samples_per_report = 0, round(_REPORT_EVERY_S * sample_rate_hz)
        self._alignment_deg = site.polarization.alignment_deg
        self._receiver = Receiver(
            site.carriers, calibration, sample_rate_hz, site.demodulation.max_clock_error_ppm
        )
        frequencies_hz = [carrier.frequency_hz for carrier in site.carriers]
        self._has_fixed_bands = has_fixed_bands
        group = group_into_fixed_bands if has_fixed_bands else group_into_bands
        self._tensor_bands = group(frequencies_hz) if calibration.has_tensor else []

    @property
    def revision(self) -> int:
        first_value_is_due = self._sample_count >= self._receiver.samples_for(math.ceil(MIN_BATCHES))
        return self._sample_count // self._samples_per_report + first_value_is_due

    def feed(self, block: Block) -> None:
        self._receiver.feed(block)
        self._sample_count += block.length

    def results(self) -> Results:
        receiver = self._receiver
        receiver.catch_up()
        solved = solve_amplitudes(
            receiver.integrator.batches(),
            self._detectors,
            receiver.bands.bins_per_frame(),
            np.array([name[0] == "e" for name in receiver.channel_names]),
        )
        shows, snr = receiver.bands.presence()
        by_carrier = [self._scalars(n, amplitudes, shows[n]) for n, amplitudes in enumerate(solved)]
        measurements = [measurement for scalars in by_carrier for measurement in scalars]
        for band in self._tensor_bands:
            tensor = measure_tensor(
                [by_carrier[n][0] for n in band],
                [solved[n] for n in band],
                in_fixed_band=self._has_fixed_bands,
            )
            measurements += [replace(each, flags=each.flags | self._faults(each.element)) for each in tensor]
        rows = [self._carrier_row(n, solved[n], by_carrier[n][0], snr[n]) for n in range(len(solved))]
        vlf_em = [
            row for n in range(len(solved)) for row in self._vlf_em(n, solved[n], shows[n], by_carrier[n])
        ]
        problems = self._channel_problems(shows, snr) or wiring_problems(
            [scalars[0] for scalars in by_carrier], solved, shows, measurements, self._calibration
        )
        tables = {"carriers": rows} | ({"vlf_em": vlf_em} if vlf_em else {})
        if self._calibration.has_tensor:
            waves = [_wave(scalars[0], each) for scalars, each in zip(by_carrier, solved, strict=True)]
            tables["polarization"] = polarization_rows(waves, self._alignment_deg)
        tipper: Element = "tx" if "tx" in self._calibration.scalar_elements else "ty"
        flagged_like: dict[str, Element] = {"vlf_em": tipper, "polarization": "zs"}
        return Results(
            measurements, tables, tuple(problems), wiring_is_checked=True, flagged_like=flagged_like
        )

    def _channel_problems(self, shows: Booleans, snr: Floats) -> list[Problem]:
        receiver, names = self._receiver, self._receiver.channel_names
        clipped = np.flatnonzero(receiver.clipped_frames > _FAULTY_FRAME_SHARE * receiver.frames_used)
        deaf = deaf_channels(names, shows, snr) if receiver.frames_used >= _FRAMES_TO_DECIDE else []
        return [*(clipped_channel(names[row]) for row in clipped), *deaf]

    def _scalars(self, n: int, amplitudes: Amplitudes, shows: Booleans) -> list[Measurement]:
        calibration = self._calibration
        if calibration.has_tensor:
            projections = [radial_projection(amplitudes)]
        else:
            projections = [
                pair_projection(each, calibration, len(shows)) for each in calibration.scalar_elements
            ]
        return [self._ratio(n, amplitudes, projection, shows) for projection in projections]

    def _vlf_em(
        self, n: int, amplitudes: Amplitudes, shows: Booleans, scalars: list[Measurement]
    ) -> list[Row]:
        calibration = self._calibration
        if calibration.has_tensor and "hz" in calibration.names:
            projection, azimuth_deg = vertical_projection(amplitudes)
            return [vlf_em_row(self._ratio(n, amplitudes, projection, shows), azimuth_deg)]
        rows = []
        for tipper in (each for each in scalars if each.element.startswith("t")):
            coil = SCALAR_CHANNELS[tipper.element][1]
            is_reversed = calibration.rotation.diagonal()[calibration.row(coil)] < 0
            rows.append(
                vlf_em_row(tipper, direction_deg(coil, self._channels[coil].azimuth_deg) + 180 * is_reversed)
            )
        return rows

    def _ratio(self, n: int, amplitudes: Amplitudes, projection: Projection, shows: Booleans) -> Measurement:
        receiver, flags = self._receiver, self._faults(projection.element)
        # A tipper may well be zero, so hz need not show the carrier.
        heard = shows[projection.source[0] != 0].any() and (
            projection.element.startswith("t") or shows[projection.output[0] != 0].any()
        )
        if amplitudes.method == "pll" and not receiver.loops.locked[n]:
            flags.add(Flag.LOST_LOCK)
        measurement = measure_ratio(self._carriers[n], amplitudes, projection, bool(heard), flags)
        if not heard and receiver.frames_seen < _FRAMES_TO_DECIDE:
            measurement = replace(
                measurement, flags=frozenset({*self._faults(projection.element), Flag.SETTLING})
            )
        return measurement

    def _faults(self, element: Element) -> set[Flag]:
        receiver = self._receiver
        flags = {Flag.GAP} if receiver.has_silent_gap else set()
        for name in self._calibration.channels_behind(element):
            # Spoilt frames are left out of an impedance, but nothing keeps them out of a tipper.
            row, limit = (
                self._calibration.row(name),
                0 if name == "hz" else _FAULTY_FRAME_SHARE * receiver.frames_used,
            )
            if receiver.clipped_frames[row] > limit:
                flags.add(Flag.CLIPPED)
            if receiver.dead_frames[row] > limit:
                flags.add(Flag.DEAD_CHANNEL)
        return flags

    def _carrier_row(self, n: int, amplitudes: Amplitudes, scalar: Measurement, snr: Floats) -> Row:
        carrier, receiver = self._carriers[n], self._receiver
        locked = bool(receiver.loops.locked[n]) and Flag.NO_SIGNAL not in scalar.flags
        row: Row = dict.fromkeys(CARRIER_COLUMNS)
        row |= {
            "frequency_hz": carrier.frequency_hz,
            "label": carrier.label,
            "modulation": carrier.modulation,
        }
        row |= {
            "locked": locked,
            "gate_open_percent": float(100 * receiver.open_frames[n] / max(receiver.frames_seen, 1)),
        }
        if locked:
            offset_hz, baud = (float(values[n]) for values in receiver.loops.offset_and_baud())
            row |= {
                "offset_hz": offset_hz,
                "clock_error_ppm": -1e6 * offset_hz / (carrier.frequency_hz + offset_hz),
            }
            row["baud"] = baud if carrier.modulation == "msk" else None
        by_name = dict(zip(receiver.channel_names, snr.tolist(), strict=True))
        weaker_snr = min(
            max([0.0, *(each for name, each in by_name.items() if name[0] == kind)]) for kind in "eh"
        )
        if weaker_snr > 0:
            row["snr_db"] = 10 * math.log10(weaker_snr)
        if scalar.element == "zs" and scalar.value is not None:
            bearings_deg = np.degrees(amplitudes.bearings_rad)
            row |= {
                "bearing_deg": float(bearings_deg[0] % 180),
                "bearing_std": float(amplitudes.std(bearings_deg)),
            }
        return row
