"""`--format edi`: choosing one station's readings, from fresh results or from a survey."""

import json
from collections.abc import Sequence
from typing import Any

from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag
from rhophi.core.reading import Reading
from rhophi.core.site import Site, SiteFiles
from rhophi.core.site.channels import ChannelName, direction_deg
from rhophi.core.site.station import StationSettings
from rhophi.daemon.survey import Survey
from rhophi.formats.edi import format_edi
from rhophi.formats.site_file import restore_site

_HORIZONTAL: tuple[ChannelName, ...] = ("ex", "ey", "hx", "hy")


def edi_of_results(
    readings: Sequence[Reading], site: Site, station: str | None, methods: Sequence[str], keep: Sequence[Flag]
) -> str:
    """The site file's position belongs to the station that it names, or else to the first."""
    chosen = _of_station(readings, station)
    is_placed = chosen[0].station == (site.station.name or readings[0].station)
    return format_edi(chosen, site.station if is_placed else None, _x_azimuth_deg(site), methods, keep)


def edi_of_survey(survey: Survey, station: str | None, methods: Sequence[str], keep: Sequence[Flag]) -> str:
    rows: Any = survey.rows("readings")
    chosen = _of_station([Reading(**row) for row in rows], station)
    visits: list[Any] = [visit for visit in survey.rows("visits") if visit["station"] == chosen[0].station]
    located = next((visit for visit in reversed(visits) if visit["latitude_deg"] is not None), visits[-1])
    place = StationSettings(**{key: located[key] for key in ("latitude_deg", "longitude_deg", "elevation_m")})
    run_ids = {visit["run_id"] for visit in visits}
    runs: list[Any] = [run for run in survey.rows("runs") if run["id"] in run_ids]
    files = [SiteFiles(run["site_file"], json.loads(run["site_attachments"])) for run in runs]
    azimuths_deg = {_x_azimuth_deg(restore_site(each).site) for each in files}
    if len(azimuths_deg) > 1:
        raise RhophiError(
            f"station {chosen[0].station} was measured along different axes, which one EDI file cannot hold; "
            "use --format csv, or process one of its recordings"
        )
    return format_edi(chosen, place, azimuths_deg.pop(), methods, keep)


def _of_station(readings: Sequence[Reading], station: str | None) -> list[Reading]:
    names = list(dict.fromkeys(reading.station for reading in readings))
    if not names:
        raise RhophiError("there are no readings yet to write as EDI; measure or process a station first")
    if station is not None and station not in names:
        raise RhophiError(f"there is no station {station!r}; choose one of {', '.join(names)}")
    return [reading for reading in readings if station in (None, reading.station)]


def _x_azimuth_deg(site: Site) -> float:
    """A tensor is turned to north; a single pair stays along its own sensors."""
    present = [name for name in _HORIZONTAL if name in site.channels]
    if len(present) in (0, len(_HORIZONTAL)):
        return 0.0
    return direction_deg(present[0], site.channels[present[0]].azimuth_deg) - direction_deg(present[0], None)
