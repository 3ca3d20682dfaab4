"""Each spectrum's Cole-Cole earth, or its polarization and coupling apart."""

import cmath
import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.reading import Row
from rhophi.core.site.wires import Array
from rhophi.earth.wires.coupling import Coupling
from rhophi.earth.wires.fit import RANGES, ColeColeFit, Spectrum, fit_spectrum
from rhophi.earth.wires.ground import PolarizableLayer
from rhophi.formats.wire_spectra import Point
from rhophi.interpret.inversion_input import InversionInput
from rhophi.interpret.quantities import Positive
from rhophi.interpret.wires.response import require_array
from rhophi.interpret.wires.spectra import Measured, load_spectra

_ASSUMED_STDS = (0.005, 0.002)  # of amplitude (relative) and phase (rad), where none is stated
_MIN_FREQUENCIES = 4

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Fitted:
    measured: Measured
    used: list[Point]
    spectrum: Spectrum | None = None
    fit: ColeColeFit | None = None
    flags: str = ""


def fit_rows(
    inputs: InversionInput,
    array: Array | None,
    cover: PolarizableLayer | None,
    lag_positive: bool = False,
    fixed: Mapping[str, Positive] | None = None,
    details: bool = False,
) -> list[Row]:
    """A row for each spectrum, or with `details` for each of its frequencies."""
    if inputs.low_pass_m:
        raise RhophiError("--low-pass has no effect with --wires; leave it out")
    for name, value in (fixed or {}).items():
        if name not in RANGES:
            raise RhophiError(f"with --wires, --fix takes {', '.join(RANGES)}, not {name!r}")
        low, high = RANGES[name]
        if not low <= value <= high:
            raise RhophiError(f"{name} must be from {low:g} to {high:g}, not {value:g}")
    fits = [fitted(each, inputs, fixed, cover) for each in load_spectra(inputs.source, array, lag_positive)]
    if not any(each.fit for each in fits):
        raise RhophiError(
            f"a fit needs unflagged values at {_MIN_FREQUENCIES} or more frequencies; widen --band, "
            "cure what is flagged, or measure more"
        )
    return (
        [row for each in fits for row in _frequency_rows(each)] if details else list(map(_summary_row, fits))
    )


def fitted(
    measured: Measured,
    inputs: InversionInput,
    fixed: Mapping[str, float] | None = None,
    cover: PolarizableLayer | None = None,
) -> Fitted:
    low_hz, high_hz = inputs.band_hz or (0.0, math.inf)
    in_band = [each for each in measured.points if low_hz <= each.frequency_hz <= high_hz]
    used = [each for each in in_band if each.is_trusted]
    if len(used) < len(in_band):
        flags = dict.fromkeys(flag for each in in_band if not each.is_trusted for flag in each.flags.split())
        _log.warning(
            "%s: %d of %d values are left out, flagged %s",
            *(measured.station, len(in_band) - len(used), len(in_band), ", ".join(flags)),
        )
    if len({each.frequency_hz for each in used}) < _MIN_FREQUENCIES:
        return Fitted(measured, used, flags="too_few_frequencies")
    array = require_array(measured.array)
    if (factor_m := array.geometric_factor_m) is None:
        raise RhophiError("in this layout M and N lie on one equipotential, so it gives no resistivity")
    least = (inputs.rho_error_percent or 0) / 100, math.radians(inputs.phase_error_deg or 0)
    stds = np.maximum([(each.amplitude_std or 0, each.phase_std_rad or 0) for each in used], least)
    spectrum = Spectrum(
        np.array([each.frequency_hz for each in used]),
        np.array([each.value / (factor_m if each.is_resistivity else 1) for each in used]),
        *np.where(stds, stds, _ASSUMED_STDS).T,
    )
    fit = fit_spectrum(spectrum, Coupling(array), factor_m, fixed or {}, [cover] if cover else [])
    raised = {
        "poor_fit": fit.is_poor,
        "no_polarization": fit.is_unpolarized,
        f"unresolved={','.join(fit.unresolved)}": bool(fit.unresolved),
        "assumed_errors": not stds.all(),
    }
    if fit.is_poor:
        _log.warning(
            "%s: no uniform Cole-Cole earth fits (rms %.1f), so the errors understate the doubt; "
            "see --details, and try a lower --band or a known top layer with --thaw",
            *(measured.station, fit.rms),
        )
    return Fitted(measured, used, spectrum, fit, " ".join(name for name, is_so in raised.items() if is_so))


def _summary_row(result: Fitted) -> Row:
    fit, row = result.fit, _identity(result)
    for name in RANGES:
        row[name] = fit.values.get(name) if fit else None
        row[f"{name.removesuffix('_s')}_std"] = fit.stds.get(name) if fit else None
    return row | {"rms": fit.rms if fit else None, "frequencies": len(result.used), "flags": result.flags}


def _identity(result: Fitted) -> Row:
    return {"station": result.measured.station, "visit": result.measured.visit}


def _frequency_rows(result: Fitted) -> list[Row]:
    """The polarization alone is the measurement over the model's ratio of total to galvanic response."""
    spectrum, fit, factor_m = result.spectrum, result.fit, result.measured.geometric_factor_m
    if spectrum is None or fit is None or factor_m is None:
        return []
    rows: list[Row] = []
    for n, frequency_hz in enumerate(spectrum.frequency_hz.tolist()):
        rho, predicted = (complex(factor_m * each[n]) for each in (spectrum.value_ohm, fit.predicted_ohm))
        coupling = complex(fit.predicted_ohm[n] / fit.galvanic_ohm[n])
        row = _identity(result) | {"frequency_hz": frequency_hz}
        row |= {"rho_abs": abs(rho), "phase_mrad": 1000 * cmath.phase(rho)}
        row |= {"fitted_rho_abs": abs(predicted), "fitted_phase_mrad": 1000 * cmath.phase(predicted)}
        row |= {"coupling_mrad": 1000 * cmath.phase(coupling)}
        alone = rho / coupling
        row |= {"polarization_mrad": 1000 * cmath.phase(alone), "decoupled_rho_abs": abs(alone)}
        rows.append(row | {"flags": result.flags})
    return rows
