"""What the station's layout adds to measured V/I: resistivity, phase, frequency effect, normalised values."""

from rhophi.core.flags import CAUTIONS, Flag
from rhophi.core.report import Report, flagged_row
from rhophi.core.site import Site
from rhophi.core.tables.wires import MutualRow
from rhophi.earth.wires.spectrum import is_reversed, mutual_of, with_resistivity

# These leave the shape of the spectrum fit to be looked at.
_HARMLESS_TO_A_REFERENCE = CAUTIONS | {Flag.UNCALIBRATED}


def with_wire_spectrum(report: Report, site: Site) -> Report:
    if site.wires is None or not (measured := report.rows(MutualRow)):
        return report
    array = site.wires.array_at(report.station)
    factor_m = array.geometric_factor_m if array else None
    sound = (row for row in measured if _HARMLESS_TO_A_REFERENCE.issuperset(row.flags.split()))
    reference = next(filter(None, map(mutual_of, sound)), None)
    added = [Flag.NO_GEOMETRY] if factor_m is None else []
    lowest = reference or next(filter(None, map(mutual_of, measured)), None)
    if lowest and factor_m and is_reversed(lowest.value_ohm, factor_m):
        added.append(Flag.MISWIRED)
    return report.with_rows(
        [flagged_row(with_resistivity(row, reference, factor_m), added) for row in measured]
    )
