"""From raw samples to the complex amplitude of every harmonic on every channel, with jackknife replicas."""

from dataclasses import replace

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.site import Site
from rhophi.core.stream import Block
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.cascade import CENTRE_DELAY, DECIMATION, Stretch, plain_cascade
from rhophi.dsp.common.jackknife import SETTLED_BATCHES
from rhophi.dsp.common.raw_faults import is_clipped, is_in_range, is_missing, peaks_of_rows
from rhophi.dsp.controlled.harmonic import Harmonic
from rhophi.dsp.controlled.listener import FrequencyListener, Transmission, TransmissionHistory
from rhophi.dsp.controlled.short_fit import fit_harmonics
from rhophi.dsp.controlled.short_record import ShortRecord, ShortRecorder
from rhophi.dsp.controlled.stack import Stack
from rhophi.dsp.controlled.steadiness import modulation_of
from rhophi.dsp.controlled.tuning import SourceTuning, tune
from rhophi.dsp.controlled.windows import TINY_POWER, WindowCutter

_CELL_LENGTH = 16  # recorders fill a gap with zeros, so this many on all channels count as one
_FAULTY_SHARE = 0.05
_SHORT_TURN_CYCLES = 0.002


class ScheduleReceiver:
    """`lines` gives the estimate so far, and `history` gives the schedule."""

    def __init__(self, site: Site, calibration: Calibration, sample_rate_hz: float) -> None:
        tunings = [tune(each, site, sample_rate_hz) for each in site.carriers]
        kinds = np.array([name[0] for name in calibration.names])
        self._same_field = same_field = np.equal.outer(kinds, kinds).astype(float)
        self.listeners = [FrequencyListener(each, same_field) for each in tunings]
        self.has_silent_gap = False
        self._calibration = calibration
        self._rate_hz = sample_rate_hz
        self._clip_levels = calibration.clip_levels()
        self._cutters = [WindowCutter(each, calibration) for each in tunings]
        self._recorders = {
            each: ShortRecorder(each.tuning, sample_rate_hz, calibration.names) for each in self.listeners
        }
        self._fits: dict[FrequencyListener, tuple[tuple[float, float], list[Harmonic]]] = {}
        self._level_count = max(each.level for each in tunings) + 1
        self._unused: Floats = np.empty((len(kinds), 0))
        self._first_index: int | None = None
        self._end_index: int | None = None

    def feed(self, block: Block) -> None:
        if block.start_index != self._end_index:
            self._restart(block.start_index)
        self._end_index = block.end_index
        samples = np.concatenate([self._unused, block.samples], axis=1, dtype=float)
        whole = samples.shape[1] - samples.shape[1] % _CELL_LENGTH
        self._unused = samples[:, whole:]
        if not whole:
            return
        levels = dict(self._cascade.feed(self._inspected(samples[:, :whole])))
        for cutter, listener in zip(self._cutters, self.listeners, strict=True):
            if listener.tuning.level in levels:
                for window in cutter.feed(levels[listener.tuning.level]):
                    listener.add(window)
        for recorder in self._recorders.values():
            if recorder.level in levels:
                recorder.feed(levels[recorder.level])

    def lines(self, listener: FrequencyListener) -> list[list[Harmonic]]:
        """For each source that was heard on this frequency, its harmonics."""
        if record := self._short_record(listener):
            identity = record.start_s, record.length_s
            if listener not in self._fits or self._fits[listener][0] != identity:
                self._fits[listener] = identity, fit_harmonics(record, listener.tuning, self._calibration)
            return [self._fits[listener][1]]
        stacks = listener.history().stacks
        return [self._lines_of(listener.tuning, source, stack) for source, stack in enumerate(stacks)]

    def history(self, listener: FrequencyListener) -> TransmissionHistory:
        history = listener.history()
        if (record := self._short_record(listener)) is None:
            return history
        line = self.lines(listener)[0][0]
        snr = float((np.abs(line.replicas[0]) ** 2 / (line.noise_power + TINY_POWER)).max())
        # Over a few cycles, drift and distortion turn the phase more than a clock does.
        offset_std_hz = _SHORT_TURN_CYCLES / record.length_s
        end_s = record.start_s + record.length_s
        heard = Transmission(record.start_s, end_s, 0, record.offset_hz, offset_std_hz, snr, True)
        return replace(history, transmissions=(heard,))

    def _short_record(self, listener: FrequencyListener) -> ShortRecord | None:
        """Only where the windows are too few. Without the current, a transmission may yet go on: wait."""
        stacks = listener.history().stacks
        if len(stacks) > 1 or (stacks and stacks[0].batch_count >= SETTLED_BATCHES):
            return None
        record = self._recorders[listener].record()
        return record if record and (record.has_ended or self._calibration.has_wires) else None

    def _lines_of(self, tuning: SourceTuning, source: int, stack: Stack) -> list[Harmonic]:
        rotation, weight = self._calibration.rotation, stack.weights.sum()
        replicas, products = stack.replicas() @ rotation.T, rotation @ stack.products @ rotation.T / weight
        # The largest of up to four noisy bins is twice the floor on average.
        by_chance = stack.floor * (2.2 + 8 / np.sqrt(stack.counts.sum()))
        hum_power = np.where(stack.hum > by_chance, stack.hum - stack.floor, 0) / weight @ rotation.T**2
        noise_power = stack.noise_power() @ rotation.T**2
        fundamental = stack.lines[:, 0].sum(axis=0) / weight
        modulation = modulation_of(
            stack.pairs / weight, stack.pair_power / weight**2, fundamental, self._same_field
        )
        return [
            Harmonic(
                tuning.carrier,
                int(harmonic),
                source,
                replicas[:, n],
                stack.batch_count,
                int(stack.counts.sum()),
                products[n],
                noise_power[n],
                hum_power[n] + (np.inf if tuning.hum_bins[n] is None else 0),
                modulation,
                stack.clipped > _FAULTY_SHARE * weight,
                stack.dead > _FAULTY_SHARE * weight,
            )
            for n, harmonic in enumerate(tuning.harmonics)
        ]

    def _restart(self, start_index: int) -> None:
        self._first_index = start_index if self._first_index is None else self._first_index
        self._unused = self._unused[:, :0]
        self._cascade = plain_cascade(self._level_count, len(self._unused))
        for cutter, listener in zip(self._cutters, self.listeners, strict=True):
            cutter.restart(self._first_sample_s(start_index - self._first_index, listener.tuning.level))
            listener.interrupt()
        for recorder in self._recorders.values():
            recorder.restart(self._first_sample_s(start_index - self._first_index, recorder.level))

    def _first_sample_s(self, index: int, level: int) -> float:
        """Of a level of a cascade that starts at this sample of the visit."""
        return float(index + CENTRE_DELAY * (DECIMATION**level - 1) / (DECIMATION - 1)) / self._rate_hz

    def _inspected(self, samples: Floats) -> Stretch:
        """The damage is 1 where a sample is clipped, and NaN where there is none."""
        silent = ~samples[:, ::_CELL_LENGTH].any(axis=0)
        if silent.any():
            silent = ~samples.reshape(len(samples), -1, _CELL_LENGTH).any(axis=(0, 2))
        if not silent.any() and is_in_range(peaks_of_rows(samples), self._clip_levels).all():
            return Stretch(samples)
        missing = is_missing(samples) | np.repeat(silent, _CELL_LENGTH)
        self.has_silent_gap |= bool(missing.all(axis=0).any())
        clipped = is_clipped(np.abs(samples), self._clip_levels[:, None])
        return Stretch(np.where(missing, 0.0, samples), np.where(missing, np.nan, clipped).astype(np.float32))
