"""The numbers that programs write for a value that they do not have."""

import logging
import math
import re
from collections.abc import Sequence

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.formatting import some_of
from rhophi.core.observation import Observation

_HUGE = 1e30  # EDI and Geosoft write 1e32
_NINES = re.compile(r"-?9{3,}(\.(9+|25))?")
_DECLARED = re.compile(
    r"\b(?:null|dummy|no[ _]?data|missing|blank)(?:[ _](?:values?|data|code))*\s*(?:[=:]|is)\s*"
    r"([+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?)\W*$",
    re.IGNORECASE,
)

_log = logging.getLogger(__name__)


class MissingCodes:
    """Those of one file: the ones that it declares, huge numbers, and runs of nines."""

    def __init__(self, origin: str, declared: Sequence[float] = ()) -> None:
        self._origin, self._declared = origin, list(declared)
        self._met: list[float] = []

    def removed(self, values: Floats, scale: float = 1.0, limit: float = math.inf) -> Floats:
        """With NaN for each code. `values` are the written ones times `scale`, and cannot exceed `limit`."""
        with np.errstate(over="ignore"):
            written = values / abs(scale)
        is_code = np.abs(written) >= _HUGE
        for code in self._declared:
            is_code |= np.isclose(written, code, rtol=1e-9, atol=0)
        # Only a whole number made of nines has a power of ten just above it.
        with np.errstate(invalid="ignore"):
            decades = np.log10(np.floor(np.abs(written)) + 1)
            is_nines = (decades >= 3) & (np.abs(decades - decades.round()) < 1e-12) & ~is_code
        for row in np.flatnonzero(is_nines):
            is_nines[row] = _NINES.fullmatch(f"{written[row]:.12g}") is not None
        others = written[~is_nines & ~is_code & np.isfinite(written)]
        for code in np.unique(written[is_nines]).tolist():
            if abs(code * scale) > limit or _stands_apart(code, others):
                is_code |= written == code
                self._met += [code] * int((written == code).sum())
        return np.where(is_code, np.nan, values)

    def report(self) -> None:
        if self._met:
            codes = some_of(f"{code:.12g}" for code in self._met)
            _log.warning("%s: %s means no value, in %d places", self._origin, codes, len(self._met))


def declared_codes(notes: Sequence[str]) -> list[float]:
    """From comments such as "dummy value: -1"."""
    return [float(found[1]) for note in notes if (found := _DECLARED.search(note))]


def _stands_apart(code: float, others: Floats) -> bool:
    """A line may really pass -999 m, and ground may have 9999 ohm m; then other values come near."""
    if code < 0:
        return not (others < code / 3).any()
    return code >= 9999 and len(others) > 0 and not (others > code / 10).any()


def without_dummies(each: Observation) -> Observation:
    """Loggers write 0, -9999 or 1e32 for what they did not measure."""
    if each.rho_a is not None and not 0 < each.rho_a < _HUGE:
        each = each._replace(rho_a=None, rho_a_std=None)
    if each.phase_deg is not None and abs(each.phase_deg) > 360:
        each = each._replace(phase_deg=None, phase_std=None)
    if each.rho_a_std is not None and not 0 < each.rho_a_std < _HUGE:
        each = each._replace(rho_a_std=None)
    if each.phase_std is not None and not 0 < each.phase_std < _HUGE:
        each = each._replace(phase_std=None)
    return each
