"""What the station's layout adds to measured V/I: resistivity, phase, frequency effect, normalised values."""

from dataclasses import replace
from typing import Any

from rhophi.core.flags import Flag, flag_text
from rhophi.core.reading import Row
from rhophi.core.site import Site
from rhophi.core.site.wires import MUTUAL_TABLE
from rhophi.dsp.pipeline import Report
from rhophi.earth.wires.spectrum import Mutual, derived_cells, is_reversed

# These leave the shape of the spectrum fit to be looked at.
_HARMLESS_TO_A_REFERENCE = {Flag.GAP, Flag.UNCALIBRATED}


def with_wire_spectrum(report: Report, site: Site) -> Report:
    if site.wires is None or MUTUAL_TABLE not in report.tables:
        return report
    array, measured = site.wires.array_at(report.station), report.tables[MUTUAL_TABLE]
    factor_m = array.geometric_factor_m if array else None
    sound = (row for row in measured if _HARMLESS_TO_A_REFERENCE.issuperset(str(row["flags"]).split()))
    reference = next(filter(None, map(_mutual, sound)), None)
    added = [Flag.NO_GEOMETRY] if factor_m is None else []
    lowest = reference or next(filter(None, map(_mutual, measured)), None)
    if lowest and factor_m and is_reversed(lowest.value_ohm, factor_m):
        added.append(Flag.MISWIRED)
    rows: list[Row] = [
        {name: cell for name, cell in row.items() if name != "flags"}
        | derived_cells(_mutual(row), reference, factor_m)
        | {"flags": flag_text(added, str(row["flags"]).split())}
        for row in measured
    ]
    return replace(report, tables=report.tables | {MUTUAL_TABLE: rows})


def _mutual(row: dict[str, Any]) -> Mutual | None:
    if row["mutual_re_ohm"] is None:
        return None
    value_ohm = complex(row["mutual_re_ohm"], row["mutual_im_ohm"])
    return Mutual(row["frequency_hz"], value_ohm, row["mutual_std_ohm"])
