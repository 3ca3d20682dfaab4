"""What the source's geometry adds to a controlled-source report: the table `half_space`, and zone flags."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from rhophi.core.flags import Flag, flag_text
from rhophi.core.reading import Row
from rhophi.core.site import Site
from rhophi.core.site.channels import SCALAR_CHANNELS, direction_deg
from rhophi.core.site.controlled import Point, Wire, distance_m
from rhophi.dsp.controlled.impedance import MINOR_SHARE
from rhophi.dsp.pipeline import Report
from rhophi.earth.source_correction import (
    HalfSpace,
    SourceGeometry,
    coil_share,
    fitting_half_spaces,
    h_azimuth_deg,
)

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

    identity: Row
    frequency_hz: float
    rho_a: float | None
    rho_a_std: float | None
    flags: str
    azimuths_deg: tuple[float, float] | None = None
    h_azimuth_deg: float | None = None


def with_field_zones(report: Report, site: Site) -> Report:
    if report.estimator != "controlled" or site.controlled_source is None:
        return report
    receiver = site.controlled_source.receivers_m.get(report.station)
    if receiver is None:
        _warn_unplaced(report.station)
    rows = [
        {"time": report.time, "station": report.station}
        | _row(each, site.controlled_source.wires_m, receiver)
        for each in _apparent_values(report, site)
    ]
    # A tensor is as near as the nearest of its sources.
    warnings: dict[object, set[str]] = {}
    for row in (row for row in rows if row["rho_a"] is not None):
        warnings.setdefault(row["label"], set()).update(_ZONE_FLAGS[row["zone"]])
        # The plain ratio of a pair in a null is as doubtful as its correction.
        if row["element"] != "major" and Flag.ILL_CONDITIONED in str(row["flags"]):
            warnings[row["label"]].add(Flag.ILL_CONDITIONED)
    readings = [
        replace(each, flags=_joined(each.flags, *warnings.get(each.label, ()))) for each in report.readings
    ]
    tables = report.tables | {"half_space": rows}
    if "polarization" in tables:
        tables["polarization"] = [
            row
            if row["rho_major"] is None
            else row | {"flags": _joined(str(row["flags"]), *_ZONE_FLAGS[own["zone"]])}
            for row, own in zip(tables["polarization"], rows, strict=True)
        ]
    return replace(report, readings=readings, tables=tables)


@lru_cache(maxsize=1)
def _warn_unplaced(station: str) -> None:
    logger.warning(
        "station %s has no field zone or correction; add it to receivers_m in [controlled_source]", station
    )


def _apparent_values(report: Report, site: Site) -> Iterator[_Apparent]:
    def number(cell: object) -> float | None:
        return cell if isinstance(cell, float) else None

    for row in report.tables.get("polarization", []):
        yield _Apparent(
            {"label": row["label"], "source": row["source"], "element": "major"},
            float(row["frequency_hz"] or 0),
            number(row["rho_major"]),
            number(row["rho_major_std"]),
            str(row["flags"]),
            h_azimuth_deg=number(row["h_azimuth_deg"]),
        )
    for reading in report.readings:
        for element, pair in SCALAR_CHANNELS.items():
            if reading.method == "scalar" and reading.element == element and element.startswith("z"):
                dipole_deg, coil_deg = (direction_deg(name, site.channels[name].azimuth_deg) for name in pair)
                yield _Apparent(
                    {"label": reading.label, "source": 1, "element": element},
                    reading.frequency_hz,
                    reading.rho_a,
                    reading.rho_a_std,
                    reading.flags,
                    (dipole_deg, coil_deg),
                )


def _row(apparent: _Apparent, wires: list[Wire], receiver: Point | None) -> Row:
    row: Row = {"frequency_hz": apparent.frequency_hz} | apparent.identity
    row |= dict.fromkeys(("wire", "distance_m", "skin_depths", "zone"))
    row |= {
        "rho_a": apparent.rho_a,
        "rho_half_space": None,
        "rho_half_space_std": None,
        "flags": apparent.flags,
    }
    if apparent.rho_a is None or apparent.rho_a_std is None:
        return row
    if receiver is None:
        return row | {"flags": _joined(apparent.flags, Flag.NO_GEOMETRY)}

    layouts = [SourceGeometry(wire, receiver, apparent.azimuths_deg) for wire in wires]
    fits = [fitting_half_spaces(layout, apparent.frequency_hz, apparent.rho_a) for layout in layouts]
    misfits_deg = [_h_misfit_deg(apparent, *pair) for pair in zip(layouts, fits, strict=True)]
    limit_deg = min(_MAX_H_MISFIT_DEG, min(misfits_deg) + _WIRE_MARGIN_DEG)
    matches = [n for n, misfit_deg in enumerate(misfits_deg) if misfit_deg <= limit_deg]
    if len(matches) != 1:
        return row | {"flags": _joined(apparent.flags, Flag.NO_GEOMETRY)}

    (n,) = matches
    fit = fits[n][-1]  # of several, the one nearest the source, since its zone warns most
    row |= {"wire": n + 1, "distance_m": distance_m(wires[n], receiver)}
    row |= {"skin_depths": fit.skin_depths, "zone": fit.zone}
    correction = max(apparent.rho_a / fit.rho_ohm_m, fit.rho_ohm_m / apparent.rho_a)
    is_in_null = fit.zone == "far" and correction > _MAX_FAR_FIELD_CORRECTION
    is_in_null |= coil_share(layouts[n], fit.skin_depths) < MINOR_SHARE
    if len(fits[n]) > 1 or fit.error_gain > _MAX_ERROR_GAIN or is_in_null:
        return row | {"flags": _joined(apparent.flags, Flag.ILL_CONDITIONED)}
    std = (
        fit.rho_ohm_m * fit.error_gain * math.hypot(apparent.rho_a_std / apparent.rho_a, _INTERPOLATION_SHARE)
    )
    return row | {"rho_half_space": fit.rho_ohm_m, "rho_half_space_std": std}


def _h_misfit_deg(apparent: _Apparent, layout: SourceGeometry, fits: list[HalfSpace]) -> float:
    """The earth hardly turns H, so its direction tells which wire is on, and exposes a mistyped position."""
    if not fits:
        return math.inf
    if apparent.h_azimuth_deg is None:
        return 0.0
    return abs((h_azimuth_deg(layout, fits[-1].skin_depths) - apparent.h_azimuth_deg + 90) % 180 - 90)


def _joined(flags: str, *more: str) -> str:
    return flag_text(more, flags.split())
