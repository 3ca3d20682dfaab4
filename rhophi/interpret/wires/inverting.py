"""`rhophi invert --wires`: each spectrum's Cole-Cole earth, or its polarization and coupling apart."""

import cmath
import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rhophi.cli.options import Format
from rhophi.cli.options.ground import parse_pairs, parse_positive, parse_range
from rhophi.cli.terminal.printing import print_rows
from rhophi.core.errors import RhophiError
from rhophi.core.reading import Row
from rhophi.earth.wires.coupling import Coupling
from rhophi.earth.wires.fit import RANGES, ColeColeFit, Spectrum, fit_spectrum
from rhophi.earth.wires.ground import PolarizableLayer
from rhophi.formats.wire_spectra import Point
from rhophi.interpret.wires.loading import Measured
from rhophi.interpret.wires.modelling import parse_layer, require_array

_ASSUMED_STD, _ASSUMED_PHASE_STD_RAD = 0.005, 0.002
_MIN_FREQUENCIES = 4

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Settings:
    fixed: Mapping[str, float] = field(default_factory=dict)
    cover: Sequence[PolarizableLayer] = ()
    band_hz: tuple[float, float] = (0.0, math.inf)
    least_std: float | None = None
    least_phase_std_rad: float | None = None


@dataclass(frozen=True)
class Fitted:
    measured: Measured
    used: list[Point]
    spectrum: Spectrum | None = None
    fit: ColeColeFit | None = None
    flags: str = ""


def parse_settings(
    fix: Sequence[str] | None,
    thaw: str | None,
    band: str | None,
    rho_error_percent: float | None,
    phase_error_deg: float | None,
) -> Settings:
    fixed = {}
    for name, text in parse_pairs(fix or (), "--fix c=0.5"):
        if name not in RANGES:
            raise RhophiError(f"with --wires, --fix takes {', '.join(RANGES)}, not {name!r}")
        fixed[name], (low, high) = parse_positive(text, name), RANGES[name]
        if not low <= fixed[name] <= high:
            raise RhophiError(f"{name} must be from {low:g} to {high:g}, not {text}")
    cover = [parse_layer(thaw, "--thaw")] if thaw else []
    if cover and cover[0].thickness_m is None:
        raise RhophiError(f"--thaw needs a resistivity and a thickness, as in 500:5, not {thaw!r}")
    return Settings(
        fixed,
        cover,
        parse_range(band, "--band") if band else (0.0, math.inf),
        rho_error_percent and rho_error_percent / 100,
        phase_error_deg and math.radians(phase_error_deg),
    )


def fitted(measured: Measured, settings: Settings) -> Fitted:
    low_hz, high_hz = settings.band_hz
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
    spectrum = Spectrum(
        np.array([each.frequency_hz for each in used]),
        np.array([each.value / (factor_m if each.is_resistivity else 1) for each in used]),
        np.array([_believed(each.amplitude_std, settings.least_std, _ASSUMED_STD) for each in used]),
        np.array(
            [
                _believed(each.phase_std_rad, settings.least_phase_std_rad, _ASSUMED_PHASE_STD_RAD)
                for each in used
            ]
        ),
    )
    fit = fit_spectrum(spectrum, Coupling(array), factor_m, settings.fixed, settings.cover)
    raised = {
        "poor_fit": fit.is_poor,
        "no_polarization": fit.is_unpolarized,
        f"unresolved={','.join(fit.unresolved)}": bool(fit.unresolved),
        "assumed_errors": any(
            not (each.amplitude_std or settings.least_std)
            or not (each.phase_std_rad or settings.least_phase_std_rad)
            for each in used
        ),
    }
    if fit.is_poor:
        _log.warning(
            "%s: no uniform Cole-Cole earth fits (rms %.1f), so the errors understate the doubt; "
            "see --details, and try a lower --band or a known top layer with --thaw",
            *(measured.station, fit.rms),
        )
    return Fitted(measured, used, spectrum, fit, " ".join(name for name, is_so in raised.items() if is_so))


def _believed(stated: float | None, least: float | None, assumed: float) -> float:
    return max(stated or 0.0, least or 0.0) or assumed


def print_fits(
    spectra: Sequence[Measured], settings: Settings, output_format: Format, *, details: bool
) -> None:
    fits = [fitted(each, settings) for each in spectra]
    if not any(each.fit for each in fits):
        raise RhophiError(
            f"a fit needs unflagged values at {_MIN_FREQUENCIES} or more frequencies; widen --band, "
            "cure what is flagged, or measure more"
        )
    rows = (
        [row for each in fits for row in _frequency_rows(each)] if details else list(map(_summary_row, fits))
    )
    if output_format == Format.TABLE and not details:
        rows = list(map(_for_the_eye, rows))
    print_rows(list(rows[0]), rows, output_format)


def _summary_row(result: Fitted) -> Row:
    fit, row = result.fit, _identity(result)
    for name in RANGES:
        row |= {
            name: fit.values.get(name) if fit else None,
            _std_name(name): fit.stds.get(name) if fit else None,
        }
    return row | {"rms": fit.rms if fit else None, "frequencies": len(result.used), "flags": result.flags}


def _identity(result: Fitted) -> Row:
    return {"station": result.measured.station, "visit": result.measured.visit}


def _std_name(name: str) -> str:
    return f"{name.removesuffix('_s')}_std"


def _for_the_eye(row: Row) -> Row:
    shown = {name: cell for name, cell in row.items() if not name.endswith("_std")}
    for name in RANGES:
        value, std = row[name], row[_std_name(name)]
        if isinstance(value, float) and isinstance(std, float):
            decimals = max(-math.floor(math.log10(std / 3)), 0) if std else 0
            shown[name] = f"{value:.{decimals}f} ± {std:.{decimals}f}" if std else f"{value:g} (assumed)"
    return shown | {"rms": round(rms, 2) if isinstance(rms := row["rms"], float) else None}


def _frequency_rows(result: Fitted) -> list[Row]:
    """Dividing a measurement by the model's ratio of total to galvanic response leaves the polarization."""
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
        row |= {
            "polarization_mrad": 1000 * cmath.phase(rho / coupling),
            "decoupled_rho_abs": abs(rho / coupling),
        }
        rows.append(row | {"flags": result.flags})
    return rows
