"""Results to standard output, in the format that the user chose."""

import logging
import sys
from collections.abc import Iterable, Sequence

from rhophi.core.reading import Row, Truth
from rhophi.core.report import Report, rows_of
from rhophi.core.tables.readings import READING_FIELDS
from rhophi.core.tables.verdict import VERDICT_TABLE
from rhophi.core.tables.wires import MUTUAL_TABLE
from rhophi.formats.rows import write_rows
from rhophi.formats.text_tables import verdict_lines
from rhophi.survey.preparation import Findings

logger = logging.getLogger(__name__)


def main_table(reports: Sequence[Report]) -> str:
    """A site without coils has no readings of its own."""
    if any(MUTUAL_TABLE in each.tables for each in reports):
        return MUTUAL_TABLE
    is_telluric = any("telluric" in each.tables for each in reports)
    return "telluric" if is_telluric and not any(each.readings for each in reports) else "readings"


def print_reports(
    reports: Sequence[Report], table: str, output_format: str, truth: Truth | None = None
) -> None:
    rows = rows_of(reports, table)
    print_rows(
        READING_FIELDS if table == "readings" else list(rows[0] if rows else []), rows, output_format, truth
    )


def log_verdicts(reports: Sequence[Report]) -> None:
    sys.stdout.flush()  # they follow the results
    for row in (row for each in reports for row in each.tables.get(VERDICT_TABLE, ())):
        logger.info("%s", "\n".join(line.plain for line in verdict_lines(row, str(row["station"]))))


def print_findings(findings: Findings, output_format: str) -> None:
    print_rows(findings.columns or list(findings.rows[0]), findings.rows, output_format)
    log_findings(findings)


def log_findings(findings: Findings) -> None:
    sys.stdout.flush()  # the notes follow the table
    for fault in findings.faults:
        logger.warning("%s", fault)
    for note in findings.notes:
        logger.info("%s", note)


def print_rows(
    columns: Sequence[str], rows: Iterable[Row], output_format: str, truth: Truth | None = None
) -> None:
    write_rows(columns, rows, output_format, sys.stdout, truth)
