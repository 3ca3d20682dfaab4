"""The readings, and the tables that follow from them for any method."""

from typing import Annotated, NamedTuple

from rhophi.core.tables import declaration as shared
from rhophi.core.tables.declaration import Column, Number, result_table, std_of


@result_table("readings", "Readings", for_maps=True)
class Reading(NamedTuple):
    """One element of the impedance or the tipper at one frequency."""

    time: shared.Time
    station: shared.Station
    frequency_hz: shared.FrequencyHz
    label: shared.Label
    method: shared.MethodName
    element: shared.ElementName
    re: Annotated[
        Number, Column("real", "", "Of the impedance in ohm, or of the tipper", words="real part")
    ] = None
    im: Annotated[
        Number, Column("imaginary", "", "Its error is that of the real part", words="imaginary part")
    ] = None
    std: Annotated[Number, std_of("re", "im")] = None
    rho_a: shared.RhoA = None
    rho_a_std: Annotated[Number, std_of("rho_a")] = None
    phase_deg: shared.PhaseDeg = None
    phase_std: Annotated[Number, std_of("phase_deg")] = None
    coherence: shared.Coherence = None
    flags: shared.Flags = ""

    @property
    def value(self) -> complex | None:
        return None if self.re is None or self.im is None else complex(self.re, self.im)


READING_FIELDS = Reading._fields


@result_table(
    "repeats", "Repeats", brief="label element earlier_visit rho_a_change_percent phase_change_deg agrees"
)
class RepeatRow(NamedTuple):
    """Each principal reading against the same one of the last visit to this station that counts."""

    frequency_hz: shared.FrequencyHz
    label: shared.Label
    method: shared.MethodName
    element: shared.ElementName
    earlier_visit: Annotated[int, Column("visit", "", "The number of the earlier visit")]
    rho_a_change_percent: Annotated[
        float, Column("ρa change", "%", "Now less then", words="resistivity change")
    ]
    phase_change_deg: Annotated[float, Column("phase change", "°", "Now less then")]
    sigmas: Annotated[float, Column("sigmas", "", "The rms change of both parts over their combined error")]
    agrees: Annotated[bool, Column("agrees", "", "Within 3 standard deviations, or 0.5 % of the impedance")]


@result_table("models", "Two layers", brief="label element rho1 h1 rho2 flags")
class ModelRow(NamedTuple):
    """Every two-layer earth that gives a reading, under the site file's assumption."""

    frequency_hz: shared.FrequencyHz
    label: shared.Label
    method: shared.MethodName
    element: shared.ElementName
    solution: Annotated[int, Column("solution", "", "Counts a reading's models from 1")]
    rho1: Annotated[Number, Column("ρ1", "Ω·m", "The top layer's resistivity", words="top resistivity")]
    h1: Annotated[Number, Column("depth", "m", "The top layer's thickness")]
    rho2: Annotated[Number, Column("ρ2", "Ω·m", "The resistivity below it", words="lower resistivity")]
    rho1_std: Annotated[Number, std_of("rho1")]
    h1_std: Annotated[Number, std_of("h1")]
    rho2_std: Annotated[Number, std_of("rho2")]
    flags: shared.Flags
