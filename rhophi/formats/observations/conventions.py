"""From a file's own terms into ours: ohm, the error of the real part, and exp(+iωt)."""

import cmath
import logging
import math
import re
from collections.abc import Sequence
from statistics import median

from rhophi.core.formatting import some_of
from rhophi.core.observation import SOUNDING_ELEMENTS, Observation
from rhophi.formats.observations.axes import check_azimuths
from rhophi.formats.observations.missing import without_dummies

_MINUS_IWT = re.compile(
    r"(?:exp|e\^)\s*[({]?\s*-\s*[ij]\s*\*?\s*(?:\\*omega|w|ω)|sign_?convention\s*[=:]\s*\"?-", re.IGNORECASE
)
_FREQUENCY_RANGE_HZ = (1e-9, 1e10)
# The two usual units of impedance differ by 6.3e5 in resistivity, and sea water has 0.25 ohm m.
_LEAST_RHO, MOST_RHO = 0.05, 2e5

_log = logging.getLogger(__name__)


def with_variance(blank: Observation, value: complex, variance: float, ohm_per_unit: float) -> Observation:
    """Files give the variance of the complex value, so std = √(variance / 2). NaN is not known."""
    if not cmath.isfinite(value) or (value == 0 and variance == 0):
        return blank
    unit = 1.0 if blank.is_tipper else ohm_per_unit
    std = math.sqrt(variance / 2) * unit if 0 < variance < math.inf else None
    return blank.with_value(complex(value) * unit, std)


def states_minus_iwt(text: str) -> bool:
    return _MINUS_IWT.search(text) is not None


def in_our_terms(observations: Sequence[Observation], origin: str, is_minus_iwt: bool) -> list[Observation]:
    """The last step of every reader. A frequency of NaN is one that the file should state and does not."""
    check_azimuths({each.azimuth_deg for each in observations}, origin)
    low_hz, high_hz = _FREQUENCY_RANGE_HZ
    kept = [
        each for each in observations if each.frequency_hz is None or low_hz <= each.frequency_hz <= high_hz
    ]
    if left_out := len(observations) - len(kept):
        _log.warning("%s: %d readings have no frequency, and are left out", origin, left_out)
    kept = [each if each.is_tipper else without_dummies(each) for each in kept]
    curves = [each for each in kept if each.element in SOUNDING_ELEMENTS and each.rho_a]
    phases_deg = [each.phase_deg % 180 for each in curves if each.phase_deg is not None]
    if is_minus_iwt and _mostly_within(phases_deg, 10, 80):
        _log.warning("%s states exp(-iwt), but has the phases of exp(+iwt), so they stay as they are", origin)
    elif is_minus_iwt:
        _log.info("%s is for exp(-iwt); its phases and imaginary parts change sign", origin)
        kept = list(map(_conjugate, kept))
    elif _mostly_within(phases_deg, 100, 170):
        _log.warning(
            "%s has the phases of the time convention exp(-iwt), and does not say so; if it follows that, "
            "add the comment exp(-iwt) to it",
            origin,
        )
    if curves and (usual := median(each.rho_a or 0 for each in curves)) < _LEAST_RHO:
        _log.warning(
            "%s gives about %.2g ohm m at %s, far below sea water; check the unit of its values",
            *(origin, usual, some_of(each.station for each in curves)),
        )
    return kept


def _mostly_within(phases_deg: Sequence[float], low: float, high: float) -> bool:
    """Noise, a near source and 3-D ground put some phases in the wrong quadrant, but not three in four."""
    return 4 * sum(low < each < high for each in phases_deg) > 3 * len(phases_deg)


def _conjugate(each: Observation) -> Observation:
    return each._replace(phase_deg=each.phase_deg and -each.phase_deg, im=each.im and -each.im)
