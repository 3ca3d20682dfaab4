"""The table `models`: every two-layer earth that gives each reading, under the site file's assumption."""

from rhophi.core.observation import SOUNDING_ELEMENTS, Observation
from rhophi.core.reading import Reading, Row
from rhophi.core.site import Site
from rhophi.earth.inversion.assumption import Assumption
from rhophi.earth.inversion.data import with_errors
from rhophi.earth.inversion.one_frequency import invert_readings
from rhophi.earth.inversion.solution import solution_row
from rhophi.earth.layered import Layer

_ORIGIN = ("frequency_hz", "label", "method", "element")


def model_rows(site: Site, readings: list[Reading]) -> list[Row]:
    settings = site.inversion
    observations = [
        with_errors(Observation(**{name: value for name, value in vars(each).items() if name != "coherence"}))
        for each in readings
        if settings and each.element in SOUNDING_ELEMENTS
    ]
    if settings is None or not observations:
        return []
    given = {"rho1": settings.rho1, "rho2/rho1": settings.contrast}
    fixed = {name: value for name, value in given.items() if value}
    assumption = Assumption(2, fixed, error_share=settings.assumed_error_percent / 100)
    cover = Layer(settings.thaw_rho, settings.thaw_m) if settings.thaw_rho else None
    return [
        {name: getattr(each, name) for name in _ORIGIN}
        | solution_row(assumption.names, number, solution, each.flags)
        for each, solutions in zip(
            observations, invert_readings(observations, assumption, cover), strict=True
        )
        for number, solution in enumerate(solutions, 1)
    ]
