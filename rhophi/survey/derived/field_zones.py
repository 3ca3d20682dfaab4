"""What the source's geometry adds to a controlled-source report: the table `half_space`, and zone flags."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from rhophi.core.flags import Flag
from rhophi.core.report import Report, flagged_row
from rhophi.core.site import Site
from rhophi.core.site.channels import SCALAR_CHANNELS, direction_deg
from rhophi.core.site.controlled import Point, Wire, distance_m
from rhophi.core.tables.transmitters import HalfSpaceRow, PolarizationRow
from rhophi.dsp.controlled.impedance import MINOR_SHARE
from rhophi.earth.source_correction import (
    HalfSpace,
    SourceGeometry,
    coil_share,
    fitting_half_spaces,
    h_azimuth_deg,
)
from rhophi.survey.derived.swapped_coils import with_swapped_coil_cautions

_ZONE_FLAGS: dict[object, tuple[Flag, ...]] = {
    "near": (Flag.NEAR_FIELD,),
    "transition": (Flag.TRANSITION_FIELD,),
    "far": (),
    None: (Flag.NO_GEOMETRY,),
}
_MAX_H_MISFIT_DEG = 30.0
_WIRE_MARGIN_DEG = 10.0  # by which the best wire must beat the next
_INTERPOLATION_SHARE = 2e-4
_MAX_ERROR_GAIN = 5.0
_MAX_FAR_FIELD_CORRECTION = 1.5  # a larger one means that the sensors lie in a null of the source

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Apparent:
    """An apparent resistivity that is to be corrected."""

    row: HalfSpaceRow
    rho_a_std: float | None
    azimuths_deg: tuple[float, float] | None = None
    h_azimuth_deg: float | None = None


def with_field_zones(report: Report, site: Site) -> Report:
    if report.estimator != "controlled" or site.controlled_source is None:
        return report
    receiver = site.controlled_source.receivers_m.get(report.station)
    if receiver is None:
        _warn_unplaced(report.station)
    wires = site.controlled_source.wires_m
    rows = [_corrected(each, wires, receiver) for each in _apparent_values(report, site)]
    # A tensor is as near as the nearest of its sources.
    warnings: dict[str, set[Flag]] = {}
    for row in (row for row in rows if row.rho_a is not None):
        warnings.setdefault(row.label, set()).update(_ZONE_FLAGS[row.zone])
        # The plain ratio of a pair in a null is as doubtful as its correction.
        if row.element != "major" and Flag.ILL_CONDITIONED in row.flags:
            warnings[row.label].add(Flag.ILL_CONDITIONED)
    readings = [flagged_row(each, warnings.get(each.label, ())) for each in report.readings]
    ellipses = [
        flagged_row(ellipse, () if ellipse.rho_major is None else _ZONE_FLAGS[own.zone])
        for ellipse, own in zip(report.rows(PolarizationRow), rows, strict=False)
    ]
    report = report.with_rows(readings).with_rows(ellipses)
    report = replace(report, typed_rows={**report.typed_rows, HalfSpaceRow: rows})
    return with_swapped_coil_cautions(report, site)


@lru_cache(maxsize=1)
def _warn_unplaced(station: str) -> None:
    logger.warning(
        "station %s has no field zone or correction; add it to receivers_m in [controlled_source]", station
    )


def _apparent_values(report: Report, site: Site) -> Iterator[_Apparent]:
    for each in report.rows(PolarizationRow):
        row = HalfSpaceRow(
            each.frequency_hz, each.label, each.source, "major", rho_a=each.rho_major, flags=each.flags
        )
        yield _Apparent(row, each.rho_major_std, h_azimuth_deg=each.h_azimuth_deg)
    for reading in report.readings:
        for element, pair in SCALAR_CHANNELS.items():
            if reading.method == "scalar" and reading.element == element and element.startswith("z"):
                dipole_deg, coil_deg = (direction_deg(name, site.channels[name].azimuth_deg) for name in pair)
                row = HalfSpaceRow(reading.frequency_hz, reading.label, 1, element, flags=reading.flags)
                yield _Apparent(row._replace(rho_a=reading.rho_a), reading.rho_a_std, (dipole_deg, coil_deg))


def _corrected(apparent: _Apparent, wires: list[Wire], receiver: Point | None) -> HalfSpaceRow:
    row, rho_a = apparent.row, apparent.row.rho_a
    if rho_a is None or apparent.rho_a_std is None:
        return row
    if receiver is None:
        return flagged_row(row, [Flag.NO_GEOMETRY])
    layouts = [SourceGeometry(wire, receiver, apparent.azimuths_deg) for wire in wires]
    fits = [fitting_half_spaces(layout, row.frequency_hz, rho_a) for layout in layouts]
    misfits_deg = [_h_misfit_deg(apparent, *pair) for pair in zip(layouts, fits, strict=True)]
    limit_deg = min(_MAX_H_MISFIT_DEG, min(misfits_deg) + _WIRE_MARGIN_DEG)
    matches = [n for n, misfit_deg in enumerate(misfits_deg) if misfit_deg <= limit_deg]
    if len(matches) != 1:
        return flagged_row(row, [Flag.NO_GEOMETRY])
    (n,) = matches
    fit = fits[n][-1]  # of several, the one nearest the source, since its zone warns most
    row = row._replace(wire=n + 1, distance_m=distance_m(wires[n], receiver))
    row = row._replace(skin_depths=fit.skin_depths, zone=fit.zone)
    correction = max(rho_a / fit.rho_ohm_m, fit.rho_ohm_m / rho_a)
    is_in_null = fit.zone == "far" and correction > _MAX_FAR_FIELD_CORRECTION
    is_in_null |= coil_share(layouts[n], fit.skin_depths) < MINOR_SHARE
    if len(fits[n]) > 1 or fit.error_gain > _MAX_ERROR_GAIN or is_in_null:
        return flagged_row(row, [Flag.ILL_CONDITIONED])
    std = fit.rho_ohm_m * fit.error_gain * math.hypot(apparent.rho_a_std / rho_a, _INTERPOLATION_SHARE)
    return row._replace(rho_half_space=fit.rho_ohm_m, rho_half_space_std=std)


def _h_misfit_deg(apparent: _Apparent, layout: SourceGeometry, fits: list[HalfSpace]) -> float:
    """The earth hardly turns H, so its direction tells which wire is on, and exposes a mistyped position."""
    if not fits:
        return math.inf
    if apparent.h_azimuth_deg is None:
        return 0.0
    return abs((h_azimuth_deg(layout, fits[-1].skin_depths) - apparent.h_azimuth_deg + 90) % 180 - 90)
