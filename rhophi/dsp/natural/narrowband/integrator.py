"""One band: gate, detectors, timer and integrators.

The 1981 instrument took one dipole and one coil. Here each coil has a detector, and all fields are
integrated against both, which gives the tensor. A lone ratio was up to 32 degrees off on a real 2-D site.
"""

import copy

import numpy as np

from rhophi.core.arrays import Booleans, Complexes
from rhophi.core.flags import Flag, flags_where
from rhophi.dsp.common.jackknife import Pieces
from rhophi.dsp.natural.estimator import NaturalTask
from rhophi.dsp.natural.narrowband.detectors import DETECTORS
from rhophi.dsp.natural.narrowband.gate import IntegrityGate
from rhophi.dsp.natural.transfer import BandTransfer, solve_impedance

_FIRST_PIECE_TICKS = 16
_MIN_TICKS = 4 * _FIRST_PIECE_TICKS
_SETTLED_TICKS = 8 * _FIRST_PIECE_TICKS
_SHARED_TICKS = 2.6  # how far the band filter ties neighbouring pieces together
_MIN_LOCKED_SHARE = 0.25


class BandIntegrator:
    """The timer runs only while the gate is open. The reading is made of all completed integrations."""

    def __init__(self, task: NaturalTask, tick_s: float) -> None:
        self._roles = task.roles
        self._detectors = [DETECTORS[task.method]() for _ in task.roles.inputs]
        self._gate = IntegrityGate(self._detectors[0].min_level)
        self._integration_ticks = task.settings.integration_s / tick_s
        self._running = Pieces(_FIRST_PIECE_TICKS)
        self._completed: Pieces | None = None
        self._ticks_with_signal = 0
        self.tick_count = 0

    @property
    def open_ticks(self) -> int:
        return self._running.count

    @property
    def integration_count(self) -> int:
        return int(self.open_ticks / self._integration_ticks)

    def feed(self, amplitudes: Complexes, sound: Booleans) -> None:
        """The rows are E, H and any remote H."""
        e_count, h_count = len(self._roles.electric), len(self._roles.inputs)
        local, heard = amplitudes[: e_count + h_count], amplitudes[-h_count:]
        weights = self._gate.weights(local[:e_count], local[e_count:], heard, sound)
        references = np.array(
            [each.reference(h, weights > 0) for each, h in zip(self._detectors, heard, strict=True)]
        )
        self.tick_count += len(sound)
        self._ticks_with_signal += int(np.count_nonzero(weights))
        is_open = (weights > 0) & references.any(axis=0)
        left, right = (local * weights)[:, is_open], np.concatenate([local, references])[:, is_open].conj()

        counts = ((self.open_ticks + np.arange(left.shape[1] + 1)) / self._integration_ticks).astype(int)
        end = int(np.searchsorted(counts, counts[-1]))
        if end:
            self._integrate(left[:, :end], right[:, :end])
            self._completed = copy.copy(self._running)
        self._integrate(left[:, end:], right[:, end:])

    def restart(self) -> None:
        """After a gap."""
        self._detectors = [type(each)() for each in self._detectors]

    def flags(self) -> set[Flag]:
        return flags_where(
            settling=self._completed is None or self._completed.count < _SETTLED_TICKS,
            lost_lock=self.open_ticks < _MIN_LOCKED_SHARE * (self._ticks_with_signal - _MIN_TICKS),
        )

    def impedance(self) -> BandTransfer | None:
        pieces = self._completed or self._running
        if pieces.count < _MIN_TICKS:
            return None
        totals = pieces.totals().view(complex)
        width, growth = totals.shape[1], (1 - _SHARED_TICKS / pieces.length) ** -0.5
        return solve_impedance(totals[..., width:], totals[0, :, :width], self._roles, growth)

    def _integrate(self, left: Complexes, right: Complexes) -> None:
        while count := min(self._running.room, left.shape[1]):
            self._running.add((left[:, :count] @ right[:, :count].T).view(float), count)
            left, right = left[:, count:], right[:, count:]
