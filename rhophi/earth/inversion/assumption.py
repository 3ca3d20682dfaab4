"""What the user holds to be known, and which parameters that leaves free."""

import math
from collections.abc import Mapping

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError

_RHO_RANGE = (1e-2, 1e7)
_THINNEST_M = 1e-2


class Assumption:
    """`fixed` has parameters (`rho1`) and ratios (`rho2/rho1`); `error_share` is the relative error of each.

    Without `layer_count`, there are as many layers as the names speak of.
    """

    def __init__(
        self,
        layer_count: int | None,
        fixed: Mapping[str, float],
        bounds: Mapping[str, tuple[float, float]] | None = None,
        error_share: float = 0.0,
    ) -> None:
        named = {part for name in [*fixed, *(bounds or ())] for part in name.split("/")}
        count = layer_count or max([2, *(n for n in (3, 4, 5) if named & {f"rho{n}", f"h{n - 1}"})])
        self.names = [f"{kind}{layer}" for layer in range(1, count + 1) for kind in ("rho", "h")][:-1]
        self.fixed, self.bounds, self.error_share = dict(fixed), dict(bounds or {}), error_share
        rows: list[Floats] = []
        for name in fixed:
            rows.append(self._row(name))
            if np.linalg.matrix_rank(np.array(rows)) < len(rows):
                raise RhophiError(f"{name} already follows from what else is fixed; leave it out")
        self.free_names = []
        for name in self.names:
            if np.linalg.matrix_rank(np.array([*rows, self._row(name)])) > len(rows):
                rows.append(self._row(name))
                self.free_names.append(name)
        # Logarithms of all parameters are linear in those of the fixed and the free ones.
        inverse = np.rint(np.linalg.inv(np.array(rows)))
        self.by_fixed: Floats = inverse[:, : len(fixed)]
        self.by_free: Floats = inverse[:, len(fixed) :]
        self._base = np.prod(np.array(list(fixed.values()), dtype=float) ** self.by_fixed, axis=1)
        for name in self.bounds:
            if name not in self.names or not self.by_free[self.names.index(name)].any():
                raise RhophiError(f"{name} cannot have bounds; bound one of {', '.join(self.free_names)}")

    def __str__(self) -> str:
        return ", ".join(f"{name} = {value:.5g}" for name, value in self.fixed.items())

    def require_two_free(self) -> None:
        if len(self.names) == 3 and 1 in (self.fixed.get("rho2/rho1"), self.fixed.get("rho1/rho2")):
            raise RhophiError("a contrast of 1 is uniform ground, which has no depth to find; assume another")
        if len(self.free_names) != 2:
            raise RhophiError(
                f"one frequency gives two numbers, so exactly {len(self.names) - 2} of "
                f"{', '.join(self.names)} or their ratios must be assumed, not {len(self.fixed)}; "
                "use --rho1, --contrast or --fix"
            )

    def models(self, free_logs: Floats) -> Floats:
        return np.asarray(self._base * np.exp(free_logs @ self.by_free.T))

    def free_limits(self, thickest_m: float) -> tuple[Floats, Floats]:
        """Logarithms of the range that is searched."""
        limits = []
        for free_name, ties in zip(self.free_names, self.by_free.T, strict=True):
            stated = [
                np.array(self.bounds[name]) / base
                for name, base, tie in zip(self.names, self._base, ties, strict=True)
                if tie and name in self.bounds
            ]
            ranges = stated or [np.array(_RHO_RANGE if free_name[0] == "r" else (_THINNEST_M, thickest_m))]
            low, high = max(each[0] for each in ranges), min(each[1] for each in ranges)
            if low >= high:
                raise RhophiError(f"the bounds leave no room for {free_name}; widen them")
            limits.append((math.log(low), math.log(high)))
        return np.array(limits)[:, 0], np.array(limits)[:, 1]

    def _row(self, name: str) -> Floats:
        parts = name.split("/")
        is_ratio = len(parts) == 2 and parts[0] != parts[1] and parts[0][:1] == parts[1][:1]
        if not set(parts) <= set(self.names) or not (len(parts) == 1 or is_ratio):
            raise RhophiError(
                f"{name!r} cannot be fixed; use {', '.join(self.names)}, or a ratio such as rho2/rho1"
            )
        row = np.zeros(len(self.names))
        row[[self.names.index(part) for part in parts]] = [1, -1][: len(parts)]
        return row
