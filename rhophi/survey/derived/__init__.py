"""Tables that are worked out from a report's readings, and published and stored with it."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from rhophi.core.reading import Reading, Row
from rhophi.core.site import Site
from rhophi.dsp.pipeline import Report
from rhophi.survey.derived.field_zones import with_field_zones
from rhophi.survey.derived.models import model_rows
from rhophi.survey.derived.wire_spectra import with_wire_spectrum

# No rows, no table. Each name needs its migration in schema.py.
DerivedTable: TypeAlias = Callable[[Site, list[Reading]], list[Row]]

DERIVED_TABLES: dict[str, DerivedTable] = {"models": model_rows}


def with_table(report: Report, name: str, rows: list[Row]) -> Report:
    if not rows:
        return report
    stamp: Row = {"time": report.time, "station": report.station}
    return replace(report, tables=report.tables | {name: [stamp | row for row in rows]})


def with_derived_tables(report: Report, site: Site) -> Report:
    report = with_field_zones(report, site)
    report = with_wire_spectrum(report, site)
    for name, derive in DERIVED_TABLES.items():
        report = with_table(report, name, derive(site, report.readings))
    return report
