"""The table `models`: every two-layer earth that gives each reading, under the site file's assumption."""

from typing import Any

from rhophi.core.observation import SOUNDING_ELEMENTS, Observation
from rhophi.core.report import Report
from rhophi.core.site import Site
from rhophi.core.tables.readings import ModelRow
from rhophi.earth.inversion.assumption import Assumption
from rhophi.earth.inversion.data import with_errors
from rhophi.earth.inversion.one_frequency import invert_readings
from rhophi.earth.inversion.solution import solution_row
from rhophi.earth.layered import Layer


def with_models(report: Report, site: Site) -> Report:
    settings = site.inversion
    observations = [
        with_errors(
            Observation(**{name: cell for name, cell in each._asdict().items() if name != "coherence"})
        )
        for each in report.readings
        if settings and each.element in SOUNDING_ELEMENTS
    ]
    if settings is None or not observations:
        return report
    given = {"rho1": settings.rho1, "rho2/rho1": settings.contrast}
    fixed = {name: value for name, value in given.items() if value}
    assumption = Assumption(2, fixed, error_share=settings.assumed_error_percent / 100)
    cover = Layer(settings.thaw_rho, settings.thaw_m) if settings.thaw_rho else None
    rows = []
    for each, solutions in zip(observations, invert_readings(observations, assumption, cover), strict=True):
        for number, solution in enumerate(solutions, 1):
            cells: dict[str, Any] = solution_row(assumption.names, number, solution, each.flags)
            rows.append(ModelRow(each.frequency_hz or 0.0, each.label, each.method, each.element, **cells))
    return report.with_rows(rows)
