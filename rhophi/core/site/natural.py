"""[natural]: natural-source bands."""

from pydantic import PositiveFloat

from rhophi.core.site.section import Section


class NaturalSettings(Section):
    min_hz: PositiveFloat | None = None
    max_hz: PositiveFloat | None = None
