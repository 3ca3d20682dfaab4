"""The chosen rows of one table, written where they were asked for."""

import itertools
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from rhophi.core.errors import RhophiError
from rhophi.core.flags import list_cautions
from rhophi.core.reading import Row
from rhophi.core.tables.registry import declared_tables
from rhophi.core.tables.wires import MUTUAL_TABLE
from rhophi.formats.map_tables import is_withheld, without_values, write_geojson, write_xyz
from rhophi.formats.new_files import new_file
from rhophi.formats.rows import write_csv, write_rows
from rhophi.survey.export import ExportRequest
from rhophi.survey.export.edi import edi_of_survey, write_edi_folder
from rhophi.survey.raw_listing import rebuild_command
from rhophi.survey.results import SurveyResults

_MAX_NOTE_IN_ROW = 8000  # with every letter a doubled quote, still a line that tables may have

logger = logging.getLogger(__name__)


def export_table(survey: SurveyResults, form: str, out: Path | TextIO, request: ExportRequest) -> None:
    selection, table = request.selection, request.table
    columns = survey.placed_columns(table)
    if missing := selection.wanted.keys() - set(columns):
        raise RhophiError(f"the table {table} has no column {min(missing)}; leave that option out")
    survey.warn_if_mixed()
    if table == "readings" and any(survey.placed_rows(MUTUAL_TABLE)):
        logger.warning("V/I of grounded wires is not among the readings; add --table %s", MUTUAL_TABLE)
    rows = selection.of_rows(survey.placed_rows(table, history=request.history, joins_repeats=form == "edi"))
    if (first := next(rows := iter(rows), None)) is not None:
        rows = itertools.chain([first], rows)
    elif survey.lag():
        raise RhophiError(f"there is nothing to export until you run: {rebuild_command(survey.folder)}")
    if form == "edi" and isinstance(out, Path) and out.suffix.lower() != ".edi":
        write_edi_folder(survey, rows, out, request)
    elif form == "edi":
        text = edi_of_survey(survey, list(rows), selection.methods, request.keep)
        with _opened(out, request.force) as stream:
            stream.write(text)
    elif form in ("geojson", "xyz"):
        _write_for_maps(form, columns, list(rows), out, request)
    else:
        if first is None:
            logger.warning("the table %s of %s is empty, so no rows are exported", table, survey.folder)
        with _opened(out, request.force) as stream:
            if form == "csv":
                write_csv(columns, map(_on_one_line, rows), stream)
            else:  # exactly the fields that are published
                own = survey.columns(table)
                write_rows(own, ({name: row[name] for name in own} for row in rows), form, stream)


def _write_for_maps(
    form: str, columns: Sequence[str], rows: list[Row], out: Path | TextIO, request: ExportRequest
) -> None:
    table, keep = request.table, request.keep
    if not rows:
        raise RhophiError(f"the table {table} is empty; measure a station, or choose another --table")
    shown = [without_values(row, declared_tables()[table]) if is_withheld(row, keep) else row for row in rows]
    with _opened(out, request.force) as stream:
        if form == "geojson":
            write_geojson(shown, stream)
        else:
            write_xyz(columns, shown, stream)
    if withheld := sum(is_withheld(row, keep) for row in rows):
        logger.warning(
            "%d of %d rows are flagged, so their values are left empty; see --keep", withheld, len(rows)
        )
    if cautions := list_cautions(str(row["flags"]) for row in rows if not is_withheld(row, keep)):
        logger.warning("the rows include %s; see their column flags", cautions)
    if unplaced := dict.fromkeys(str(row["station"]) for row in rows if row["latitude_deg"] is None):
        logger.warning("these stations have no position: %s", ", ".join(unplaced))


@contextmanager
def _opened(out: Path | TextIO, force: bool) -> Iterator[TextIO]:
    if not isinstance(out, Path):
        yield out
        return
    with new_file(out, force) as draft, draft.open("w", encoding="utf-8") as stream:
        yield stream
    logger.info("wrote %s", out)


def _on_one_line(row: Row) -> Row:
    """A result's row repeats its visit's notes, and must stay short enough to be read again."""
    if "note" not in row:
        return row
    note = "; ".join(str(row["note"]).splitlines())
    if len(note) > _MAX_NOTE_IN_ROW and "visit" in row:
        note = f"{note[:_MAX_NOTE_IN_ROW]}... (export --table visits has all of it)"
    return row | {"note": note}
