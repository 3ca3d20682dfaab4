"""The estimator for controlled sources: readings, the schedule as it was heard, and polarization."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rhophi.core.flags import Flag, flags_where
from rhophi.core.observation import SOUNDING_ELEMENTS
from rhophi.core.problem import Problem
from rhophi.core.reading import Measurement, Results
from rhophi.core.site import Site
from rhophi.core.site.carriers import Carrier
from rhophi.core.stream import Block
from rhophi.core.tables.declaration import TypedRow
from rhophi.core.tables.transmitters import CarrierRow, PolarizationRow, ScheduleRow
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.schedule import ReportSchedule
from rhophi.dsp.controlled import impedance
from rhophi.dsp.controlled.distance import is_far
from rhophi.dsp.controlled.far_field import with_distance_cautions
from rhophi.dsp.controlled.harmonic import Harmonic
from rhophi.dsp.controlled.listener import FrequencyListener, Transmission, TransmissionHistory
from rhophi.dsp.controlled.receiver import ScheduleReceiver
from rhophi.dsp.polarization.table import Wave, polarization_rows
from rhophi.dsp.quality.misfit import block_scatter, shared_doubt

_WINDOWS_TO_DECIDE = 8  # before this, a source that does not show may just need more time
_MAX_CLOCK_STD_PPM = 20.0
_FREQUENCIES_PER_REPORT_S = 4  # a long schedule makes long reports, so they come less often
_HARMLESS_CHANGE = 0.02  # of |Z|
_DISTURBED = (
    "a sensor changed during the visit, which may have reached every frequency: check the electrodes, "
    "the cables and the coils, and repeat"
)


class ControlledEstimator:
    def __init__(self, site: Site, calibration: Calibration, sample_rate_hz: float) -> None:
        self._site, self._calibration = site, calibration
        self._alignment_deg = site.polarization.alignment_deg
        self._receiver = ScheduleReceiver(site, calibration, sample_rate_hz)
        report_s = max(1.0, len(site.carriers) / _FREQUENCIES_PER_REPORT_S)
        self._schedule = ReportSchedule(report_s, due=1e-9)  # the first window is reported at once

    @property
    def revision(self) -> int:
        return self._schedule.revision(max(each.last_window_s for each in self._receiver.listeners))

    def feed(self, block: Block) -> None:
        self._receiver.feed(block)

    def results(self) -> Results:
        measured: list[tuple[Sequence[Harmonic], list[Measurement]]] = []
        waves: list[Wave] = []
        changes: list[float] = []
        listeners = self._receiver.listeners
        for listener in listeners:
            heard = self._receiver.lines(listener)
            sources = self._usable(heard)
            # With four channels a brief other state may be the next wire.
            is_stray = listener.history().has_stray_state and not self._calibration.has_tensor
            flags = flags_where(
                unstable=len(sources) < len(heard) or is_stray, gap=self._receiver.has_silent_gap
            )
            found = [(lines, self._measure(lines)) for lines in zip(*sources, strict=True)]
            # A change shows first on the fundamental, but it reaches every harmonic.
            if found and any(Flag.UNSTABLE in each.flags for each in found[0][1]):
                flags.add(Flag.UNSTABLE)
                changes += [
                    block_scatter(each.std, each.value, found[0][0][0].batch_count)
                    for each in found[0][1]
                    if each.value and each.std and each.element in SOUNDING_ELEMENTS
                    if each.flags == {Flag.UNSTABLE}
                ]
            for lines, values in found or [((), self._unheard(listener))]:
                measured.append((lines, [replace(each, flags=each.flags | flags) for each in values]))
            if self._calibration.has_tensor:
                waves += [self._wave(line, flags) for lines in sources for line in lines]
        schedule = sorted(
            (
                (each, listener)
                for listener in listeners
                for each in self._receiver.history(listener).transmissions
            ),
            key=lambda pair: pair[0].start_s,
        )
        tables: dict[type, Sequence[TypedRow]] = {
            CarrierRow: [_carrier_row(listener, self._receiver.history(listener)) for listener in listeners],
            ScheduleRow: [_schedule_row(listener.tuning.carrier, each) for each, listener in schedule],
        }
        if self._calibration.has_tensor:
            tables[PolarizationRow] = polarization_rows(waves, self._alignment_deg)
        behind = self._calibration.channels_behind
        measurements = self._judged_for_distance(measured)
        return Results(
            measurements,
            tables,
            self._disturbances(changes),
            channels_behind={PolarizationRow: lambda _: behind("zs")},
            waves={
                values[0].label: lines[0].replicas[0, :4].tolist()
                for lines, values in measured
                if self._calibration.has_tensor and len(lines) == 1
            },
        )

    def _disturbances(self, scatters: Sequence[float]) -> tuple[Problem, ...]:
        """A sensor that changed under one frequency has changed for all, though the others do not show it.

        It took another lasting state, or made an unstable ratio scatter by these shares.
        """
        changes = [shared_doubt(each) for each in scatters]
        changes += [
            impedance.ratio_change(first[0], second[0], self._calibration)
            for listener in self._receiver.listeners
            if len(heard := self._receiver.lines(listener)) > len(self._usable(heard))
            for first, second in itertools.permutations(heard, 2)
        ]
        if len(self._receiver.listeners) < 2 or (doubt := max(changes, default=0.0)) < _HARMLESS_CHANGE:
            return ()
        return (Problem("miswired", self._calibration.names, _DISTURBED, is_certain=False, doubt=doubt),)

    def _judged_for_distance(
        self, measured: list[tuple[Sequence[Harmonic], list[Measurement]]]
    ) -> list[Measurement]:
        if self._site.controlled_source is None and self._calibration.gives_true_phase:
            return with_distance_cautions(measured, self._calibration)
        values = (each for _, own in measured for each in own)
        return [replace(each, is_plane_wave=is_far(each, self._site)) for each in values]

    def _usable(self, sources: list[list[Harmonic]]) -> list[list[Harmonic]]:
        """All, if they are clearly different transmitters. Otherwise a sensor moved: keep the longest."""
        pairs = itertools.combinations((lines[0] for lines in sources), 2)
        if self._calibration.has_tensor and all(impedance.is_new_source(*pair) for pair in pairs):
            return sources
        return sorted(sources, key=lambda lines: -lines[0].window_count)[:1]

    def _measure(self, lines: tuple[Harmonic, ...]) -> list[Measurement]:
        if len(lines) > 1:
            return impedance.measure_tensor(lines, self._calibration)
        return impedance.measure_single(lines[0], self._calibration)

    def _unheard(self, listener: FrequencyListener) -> list[Measurement]:
        calibration, carrier = self._calibration, listener.tuning.carrier
        is_early = listener.window_count < _WINDOWS_TO_DECIDE
        flags = flags_where(
            no_signal=not is_early,
            settling=is_early or len(self._receiver.listeners) > 1,  # its turn may yet come
            lost_lock=listener.history().transmissions,
        )
        dead = set(itertools.compress(calibration.names, listener.always_dead & (listener.window_count > 0)))
        method, elements = impedance.single_source_elements(calibration)
        identity = carrier.frequency_hz, impedance.label_of(carrier), method
        faults = {
            each: flags_where(dead_channel=dead & set(calibration.channels_behind(each))) for each in elements
        }
        return [Measurement(*identity, each, flags=frozenset(flags | faults[each])) for each in elements]

    def _wave(self, line: Harmonic, flags: set[Flag]) -> Wave:
        is_heard = all(impedance.is_heard(line, rows) for rows in (impedance.E_ROWS, impedance.H_ROWS))
        return Wave(
            line.frequency_hz,
            impedance.label_of(line.carrier, line.harmonic),
            line.source + 1,
            line.replicas[:, :4] if is_heard else None,
            line.batch_count,
            impedance.faults(line, self._calibration, "zs") | flags | flags_where(no_signal=not is_heard),
        )


def _clock_error_ppm(carrier: Carrier, transmission: Transmission) -> float | None:
    is_vague = 1e6 * transmission.offset_std_hz > _MAX_CLOCK_STD_PPM * carrier.frequency_hz
    if transmission.is_on_frequency and is_vague:
        return None
    return -1e6 * transmission.offset_hz / (carrier.frequency_hz + transmission.offset_hz)


def _carrier_row(listener: FrequencyListener, history: TransmissionHistory) -> CarrierRow:
    carrier = listener.tuning.carrier
    used = sum(int(stack.counts.sum()) for stack in history.stacks)
    row = CarrierRow(carrier.frequency_hz, impedance.label_of(carrier), carrier.modulation, history.is_locked)
    row = row._replace(gate_open_percent=100 * used / max(listener.window_count, 1))
    if not history.transmissions:
        return row
    latest = history.transmissions[-1]
    return row._replace(
        offset_hz=latest.offset_hz,
        clock_error_ppm=_clock_error_ppm(carrier, latest) if latest.is_on_frequency else None,
        snr_db=float(10 * np.log10(latest.snr)),
    )


def _schedule_row(carrier: Carrier, transmission: Transmission) -> ScheduleRow:
    unused = Flag.UNSTABLE if transmission.is_on_frequency else Flag.LOST_LOCK
    return ScheduleRow(
        frequency_hz=carrier.frequency_hz,
        label=impedance.label_of(carrier),
        source=None if transmission.source is None else transmission.source + 1,
        start_s=transmission.start_s,
        end_s=transmission.end_s,
        clock_error_ppm=_clock_error_ppm(carrier, transmission),
        snr_db=float(10 * np.log10(transmission.snr)),
        flags=str(unused) if transmission.source is None else "",
    )
