"""What a browser can order: exports and plots."""

from typing import Annotated, Literal, NamedTuple, TypeAlias

from pydantic import Field

from rhophi.core.flags import Flag
from rhophi.core.tables.wires import MUTUAL_TABLE
from rhophi.daemon.web.requests import Asked
from rhophi.survey.export import ExportFormat
from rhophi.survey.selection import Selection

_Positive: TypeAlias = Annotated[float, Field(ge=1e-9, le=1e12)]


class Plot(NamedTuple):
    title: str
    needs: str  # the fields of the page's form that must have a value,
    takes: str  # and those that may say All
    is_section: bool = False
    rests_on: str = "readings"  # the table without which it has nothing to draw


# By the name of the module in `plots`.
PLOTS = {
    "profile": Plot("Profile along a line", "line", "frequency_hz element method"),
    "sounding": Plot("Sounding of a station", "station", "method"),
    "map": Plot("Map at one frequency", "frequency_hz element", "method"),
    "section": Plot("Two layers", "line frequency_hz element assumed branch", "method", True),
    "pseudosection": Plot("Pseudosection", "line element", "method", True),
    "smooth": Plot("Smooth layers", "line element", "station method", True),
    "interface": Plot("Undulating interface", "line frequency_hz element rho1", "method", True),
    "vlf_em": Plot("VLF-EM filtered", "line frequency_hz", "method", True, "vlf_em"),
    "tipper_map": Plot("Resistivity from tippers", "frequency_hz background_rho", "line", rests_on="vlf_em"),
    "curves": Plot("Master curves", "frequency_hz element assumed", "line method"),
    "quality": Plot("Quality against time", "station", "", rests_on="bands"),
    "telluric": Plot("T and W of a site", "station", "", rests_on="telluric"),
    "wires": Plot("Spectra of V/I", "", "line station", rests_on=MUTUAL_TABLE),
}


class _Order(Asked):
    """The options of `export` and `plot` that choose rows."""

    line: str | None = None
    station: str | None = None
    element: str | None = None
    method: str | None = None
    frequency_hz: _Positive | None = None
    revision: Annotated[int, Field(ge=0, lt=2**63)] | None = None

    @property
    def selection(self) -> Selection:
        methods = [self.method] if self.method else []
        return Selection(self.line, self.station, self.element, methods, self.frequency_hz, self.revision)


class PlotOrder(_Order):
    plot: str
    format: Literal["png", "pdf"] = "png"
    rho1: _Positive | None = None
    contrast: _Positive | None = None
    branch: Literal["shallow", "deep", "steady"] = "shallow"
    background_rho: _Positive | None = None


class ExportOrder(_Order):
    format: ExportFormat
    table: str = "readings"
    history: bool = False
    keep: Flag | None = None
