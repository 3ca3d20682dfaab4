"""Choosing for an EDI file one station's readings, from fresh results or from a survey."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag
from rhophi.core.reading import Row
from rhophi.core.site import Site
from rhophi.core.site.station import StationSettings
from rhophi.core.tables.readings import READING_FIELDS, Reading
from rhophi.formats.edi import edi_name, format_edi
from rhophi.formats.file_names import distinct_names, file_stem
from rhophi.formats.new_files import new_file, refuse_existing
from rhophi.survey.export import ExportRequest
from rhophi.survey.results import POSITION_COLUMNS, SurveyResults, x_azimuth_deg

logger = logging.getLogger(__name__)


def edi_of_results(
    readings: Sequence[Reading],
    sites: Mapping[str, Site],
    station: str | None,
    methods: Sequence[str],
    keep: Sequence[Flag],
) -> str:
    """`sites` has each station's own site file."""
    chosen = _of_station(readings, station)
    site = sites[chosen[0].station]
    text = format_edi(chosen, site.station, x_azimuth_deg(site), methods, keep, remarks=[_axes_remark(site)])
    _warn_if_unplaced(chosen[0].station, site.station, "give latitude_deg and longitude_deg in [station]")
    return text


def _axes_remark(site: Site) -> str:
    if (declination_deg := site.station.declination_deg) is None:
        return (
            "ZROT counts from the north of the layout. No declination was given, so it may be magnetic north."
        )
    return (
        f"ZROT counts from true north. The layout was turned by a declination of {declination_deg:g} degrees."
    )


def edi_of_survey(
    survey: SurveyResults, rows: Sequence[Any], methods: Sequence[str], keep: Sequence[Flag]
) -> str:
    """`rows` are one station's placed readings. Rejected visits give neither axes, position nor notes."""
    readings = _of_station([Reading(**{name: row[name] for name in READING_FIELDS}) for row in rows], None)
    station = readings[0].station
    visits = {row["visit"]: row for row in rows if not row["rejected"]}
    if not visits:
        raise RhophiError(f"every visit to {station} is rejected; --format csv still lists its readings")
    azimuths_deg = {x_azimuth_deg(survey.setup_of(number).site) for number in visits}
    if len(azimuths_deg) > 1 and all(each.station == station for each in readings):
        raise RhophiError(
            f"station {station} was measured along different axes, which one EDI file cannot hold; "
            "use --format csv, or reject one of its visits"
        )
    last = visits[max(visits)]
    place = StationSettings(**{name: last[name] for name in POSITION_COLUMNS})
    data_id = distinct_names((each["station"] for each in survey.visits.values()), edi_name)[station]
    remarks = [f"Station {station}"] if data_id != station else []
    remarks += [_axes_remark(survey.setup_of(max(visits)).site)]
    remarks += [f"Line {last['line']}"] if last["line"] else []
    remarks += [f"Note {line}" for visit in visits.values() for line in visit["note"].splitlines()]
    text = format_edi(readings, place, azimuths_deg.pop(), methods, keep, data_id=data_id, remarks=remarks)
    _warn_if_unplaced(station, place, "rhophi ctl position gives it one")
    return text


def write_edi_folder(
    survey: SurveyResults, rows: Iterable[Row], folder: Path, request: ExportRequest
) -> None:
    """One file for each station that has something to write. The others are named in warnings."""
    stations: dict[Any, list[Row]] = {}
    for row in rows:
        stations.setdefault(row["station"], []).append(row)
    stems = distinct_names((each["station"] for each in survey.visits.values()), file_stem)
    texts, refusals = {}, []
    for station, own in stations.items():
        path = folder / f"{stems[station]}.edi"
        methods = [each for each in request.selection.methods if any(row["method"] == each for row in own)]
        try:
            texts[path] = edi_of_survey(survey, own, methods, request.keep)
        except RhophiError as error:
            stale = f" ({path} is from before)" if path.exists() else ""
            refusals.append(f"station {station} gets no file{stale}: {error}")
    if not texts:
        raise RhophiError(refusals[0] if refusals else "there are no readings yet; measure a station first")
    refuse_existing(texts, request.force)
    for path, text in texts.items():
        with new_file(path, request.force) as draft:
            draft.write_text(text, encoding="ascii")
    for refusal in refusals:
        logger.warning("%s", refusal)
    logger.info("wrote %d of %d stations into %s", len(texts), len(stations), folder)


def _warn_if_unplaced(station: str, place: StationSettings | None, cure: str) -> None:
    """EDI has no word for an unknown position, and a receiver without a fix may have given 0, 0 itself."""
    if place is None or not (place.latitude_deg or place.longitude_deg):
        logger.warning("station %s has no position, so other programs put its EDI at 0, 0; %s", station, cure)


def _of_station(readings: Sequence[Reading], station: str | None) -> list[Reading]:
    names = list(dict.fromkeys(reading.station for reading in readings))
    if not names:
        raise RhophiError("there are no readings yet to write as EDI; measure or process a station first")
    if station is not None and station not in names:
        raise RhophiError(f"there is no station {station!r}; choose one of {', '.join(names)}")
    return [reading for reading in readings if station in (None, reading.station)]
