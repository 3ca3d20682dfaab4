"""A single-site result for when the remote was dead most of the time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.core.reading import Results
from rhophi.core.stream import Block
from rhophi.dsp.common.estimator import Estimator
from rhophi.dsp.common.raw_faults import STUCK_LENGTH, find_dead
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.verdict import MAX_DEAD_REMOTE


class RemoteFallback:
    """The single site starts when the remote first fails, so a sound remote costs no second estimator.

    A remote that is alive but unrelated is no reason: the local field may be the one that is all noise.
    """

    def __init__(self, build: Callable[[Roles], Estimator], roles: Roles) -> None:
        self._build, self._roles = build, roles
        self._with_remote = build(roles)
        self._alone: Estimator | None = None
        self._recent: Floats = np.empty((len(roles.remotes), 0), np.float32)
        self._sample_count = self._dead_count = 0

    @property
    def revision(self) -> int:
        return self._with_remote.revision

    def feed(self, block: Block) -> None:
        self._with_remote.feed(block)
        dead = self._dead(block)
        self._sample_count += block.length
        self._dead_count += int(np.count_nonzero(dead))
        if self._alone is not None:
            self._alone.feed(block)
        elif dead.any():
            self._alone = self._build(replace(self._roles, remotes=[]))
            self._alone.feed(block.between(block.start_index + int(dead.argmax()), block.end_index))

    def results(self) -> Results:
        # A death shows only after STUCK_LENGTH samples.
        if self._alone is not None and self._dead_count + STUCK_LENGTH > MAX_DEAD_REMOTE * self._sample_count:
            return self._alone.results()
        return self._with_remote.results()

    def _dead(self, block: Block) -> Booleans:
        remote = np.concatenate([self._recent, block.samples[self._roles.remotes]], axis=1)
        self._recent = remote[:, -STUCK_LENGTH:].copy()
        return find_dead(remote)[remote.shape[1] - block.length :]


def with_fallback(build: Callable[[Roles], Estimator], roles: Roles) -> Estimator:
    return RemoteFallback(build, roles) if roles.remotes else build(roles)
