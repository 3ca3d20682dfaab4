"""The one reader of users' tables, however a spreadsheet, a logger or a person wrote them."""

import logging
import math
from collections.abc import Container
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.formats.table.cells import is_comment, is_empty, join_wrapped, plain_numbers, to_number
from rhophi.formats.table.layout import TableLayout, find_layout
from rhophi.formats.text import read_text

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Table:
    """Rows of text cells. Column names are in lower case, with `_` for blanks and punctuation."""

    origin: str
    layout: TableLayout
    rows: list[list[str]]
    line_numbers: list[int]

    @property
    def names(self) -> tuple[str, ...]:
        return self.layout.names

    def find(self, *spellings: str) -> int | None:
        """The column that has one of these names."""
        columns = [column for column, name in enumerate(self.names) if name in spellings]
        if len(columns) > 1:
            raise RhophiError(f"{self.origin} has more than one column for {spellings[0]}; keep one")
        return columns[0] if columns else None

    def texts(self, column: int) -> list[str]:
        return [cells[column] for cells in self.rows]

    def numbers(self, column: int, *, allow_missing: bool = False) -> Floats:
        """Missing values are NaN, where they are allowed."""
        return self.numbers_in(self.texts(column), column, allow_missing=allow_missing)

    def numbers_in(self, cells: list[str], column: int, *, allow_missing: bool) -> Floats:
        """`cells` stand for that column's own."""
        if self.layout.decimal_mark == "." and (plain := plain_numbers(cells)) is not None:
            return plain
        values = np.empty(len(self.rows))
        for row, cell in enumerate(cells):
            try:
                values[row] = to_number(cell, self.layout.decimal_mark)
            except ValueError as error:
                raise RhophiError(f"{self.place(row, column)}: {error}") from error
            if math.isnan(values[row]) and not allow_missing:
                raise RhophiError(f"{self.place(row, column)} has no value; fill it in or remove the row")
        return values

    def place(self, row: int, column: int) -> str:
        name = self.names[column] if self.names else ""
        return f"{self.origin}, line {self.line_numbers[row]}, column {name or column + 1}"


def read_table(path: Path, what: str, known_names: Container[str] = ()) -> Table:
    return parse_table(read_text(path, what), str(path), known_names)


def parse_table(text: str, origin: str, known_names: Container[str] = (), first_line: int = 1) -> Table:
    """`known_names` tell the header from a title, so give them wherever columns are found by name."""
    lines = join_wrapped(text.split("\n"))
    layout = find_layout(lines, origin, known_names)
    rows, line_numbers = [], []
    for number, line in enumerate(lines[layout.body_start :], layout.body_start + first_line):
        if is_empty(line) or is_comment(line):
            continue
        cells = layout.cells(line)
        # Between blanks nothing shows which cell was left out.
        if len(cells) > layout.column_count or (len(cells) < layout.column_count and not layout.delimiter):
            raise RhophiError(f"{origin}, line {number} {describe_wrong_width(cells, layout)}")
        if number == len(lines) + first_line - 1 and len(cells) < layout.column_count:
            _log.warning("%s ends in the middle of line %d; if it was cut short, remove it", origin, number)
        rows.append(cells + [""] * (layout.column_count - len(cells)))
        line_numbers.append(number)
    if not rows:
        raise RhophiError(f"{origin} holds no rows of numbers; check the file")
    return Table(origin, layout, rows, line_numbers)


def describe_wrong_width(cells: list[str], layout: TableLayout) -> str:
    commas_clash = layout.delimiter == "," and len(cells) > layout.column_count
    cure = "with decimal commas, separate the columns by semicolons" if commas_clash else "correct the line"
    return f"has {len(cells)} values where the table has {layout.column_count} columns; {cure}"
