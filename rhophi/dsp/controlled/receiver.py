"""From raw samples to the complex amplitude of every harmonic on every channel, with jackknife replicas."""

from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.site import Site
from rhophi.core.site.carriers import Carrier
from rhophi.core.stream import Block
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.cascade import CENTRE_DELAY, DECIMATION, Stretch, plain_cascade
from rhophi.dsp.common.raw_faults import is_clipped, is_in_range, is_missing, peaks_of_rows
from rhophi.dsp.controlled.listener import FrequencyListener
from rhophi.dsp.controlled.stack import Stack
from rhophi.dsp.controlled.tuning import SourceTuning, tune
from rhophi.dsp.controlled.windows import WindowCutter

_CELL_LENGTH = 16  # recorders fill a gap with zeros, so this many on all channels count as one
_FAULTY_SHARE = 0.05


@dataclass(frozen=True)
class Harmonic:
    """One harmonic of one listed frequency, from one source. Channels are those of `Calibration.names`.

    Amplitudes are peak values in field units, after `Calibration.rotation`. The origin of time is
    arbitrary, but the same for all harmonics of this frequency and source.
    """

    carrier: Carrier
    harmonic: int
    source: int  # from 0; a new one begins whenever the channels change by more than a common factor
    replicas: Complexes  # x channels: first the estimate, then the same with each batch left out
    batch_count: float  # for `jackknife_std`
    window_count: int
    products: Complexes  # the windows' mean cross-spectral matrix, for coherence
    hum_power: Floats  # of mains that may stand on this line; infinite where that cannot be known
    clipped: Booleans
    dead: Booleans

    @property
    def frequency_hz(self) -> float:
        return float(f"{self.harmonic * self.carrier.frequency_hz:.12g}")


class ScheduleReceiver:
    """`lines` gives the estimate so far, and each listener's history gives the schedule."""

    def __init__(self, site: Site, calibration: Calibration, sample_rate_hz: float) -> None:
        tunings = [tune(each, site, sample_rate_hz) for each in site.carriers]
        kinds = np.array([name[0] for name in calibration.names])
        same_field = np.equal.outer(kinds, kinds).astype(float)
        self.listeners = [FrequencyListener(each, same_field) for each in tunings]
        self.has_silent_gap = False
        self._calibration = calibration
        self._rate_hz = sample_rate_hz
        self._clip_levels = calibration.clip_levels()
        self._cutters = [WindowCutter(each, calibration) for each in tunings]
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

    def lines(self, listener: FrequencyListener) -> list[list[Harmonic]]:
        """For each source that was heard on this frequency, its harmonics."""
        stacks = listener.history().stacks
        return [self._lines_of(listener.tuning, source, stack) for source, stack in enumerate(stacks)]

    def _lines_of(self, tuning: SourceTuning, source: int, stack: Stack) -> list[Harmonic]:
        rotation, weight = self._calibration.rotation, stack.weights.sum()
        replicas, products = stack.replicas() @ rotation.T, rotation @ stack.products @ rotation.T / weight
        # The largest of up to four noisy bins is twice the floor on average.
        by_chance = stack.floor * (2.2 + 8 / np.sqrt(stack.counts.sum()))
        hum_power = np.where(stack.hum > by_chance, stack.hum - stack.floor, 0) / weight @ rotation.T**2
        return [
            Harmonic(
                tuning.carrier,
                int(harmonic),
                source,
                replicas[:, n],
                stack.batch_count,
                int(stack.counts.sum()),
                products[n],
                hum_power[n] + (np.inf if tuning.hum_bins[n] is None else 0),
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
            delay = CENTRE_DELAY * (DECIMATION**listener.tuning.level - 1) / (DECIMATION - 1)
            cutter.restart((start_index - self._first_index + delay) / self._rate_hz)
            listener.interrupt()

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
