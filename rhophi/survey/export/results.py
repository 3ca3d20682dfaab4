"""The work of `rhophi export`: choosing rows, and writing them where they were asked for."""

import logging
import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import TextIO

from rhophi.cli.commands.export import MAP_FORMATS, ExportFormat, ExportRequest
from rhophi.cli.options import Format
from rhophi.cli.terminal.printing import print_rows
from rhophi.core.errors import RhophiError
from rhophi.core.reading import Row
from rhophi.core.site.wires import MUTUAL_TABLE
from rhophi.formats.map_tables import is_withheld, without_values, write_geojson, write_xyz
from rhophi.formats.new_files import new_file
from rhophi.formats.rows import write_csv
from rhophi.survey.database import DATABASE_NAME
from rhophi.survey.results import SurveyResults

logger = logging.getLogger(__name__)


def write_export(survey: SurveyResults, request: ExportRequest) -> None:
    if request.out is not None and request.out.name.startswith(DATABASE_NAME):
        raise RhophiError(f"{request.out} is named like a survey's database; choose another --out")
    if request.output_format == ExportFormat.MTH5 and request.out is not None:
        from rhophi.survey.export.mth5 import export_mth5

        visits = _chosen(list(survey.visits.values()), request.wanted)
        export_mth5(survey, [visit["id"] for visit in visits], request.out, request.force)
        return
    columns = survey.placed_columns(request.table)
    if missing := request.wanted.keys() - set(columns):
        raise RhophiError(f"the table {request.table} has no column {min(missing)}; leave that option out")
    survey.warn_if_mixed()
    if request.table == "readings" and any(survey.placed_rows(MUTUAL_TABLE)):
        logger.warning("V/I of grounded wires is not among the readings; add --table %s", MUTUAL_TABLE)
    rows = _chosen(survey.placed_rows(request.table, history=request.history), request.wanted)
    if request.output_format == ExportFormat.EDI:
        _write_edi(survey, list(rows), request)
    elif request.output_format in MAP_FORMATS:
        _write_for_maps(columns, list(rows), request)
    else:
        with _destination(request) as out:
            if request.output_format == ExportFormat.CSV:
                write_csv(columns, map(_on_one_line, rows), out)
            else:  # exactly the fields that are published
                own = survey.columns(request.table)
                cut = ({name: row[name] for name in own} for row in rows)
                print_rows(own, cut, Format(request.output_format), out=out)


def _write_edi(survey: SurveyResults, rows: list[Row], request: ExportRequest) -> None:
    from rhophi.survey.export.edi import edi_of_survey, write_edi_folder

    methods = [str(each) for each in request.wanted.get("method", [])]
    if request.out is not None and request.out.suffix.lower() != ".edi":
        write_edi_folder(survey, rows, methods, request.keep, request.out, request.force)
        return
    text = edi_of_survey(survey, rows, methods, request.keep)
    with _destination(request) as out:
        out.write(text)


def _write_for_maps(columns: Sequence[str], rows: list[Row], request: ExportRequest) -> None:
    if not rows:
        raise RhophiError(f"the table {request.table} is empty; measure a station, or choose another --table")
    shown = [without_values(row) if is_withheld(row, request.keep) else row for row in rows]
    with _destination(request) as out:
        if request.output_format == ExportFormat.GEOJSON:
            write_geojson(shown, out)
        else:
            write_xyz(columns, shown, out)
    if withheld := sum(is_withheld(row, request.keep) for row in rows):
        logger.warning(
            "%d of %d rows are flagged, so their values are left empty; see --keep", withheld, len(rows)
        )
    if unplaced := dict.fromkeys(str(row["station"]) for row in rows if row["latitude_deg"] is None):
        logger.warning("these stations have no position: %s", ", ".join(unplaced))


@contextmanager
def _destination(request: ExportRequest) -> Iterator[TextIO]:
    if request.out is None:
        yield sys.stdout
        return
    with new_file(request.out, request.force) as draft, draft.open("w", encoding="utf-8") as out:
        yield out
    logger.info("wrote %s", request.out)


def _on_one_line(row: Row) -> Row:
    return row | {"note": "; ".join(str(row["note"]).splitlines())} if "note" in row else row


def _chosen(rows: Iterable[Row], wanted: Mapping[str, Sequence[object]]) -> Iterator[Row]:
    matching = iter(rows)
    for column, values in wanted.items():
        matching = _having(matching, column, values)
    return matching


def _having(rows: Iterator[Row], column: str, values: Sequence[object]) -> Iterator[Row]:
    """Fails at once if no row matches, before anything is written."""

    def matches(row: Row) -> bool:
        cell = row[column]
        if isinstance(cell, float):  # as it is typed from a listing
            return any(isinstance(each, float) and math.isclose(cell, each, rel_tol=1e-5) for each in values)
        return cell in values

    others = {}
    for row in rows:
        if matches(row):
            return chain([row], filter(matches, rows))
        others[f"{row[column]:g}" if isinstance(row[column], float) else str(row[column])] = True
    cure = f"choose one of {', '.join(others)}" if any(others) else "leave that option out"
    raise RhophiError(f"there is no {column} {values[0]!r}; {cure}")
