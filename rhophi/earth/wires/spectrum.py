"""The customary ways to state a spectrum of V/I, the same for a measurement and a model."""

import cmath
import math
from typing import NamedTuple

from rhophi.core.tables.wires import MutualRow

_REVERSED_FROM_RAD = 2.0


class Mutual(NamedTuple):
    frequency_hz: float
    value_ohm: complex
    std_ohm: float = 0.0  # of each part

    @property
    def relative_std(self) -> float:
        return self.std_ohm / abs(self.value_ohm)


def mutual_of(row: MutualRow) -> Mutual | None:
    if row.mutual_re_ohm is None or row.mutual_im_ohm is None:
        return None
    return Mutual(row.frequency_hz, complex(row.mutual_re_ohm, row.mutual_im_ohm), row.mutual_std_ohm or 0.0)


def with_resistivity(row: MutualRow, reference: Mutual | None, geometric_factor_m: float | None) -> MutualRow:
    """K V/I in ohm m. The frequency effect is O'Connor's eq. 2.7, from the reference to this frequency."""
    row, point = row._replace(geometric_factor_m=geometric_factor_m), mutual_of(row)
    if point is None or geometric_factor_m is None:
        return row
    rho = geometric_factor_m * point.value_ohm
    row = row._replace(
        rho_re=rho.real, rho_im=rho.imag, rho_abs=abs(rho), rho_abs_std=abs(rho) * point.relative_std
    )
    row = row._replace(phase_mrad=1000 * cmath.phase(rho), phase_std_mrad=1000 * point.relative_std)
    if reference is None or not reference.value_ohm.real:
        return row
    relative_std = 0.0 if point == reference else math.hypot(point.relative_std, reference.relative_std)
    fall, normalised = abs(reference.value_ohm / point.value_ohm), point.value_ohm / reference.value_ohm.real
    return row._replace(
        reference_hz=reference.frequency_hz,
        pfe_percent=100 * (fall - 1),
        pfe_std=100 * fall * relative_std,
        normalised_re=normalised.real,
        normalised_im=normalised.imag,
        normalised_std=abs(normalised) * (relative_std or point.relative_std),
    )


def is_reversed(lowest_ohm: complex, geometric_factor_m: float) -> bool:
    """At the bottom of a spectrum the resistivity is near positive, unless a pair of leads is swapped."""
    return abs(cmath.phase(lowest_ohm * geometric_factor_m)) > _REVERSED_FROM_RAD
