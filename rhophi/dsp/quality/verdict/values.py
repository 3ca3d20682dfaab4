"""The rows of every method, reduced to what the verdict needs of them."""

import math
import re
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from rhophi.core.flags import CAUTIONS, Flag
from rhophi.core.observation import SOUNDING_ELEMENTS
from rhophi.core.report import Report
from rhophi.core.tables.transmitters import VlfEmRow
from rhophi.core.tables.two_sites import TelluricRow
from rhophi.core.tables.wires import MutualRow

# Too few samples can raise any of these, so they are not believed of a value that is still settling.
_NOISY = CAUTIONS | {Flag.NO_SIGNAL, Flag.LOW_COHERENCE}
_EARLY = _NOISY | {Flag.SETTLING, Flag.ILL_CONDITIONED, Flag.UNSTABLE, Flag.INTERFERENCE, Flag.IMPLAUSIBLE}
_HARMONIC = re.compile(r" x\d+$")


class Value(NamedTuple):
    source: str  # the estimator
    label: str
    frequency_hz: float
    element: str
    flags: frozenset[Flag]
    percent: float | None = None  # the error of its resistivity; a tipper has none

    @property
    def key(self) -> tuple[str, str, float, str]:
        return self[:4]

    @property
    def is_settling(self) -> bool:
        return Flag.SETTLING in self.flags

    @property
    def is_harmonic(self) -> bool:
        return bool(_HARMONIC.search(self.label))

    @property
    def faults(self) -> frozenset[Flag]:
        return self.flags - _EARLY if self.is_settling else self.flags

    @property
    def is_spoilt(self) -> bool:
        return not self.faults <= CAUTIONS

    def as_young(self) -> "Value":
        """For a band that has had few periods: if it is merely noisy, it is still settling."""
        is_noisy = self.is_spoilt and self.flags <= _NOISY
        return self._replace(flags=self.flags | {Flag.SETTLING}) if is_noisy else self

    def is_precise(self, percent: float) -> bool:
        """Settled and that precise, whatever its flags."""
        return self.percent is not None and self.percent <= percent and not self.is_settling

    def is_within(self, percent: float) -> bool:
        """Settled, not spoilt, and that precise. It may be cautioned."""
        return self.flags <= CAUTIONS and (self.percent or 0) <= percent

    def is_awaited(self, percent: float) -> bool:
        """Time alone stands between it and that precision. A caution's wider error does not fall."""
        is_rough = self.faults <= {Flag.GAP} and (self.percent or 0) > percent
        return not self.is_spoilt and (self.is_settling or is_rough)


def values_of(report: Report) -> list[Value]:
    """What a station is measured for: its impedances or V/I, and without those its tippers."""
    name = report.estimator
    if wires := report.rows(MutualRow):
        return [
            Value(name, row.label, row.frequency_hz, "", _flags(row.flags), _wire_percent(row))
            for row in wires
        ]
    impedances = [row for row in report.readings if row.element in SOUNDING_ELEMENTS]
    if not impedances and (tilts := report.rows(VlfEmRow)):
        return [Value(name, row.label, row.frequency_hz, "", _flags(row.flags)) for row in tilts]
    return [
        Value(
            name, row.label, row.frequency_hz, row.element, _flags(row.flags), _in(row.rho_a_std, row.rho_a)
        )
        for row in impedances or report.readings
    ]


def telluric_values_of(report: Report) -> list[Value]:
    """The main elements of W, or without it those of T."""
    direct = [row for row in report.rows(TelluricRow) if row.method == "direct"]
    rows = [row for row in direct if row.element in ("wxy", "wyx")]
    return [
        Value("telluric", row.label, row.frequency_hz, row.element, _flags(row.flags), percent)
        for row in rows or [row for row in direct if row.element in ("txx", "tyy")]
        for percent in [_in(row.std and 2 * row.std, row.magnitude)]  # a resistivity goes as the square
    ]


def labels_of(values: Iterable[Value]) -> list[str]:
    return list(dict.fromkeys(each.label for each in values))


@cache
def _flags(text: str) -> frozenset[Flag]:
    return frozenset(flag for flag in Flag if flag in text.split())


def _wire_percent(row: MutualRow) -> float | None:
    return _in(row.mutual_std_ohm, math.hypot(row.mutual_re_ohm or 0, row.mutual_im_ohm or 0))


def _in(std: float | None, size: float | None) -> float | None:
    return 100 * std / size if std is not None and size else None
