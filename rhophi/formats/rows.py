"""Rows of results as CSV, JSON or a table for the eye."""

import csv
import json
import re
from collections.abc import Iterable, Sequence
from typing import TextIO

from rhophi.core.plain_text import plain_text
from rhophi.core.reading import Row, Truth

_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_SIGNED_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")


def write_rows(
    columns: Sequence[str], rows: Iterable[Row], form: str, out: TextIO, truth: Truth | None = None
) -> None:
    """`form` is csv, json or table. Only a table shows a simulation's `truth`."""
    if form == "csv":
        write_csv(columns, rows, out)
    elif form == "json":
        write_json(rows, out)
    else:
        from rhophi.formats.text_tables import write_text_table

        write_text_table(columns, map(_in_plain_text, rows), out, truth)


def write_csv(columns: Sequence[str], rows: Iterable[Row], out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_spreadsheet_safe(row[column]) for column in columns] for row in rows)


def write_json(rows: Iterable[Row], out: TextIO) -> None:
    """A list with one object to a line."""
    out.write("[")
    for number, row in enumerate(rows):
        out.write((",\n" if number else "\n") + json.dumps(row, allow_nan=False))
    out.write("\n]\n")


def _in_plain_text(row: Row) -> Row:
    return {name: plain_text(cell) if isinstance(cell, str) else cell for name, cell in row.items()}


def _spreadsheet_safe(value: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running a station's name as a formula."""
    if isinstance(value, str):
        is_formula = value.startswith(_FORMULA_START) and not _SIGNED_NUMBER.fullmatch(value)
        return "'" * is_formula + plain_text(value)
    return int(value) if isinstance(value, bool) else value
