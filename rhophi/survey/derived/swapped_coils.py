"""Two swapped coils mirror H. Near 45 degrees E does not show that, but the place of a known wire does."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from rhophi.core.flags import Flag
from rhophi.core.report import Report, flagged_row, widened_row
from rhophi.core.site import Site
from rhophi.core.site.channels import direction_deg
from rhophi.core.tables.declaration import TypedRow
from rhophi.core.tables.readings import Reading
from rhophi.core.tables.transmitters import HalfSpaceRow, PolarizationRow
from rhophi.earth.source_correction import SourceGeometry, h_azimuth_deg

_LEAST_TURN_DEG = 5.0  # a compass and a tape leave a few degrees
_MIRROR_FIT = 0.2  # the share of that turn that the swap may leave


def with_swapped_coil_cautions(report: Report, site: Site) -> Report:
    """For a report of one source that has its table `half_space`."""
    source = site.controlled_source
    if source is None or len(source.wires_m) > 1 or report.station not in source.receivers_m:
        return report
    layout = SourceGeometry(source.wires_m[0], source.receivers_m[report.station], None)
    azimuths_deg = [
        (ellipse.h_azimuth_deg, h_azimuth_deg(layout, own.skin_depths))
        for ellipse, own in zip(report.rows(PolarizationRow), report.rows(HalfSpaceRow), strict=False)
        if ellipse.h_azimuth_deg is not None and own.skin_depths
    ]
    if not azimuths_deg:
        return report
    hx_deg, hy_deg = (direction_deg(name, site.channels[name].azimuth_deg) for name in ("hx", "hy"))
    turn_deg = median(_angle_deg(seen - expected) for seen, expected in azimuths_deg)
    left_deg = median(_angle_deg(hx_deg + hy_deg - seen - expected) for seen, expected in azimuths_deg)
    if turn_deg < _LEAST_TURN_DEG or left_deg > _MIRROR_FIT * turn_deg:
        return report
    # The ratios have then changed by hx / hy, and rho_a by its square.
    doubt = (math.tan(math.radians(45 + turn_deg / 2)) ** 2 - 1) / 2
    tables: dict[type, Sequence[TypedRow]] = {
        row_type: [flagged_row(widened_row(row, doubt), [Flag.SUSPECT_WIRING]) for row in rows]
        for row_type, rows in report.typed_rows.items()
        if row_type in (Reading, PolarizationRow, HalfSpaceRow)
    }
    return replace(report, typed_rows={**report.typed_rows, **tables})


def _angle_deg(difference_deg: float) -> float:
    """Between two lines, which have no sense."""
    return abs((difference_deg + 90) % 180 - 90)
