"""The estimator for grounded wires: the potential over the current, at every harmonic of the schedule."""

import math

import numpy as np

from rhophi.core.flags import Flag, flag_text
from rhophi.core.reading import Results, Row
from rhophi.core.site import Site
from rhophi.core.site.wires import MUTUAL_TABLE
from rhophi.core.stream import Block
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.carriers.amplitudes import jackknife_std
from rhophi.dsp.carriers.scalar import SETTLED_BATCHES, coherence_of, drifts
from rhophi.dsp.controlled.estimator import ControlledEstimator
from rhophi.dsp.controlled.impedance import FAINT_SHARE, is_heard, label_of
from rhophi.dsp.controlled.listener import FrequencyListener
from rhophi.dsp.controlled.receiver import Harmonic

_POTENTIAL, _CURRENT = 0, 1
_OHM_PER_MV_PER_A = 1e-3
_CLOCK_SHARE = 2e-5  # of V/I: the true frequency is not quite the listed one
_HUM_SHARE = 0.002  # up to 2 mrad
_DRIFT_STRICTNESS = 0.3  # polarization is read to milliradians, finer than a sounding
_MEASURED = ("mutual_re_ohm", "mutual_im_ohm", "mutual_std_ohm", "current_a", "coherence")


class WireEstimator(ControlledEstimator):
    """With no E and H there are no readings; the tables `carriers` and `schedule` are as for any source."""

    def __init__(self, site: Site, calibration: Calibration, sample_rate_hz: float) -> None:
        super().__init__(site, site.carriers, calibration, sample_rate_hz)
        self._end_index: int | None = None
        self._has_gap = False

    def feed(self, block: Block) -> None:
        self._has_gap |= self._end_index not in (None, block.start_index)
        self._end_index = block.end_index
        super().feed(block)

    def results(self) -> Results:
        rows = [row for listener in self._receiver.listeners for row in self._rows(listener)]
        rows.sort(key=lambda row: float(row["frequency_hz"] or 0))
        return Results([], {MUTUAL_TABLE: rows} | super().results().tables)

    def _rows(self, listener: FrequencyListener) -> list[Row]:
        heard = self._receiver.lines(listener)
        if not heard:
            flags = {Flag.NO_SIGNAL, Flag.SETTLING}  # its turn may yet come
            flags |= {Flag.LOST_LOCK} if listener.history().transmissions else set()
            flags |= {Flag.DEAD_CHANNEL} if listener.window_count and listener.always_dead.any() else set()
            carrier = listener.tuning.carrier
            return [self._row(carrier.frequency_hz, label_of(carrier), {}, flags)]
        # A second source is here a change in V/I: an electrode or a gain was disturbed.
        flags = {Flag.UNSTABLE} if len(heard) > 1 else set()
        return [self._line_row(line, flags) for line in max(heard, key=lambda lines: lines[0].window_count)]

    def _line_row(self, line: Harmonic, flags: set[Flag]) -> Row:
        identity = (line.frequency_hz, label_of(line.carrier, line.harmonic))
        raised = {
            Flag.CLIPPED: line.clipped.any(),
            Flag.DEAD_CHANNEL: line.dead.any(),
            Flag.INTERFERENCE: (line.hum_power > (_HUM_SHARE * np.abs(line.replicas[0])) ** 2).any(),
            Flag.SETTLING: line.batch_count < SETTLED_BATCHES,
            Flag.NO_SIGNAL: not (is_heard(line, [_POTENTIAL]) and is_heard(line, [_CURRENT])),
        }
        cells: Row = {"coherence": coherence_of(line.products, *np.eye(2))}
        if not raised[Flag.NO_SIGNAL]:
            replicas = _OHM_PER_MV_PER_A * line.replicas[:, _POTENTIAL] / line.replicas[:, _CURRENT]
            value = complex(replicas[0])
            std = math.hypot(float(jackknife_std(replicas, line.batch_count)), _CLOCK_SHARE * abs(value))
            cells |= {"mutual_re_ohm": value.real, "mutual_im_ohm": value.imag, "mutual_std_ohm": std}
            cells["current_a"] = float(abs(line.replicas[0, _CURRENT]))
            raised[Flag.LOW_COHERENCE] = std > FAINT_SHARE * abs(value)
            raised[Flag.UNSTABLE] = drifts(replicas, _DRIFT_STRICTNESS * abs(value), line.batch_count)
        return self._row(*identity, cells, flags | {flag for flag, is_raised in raised.items() if is_raised})

    def _row(self, frequency_hz: float, label: str, cells: Row, flags: set[Flag]) -> Row:
        flags = flags.union(
            *(self._calibration.flags(name, frequency_hz) for name in self._calibration.names)
        )
        if self._has_gap or self._receiver.has_silent_gap:
            flags.add(Flag.GAP)
        row: Row = {"frequency_hz": frequency_hz, "label": label}
        row |= {name: cells.get(name) for name in _MEASURED}
        row["flags"] = flag_text(flags)
        return row
