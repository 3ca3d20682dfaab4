"""Cross-spectral sums: the only thing that is kept of a window.

An array of sums has the axes bands x outputs x pieces x entries. A piece is one window, or several added
up. Its entries are a matrix, flattened, and then the number of windows in it. The matrix holds <a b*> for
a in (output, inputs, remotes, u inputs) and b in (output, inputs, remotes), with u = ln(f / band centre).
"""

from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.dsp.natural.channels import Roles


@dataclass(frozen=True)
class SumLayout:
    input_count: int
    has_remote: bool

    @classmethod
    def of(cls, roles: Roles) -> "SumLayout":
        return cls(len(roles.inputs), bool(roles.remotes))

    @property
    def column_count(self) -> int:
        return 1 + self.input_count * (2 if self.has_remote else 1)

    @property
    def entry_count(self) -> int:
        return (self.column_count + self.input_count) * self.column_count + 1

    @property
    def inputs(self) -> slice:
        return slice(1, 1 + self.input_count)

    @property
    def references(self) -> slice:
        return slice(self.column_count - self.input_count, self.column_count)

    @property
    def moments(self) -> slice:
        return slice(self.column_count, None)

    def matrix(self, sums: Complexes) -> Complexes:
        return sums[..., :-1].reshape(
            *sums.shape[:-1], self.column_count + self.input_count, self.column_count
        )


def window_count(sums: Complexes) -> Floats:
    return np.asarray(sums[..., -1].real)


def weighted_total(sums: Complexes, weights: Floats) -> Complexes:
    return np.asarray((weights[..., None, :] @ sums.view(np.float64))[..., 0, :].view(np.complex128))


def add_neighbours(sums: Complexes, count: int) -> Complexes:
    """Every `count` consecutive pieces as one."""
    return np.add.reduceat(sums, np.arange(0, sums.shape[2], count), axis=2)
