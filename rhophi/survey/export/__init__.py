"""A survey's results and raw samples, in other programs' formats.

The command line imports this, so the writers are imported only when they are needed.
"""

from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple, TextIO

from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag
from rhophi.core.tables.registry import declared_tables
from rhophi.survey.selection import Selection


class ExportFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    EDI = "edi"
    GEOJSON = "geojson"
    XYZ = "xyz"
    MTH5 = "mth5"


MAP_FORMATS = (ExportFormat.GEOJSON, ExportFormat.XYZ)
_BY_SUFFIX = {f".{each}": each for each in ExportFormat} | {".h5": ExportFormat.MTH5}


class ExportRequest(NamedTuple):
    selection: Selection
    format: str | None = None  # without one, the name of the output decides
    table: str = "readings"
    history: bool = False
    keep: Sequence[Flag] = ()
    force: bool = False


def export_survey(folder: Path, out: Path | TextIO, request: ExportRequest) -> None:
    """`out` is a file, a text stream, or for EDI a folder."""
    from rhophi.survey.database import DATABASE_NAME
    from rhophi.survey.export.tables import export_table
    from rhophi.survey.results import SurveyResults

    path = out if isinstance(out, Path) else None
    chosen = _format_of(request.format, path)
    _check(chosen, path, request)
    with SurveyResults(folder, request.selection.revision) as survey:
        if path is not None and path.name.startswith(DATABASE_NAME):
            raise RhophiError(f"{path} is named like a survey's database; choose another --out")
        if chosen == ExportFormat.MTH5 and path is not None:
            from rhophi.survey.export.mth5 import export_mth5

            visits = request.selection.of_rows(survey.visits.values())
            export_mth5(survey, [visit["id"] for visit in visits], path, request.force)
        else:
            export_table(survey, chosen, out, request)


def _format_of(name: str | None, path: Path | None) -> ExportFormat:
    if name is not None:
        if name.lower() not in list(ExportFormat):
            raise RhophiError(f"there is no format {name!r}; choose one of {', '.join(ExportFormat)}")
        return ExportFormat(name.lower())
    if path is not None and path.suffix.lower() not in _BY_SUFFIX:
        raise RhophiError(f"cannot tell the format from the name {path}; add --format, as in --format edi")
    return ExportFormat.CSV if path is None else _BY_SUFFIX[path.suffix.lower()]


def _check(chosen: ExportFormat, path: Path | None, request: ExportRequest) -> None:
    selection, table, history, keep = request.selection, request.table, request.history, request.keep
    wants_other_rows = history or table != "readings"
    if chosen == ExportFormat.EDI and wants_other_rows:
        raise RhophiError("an EDI file holds only the final readings; use --format csv for other rows")
    for_maps = [name for name, each in declared_tables().items() if each.for_maps]
    if chosen in MAP_FORMATS and (history or table not in for_maps):
        names = " or ".join(for_maps)
        raise RhophiError(f"{chosen} holds only the final {names}; use --format csv for other rows")
    if chosen == ExportFormat.MTH5 and (wants_other_rows or selection.wanted.keys() - {"line", "station"}):
        raise RhophiError("MTH5 holds raw samples, not results; choose them with --line or --station only")
    if chosen == ExportFormat.MTH5 and path is None:
        raise RhophiError("MTH5 cannot be printed; name a file, as in --out survey.h5")
    if keep and chosen not in (ExportFormat.EDI, *MAP_FORMATS):
        raise RhophiError(f"--keep is for EDI, GeoJSON and XYZ; {chosen} withholds nothing, so leave it out")
    if Flag.REJECTED in keep:
        raise RhophiError("a rejected visit cannot be kept; rhophi ctl accept takes its mark off")
