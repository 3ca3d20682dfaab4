"""The estimator of each natural-source method, with a single-site result in case the remote fails."""

from dataclasses import replace

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.reading import Results
from rhophi.core.site.natural import Method, NaturalSettings
from rhophi.core.stream import Block
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.estimator import Estimator
from rhophi.dsp.common.raw_faults import STUCK_LENGTH, find_dead
from rhophi.dsp.natural.channels import assign_roles, impedance_roles
from rhophi.dsp.natural.estimator import NaturalTask
from rhophi.dsp.natural.fourier.estimator import FourierEstimator
from rhophi.dsp.natural.mem.estimator import MemEstimator
from rhophi.dsp.natural.narrowband.estimator import ReceiverEstimator
from rhophi.dsp.natural.verdict import MAX_DEAD_REMOTE


class RemoteFallback:
    """A single-site estimator starts when the remote first fails, and takes over if it is mostly dead.

    A live remote that is unrelated to H causes no change, since the local field may be the noisy one.
    """

    def __init__(self, task: NaturalTask) -> None:
        self._task, self._with_remote = task, _estimator_for(task)
        self._alone: Estimator | None = None
        self._recent: Floats = np.empty((len(task.roles.remotes), 0), np.float32)
        self._sample_count = self._dead_count = 0

    @property
    def revision(self) -> int:
        return self._with_remote.revision

    def feed(self, block: Block) -> None:
        self._with_remote.feed(block)
        remote = np.concatenate([self._recent, block.samples[self._task.roles.remotes]], axis=1)
        dead = find_dead(remote)[self._recent.shape[1] :]
        self._recent = remote[:, -STUCK_LENGTH:].copy()
        self._sample_count += block.length
        self._dead_count += int(np.count_nonzero(dead))
        if self._alone is not None:
            self._alone.feed(block)
        elif dead.any():
            self._alone = _estimator_for(replace(self._task, roles=replace(self._task.roles, remotes=[])))
            self._alone.feed(block.between(block.start_index + int(dead.argmax()), block.end_index))

    def results(self) -> Results:
        # The first STUCK_LENGTH samples of a failure are not counted as dead.
        if self._alone is not None and self._dead_count + STUCK_LENGTH > MAX_DEAD_REMOTE * self._sample_count:
            return self._alone.results()
        return self._with_remote.results()


def build_natural(
    method: Method, settings: NaturalSettings, calibration: Calibration, rate_hz: float
) -> Estimator:
    roles = assign_roles(calibration) if method == "fourier" else impedance_roles(calibration, method)
    task = NaturalTask(method, settings, calibration, rate_hz, roles)
    return RemoteFallback(task) if roles.remotes else _estimator_for(task)


def _estimator_for(task: NaturalTask) -> Estimator:
    if task.method == "fourier":
        return FourierEstimator(task)
    return MemEstimator(task) if task.method == "mem" else ReceiverEstimator(task)
