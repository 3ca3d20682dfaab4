"""The estimator for grounded wires: the potential over the current, at every harmonic of the schedule."""

import math

import numpy as np

from rhophi.core.flags import Flag, flag_text, flags_where
from rhophi.core.reading import Results
from rhophi.core.tables.wires import MutualRow
from rhophi.dsp.common.jackknife import SETTLED_BATCHES, drifts, jackknife_std
from rhophi.dsp.common.matrices import coherence_of
from rhophi.dsp.controlled.estimator import ControlledEstimator
from rhophi.dsp.controlled.harmonic import Harmonic
from rhophi.dsp.controlled.impedance import FAINT_SHARE, is_heard, label_of
from rhophi.dsp.controlled.listener import FrequencyListener
from rhophi.dsp.controlled.steadiness import has_changing_gain
from rhophi.dsp.quality.misfit import block_scatter
from rhophi.dsp.quality.potential_wire import swapped_wire_problems

_POTENTIAL, _CURRENT = 0, 1
_OHM_PER_MV_PER_A = 1e-3
_CLOCK_SHARE = 2e-5  # of V/I: the true frequency is not quite the listed one
_HUM_SHARE = 0.002  # up to 2 mrad
_DRIFT_STRICTNESS = 0.3  # polarization is read to milliradians, finer than a sounding


class WireEstimator(ControlledEstimator):
    """With no E and H there are no readings; the tables `carriers` and `schedule` are as for any source."""

    def results(self) -> Results:
        scatters: list[float] = []
        rows = [row for listener in self._receiver.listeners for row in self._rows(listener, scatters)]
        rows.sort(key=lambda row: row.frequency_hz)
        shared = super().results()
        tables = {MutualRow: rows, **shared.tables}
        wires = self._site.wires  # with this station's layout alone
        array = wires and wires.array_at(next(iter(wires.stations), ""))
        problems = tuple(swapped_wire_problems(rows, array, self._calibration)) if array else ()
        return Results(
            [],
            tables,
            problems + self._disturbances(scatters),
            channels_behind={MutualRow: lambda _: self._calibration.names},
        )

    def _rows(self, listener: FrequencyListener, scatters: list[float]) -> list[MutualRow]:
        """An unstable fundamental adds its scatter to the list."""
        heard = self._receiver.lines(listener)
        if not heard:
            flags = {Flag.NO_SIGNAL, Flag.SETTLING}  # its turn may yet come
            flags |= {Flag.LOST_LOCK} if listener.history().transmissions else set()
            flags |= {Flag.DEAD_CHANNEL} if listener.window_count and listener.always_dead.any() else set()
            carrier = listener.tuning.carrier
            return [self._flagged(MutualRow(carrier.frequency_hz, label_of(carrier)), flags)]
        # A second source is here a change in V/I: an electrode or a gain was disturbed.
        flags = flags_where(unstable=len(heard) > 1 or listener.history().has_stray_state)
        fundamental, *others = max(heard, key=lambda lines: lines[0].window_count)
        first = self._line_row(fundamental, flags)
        # A change shows first on the fundamental, but it reaches every harmonic.
        flags |= flags_where(unstable=Flag.UNSTABLE in first.flags)
        if first.flags == Flag.UNSTABLE and first.mutual_std_ohm:
            value = complex(first.mutual_re_ohm or 0, first.mutual_im_ohm or 0)
            scatters.append(block_scatter(first.mutual_std_ohm, value, fundamental.batch_count))
        return [first, *(self._line_row(line, flags) for line in others)]

    def _line_row(self, line: Harmonic, flags: set[Flag]) -> MutualRow:
        raised = {
            Flag.CLIPPED: line.clipped.any(),
            Flag.DEAD_CHANNEL: line.dead.any(),
            Flag.INTERFERENCE: (line.hum_power > (_HUM_SHARE * np.abs(line.replicas[0])) ** 2).any(),
            Flag.SETTLING: line.batch_count < SETTLED_BATCHES,
            Flag.NO_SIGNAL: not (is_heard(line, [_POTENTIAL]) and is_heard(line, [_CURRENT])),
        }
        row = MutualRow(line.frequency_hz, label_of(line.carrier, line.harmonic))
        row = row._replace(coherence=coherence_of(line.products, *np.eye(2)))
        if not raised[Flag.NO_SIGNAL]:
            replicas = _OHM_PER_MV_PER_A * line.replicas[:, _POTENTIAL] / line.replicas[:, _CURRENT]
            value = complex(replicas[0])
            std = math.hypot(float(jackknife_std(replicas, line.batch_count)), _CLOCK_SHARE * abs(value))
            row = row._replace(mutual_re_ohm=value.real, mutual_im_ohm=value.imag, mutual_std_ohm=std)
            row = row._replace(current_a=float(abs(line.replicas[0, _CURRENT])))
            raised[Flag.LOW_COHERENCE] = std > FAINT_SHARE * abs(value)
            raised[Flag.UNSTABLE] = drifts(replicas, _DRIFT_STRICTNESS * abs(value), line.batch_count)
            raised[Flag.UNSTABLE] |= has_changing_gain(line, *np.eye(2))
        return self._flagged(row, flags | {flag for flag, is_raised in raised.items() if is_raised})

    def _flagged(self, row: MutualRow, flags: set[Flag]) -> MutualRow:
        return row._replace(flags=flag_text(flags, [Flag.GAP] * self._receiver.has_silent_gap))
