"""`rhophi export`: its options, and which of them go together."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli import options
from rhophi.cli.options import ForceOption, inputs
from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag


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


@dataclass(frozen=True)
class ExportRequest:
    output_format: ExportFormat
    table: str
    history: bool
    wanted: dict[str, list[str] | list[float]]  # the values that a column may have
    keep: list[Flag]
    out: Path | None
    force: bool


def export(
    survey: Annotated[Path, typer.Argument(metavar="SURVEY", help="The survey folder.")],
    output_format: Annotated[
        ExportFormat | None,
        typer.Option("--format", case_sensitive=False, help="[default: by the name of --out, or else csv]"),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A file, or for EDI a folder. [default: print]")
    ] = None,
    table: options.TableOption = "readings",
    history: Annotated[bool, typer.Option("--history", help="Every row, not only the final ones.")] = False,
    revision: inputs.RevisionOption = None,
    line: inputs.LineOption = None,
    station: inputs.StationOption = None,
    frequency: Annotated[float | None, typer.Option(metavar="HZ", help="Only this frequency.")] = None,
    element: inputs.ElementOption = None,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this method; may be repeated.")
    ] = None,
    keep: Annotated[
        list[Flag] | None,
        typer.Option(metavar="FLAG", help="For EDI, GeoJSON and XYZ: write values that have this flag."),
    ] = None,
    force: ForceOption = False,
) -> None:
    """Hand over a survey's results or raw data."""
    from rhophi.survey.export.results import write_export
    from rhophi.survey.results import SurveyResults

    names = {"line": line, "station": station, "element": element}
    wanted: dict[str, list[str] | list[float]] = {
        key: [name] for key, name in names.items() if name is not None
    }
    if frequency is not None:
        wanted["frequency_hz"] = [frequency]
    if method:
        wanted["method"] = method
    request = ExportRequest(output_format or _format_of(out), table, history, wanted, keep or [], out, force)
    _check(request)
    with SurveyResults(survey, revision) as results:
        write_export(results, request)


def _format_of(out: Path | None) -> ExportFormat:
    if out is None:
        return ExportFormat.CSV
    if out.suffix.lower() not in _BY_SUFFIX:
        raise RhophiError(f"cannot tell the format from the name {out}; add --format, as in --format edi")
    return _BY_SUFFIX[out.suffix.lower()]


def _check(request: ExportRequest) -> None:
    chosen, wants_other_rows = request.output_format, request.history or request.table != "readings"
    if chosen == ExportFormat.EDI and wants_other_rows:
        raise RhophiError("an EDI file holds only the final readings; use --format csv for other rows")
    if chosen in MAP_FORMATS and (request.history or request.table not in ("readings", "vlf_em")):
        raise RhophiError(
            f"{chosen} holds only the final readings or vlf_em; use --format csv for other rows"
        )
    if chosen == ExportFormat.MTH5 and (wants_other_rows or request.wanted.keys() - {"line", "station"}):
        raise RhophiError("MTH5 holds raw samples, not results; choose them with --line or --station only")
    if chosen == ExportFormat.MTH5 and request.out is None:
        raise RhophiError("MTH5 cannot be printed; name a file, as in --out survey.h5")
    if request.keep and chosen not in (ExportFormat.EDI, *MAP_FORMATS):
        raise RhophiError(f"--keep is for EDI, GeoJSON and XYZ; {chosen} withholds nothing, so leave it out")
    if Flag.REJECTED in request.keep:
        raise RhophiError("a rejected visit cannot be kept; rhophi ctl accept takes its mark off")
