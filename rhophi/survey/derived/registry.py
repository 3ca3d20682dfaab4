"""Every derived table, in the order in which they are worked out."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from rhophi.core.failures import Failures, NoIsolation
from rhophi.core.flags import Flag
from rhophi.core.report import Report
from rhophi.core.site import Site
from rhophi.survey.derived.field_zones import with_field_zones
from rhophi.survey.derived.models import with_models
from rhophi.survey.derived.repeats import EarlierVisit, with_repeats
from rhophi.survey.derived.wire_spectra import with_wire_spectrum


class DerivedTable(NamedTuple):
    add_to: Callable[[Report, Site, EarlierVisit | None], Report]
    adds_flags: bool = False  # if it fails, the report has not been fully checked


DERIVED_TABLES = {
    "half_space": DerivedTable(lambda report, site, _: with_field_zones(report, site), adds_flags=True),
    "mutual_impedance": DerivedTable(
        lambda report, site, _: with_wire_spectrum(report, site), adds_flags=True
    ),
    "models": DerivedTable(lambda report, site, _: with_models(report, site)),
    "repeats": DerivedTable(lambda report, _, earlier: with_repeats(report, earlier)),
}


def with_derived_tables(
    report: Report,
    site: Site,
    earlier: EarlierVisit | None = None,
    failures: Failures | None = None,
    only: Iterable[str] = DERIVED_TABLES,
) -> Report:
    """With `failures`, a table that raises is named there and left out."""
    for name in only:
        table = DERIVED_TABLES[name]
        added = (failures or NoIsolation()).attempt(f"the table {name}", table.add_to, report, site, earlier)
        report = added or report.flagged(*[Flag.PROCESSING_FAULT] * table.adds_flags)
    return report
