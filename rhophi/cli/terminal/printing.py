"""Results to standard output, in the format that the user chose."""

import logging
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TextIO

from rich.console import Console

from rhophi.cli.options import Format
from rhophi.cli.terminal.tables import plain_table, readings_table
from rhophi.cli.terminal.wires import wires_table
from rhophi.core.reading import READING_FIELDS, Row, Truth
from rhophi.core.site.wires import MUTUAL_TABLE
from rhophi.formats.rows import write_csv, write_json

if TYPE_CHECKING:
    from rhophi.dsp.pipeline import Report
    from rhophi.survey.preparation import Findings

_UNLIMITED_WIDTH = 1000

logger = logging.getLogger(__name__)


def main_table(reports: Sequence["Report"]) -> str:
    """A site without coils has no readings of its own."""
    if any(MUTUAL_TABLE in each.tables for each in reports):
        return MUTUAL_TABLE
    is_telluric = any("telluric" in each.tables for each in reports)
    return "telluric" if is_telluric and not any(each.readings for each in reports) else "readings"


def print_reports(
    reports: Sequence["Report"], table: str, output_format: Format, truth: Truth | None = None
) -> None:
    from rhophi.dsp.pipeline import rows_of

    rows = rows_of(reports, table)
    print_rows(
        READING_FIELDS if table == "readings" else list(rows[0] if rows else []), rows, output_format, truth
    )


def print_findings(findings: "Findings", output_format: Format) -> None:
    print_rows(findings.columns or list(findings.rows[0]), findings.rows, output_format)
    sys.stdout.flush()  # the notes follow the table
    for fault in findings.faults:
        logger.warning("%s", fault)
    for note in findings.notes:
        logger.info("%s", note)


def print_rows(
    columns: Sequence[str],
    rows: Iterable[Row],
    output_format: Format,
    truth: Truth | None = None,
    out: TextIO | None = None,
) -> None:
    out = out or sys.stdout
    if output_format == Format.CSV:
        write_csv(columns, rows, out)
    elif output_format == Format.JSON:
        write_json(rows, out)
    else:
        rows, console = list(rows), Console(file=out)
        if tuple(columns) == READING_FIELDS:
            stations = truth is None or len({row["station"] for row in rows}) > 1
            table = readings_table(
                rows, console.width if console.is_terminal else _UNLIMITED_WIDTH, truth, stations=stations
            )
        elif "mutual_std_ohm" in columns:
            table = wires_table(rows)
        else:
            table = plain_table(columns, rows)
        console.print(table, soft_wrap=True)
