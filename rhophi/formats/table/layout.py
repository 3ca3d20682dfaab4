"""Working out how a table is written from its first lines."""

import re
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from rhophi.core.errors import RhophiError
from rhophi.formats.table.cells import is_comment, is_empty, is_missing, is_number, split_cells, to_name
from rhophi.formats.table.units import is_unit

MAX_LINE_LENGTH = 20_000
LINES_EXAMINED = 1000

_TYPICAL_LINES = 25
_COULD_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPLIT_OHM_M = re.compile(r"(ohms?|Ω) (c?m|ft)\b", re.IGNORECASE)
_NUMBER_WITH_TEXT = re.compile(r"[+-]?[.,]?\d[^/^]*")  # but not 1/s or 10^3 m
_SEPARATING_COMMA = re.compile(r",[^\W\d]|\.\d+,")
_QUOTED = re.compile(r'"[^"]*"')

Cells = list[str]


@dataclass(frozen=True)
class TableLayout:
    delimiter: str | None  # None for blanks
    decimal_mark: str
    names: tuple[str, ...]  # empty without a header
    units: tuple[str, ...]  # for each name, from a line of units below the header; spelled like names
    column_count: int
    text_columns: frozenset[int]  # words or dates, and never a number
    body_start: int  # index of the first line below the title and the header
    headings: tuple[str, ...] = ()  # the names as they are written
    unit_cells: tuple[str, ...] = ()  # the line of units as it is written

    def cells(self, line: str) -> Cells:
        """As many as the line has, less empty ones past the last column."""
        cells = split_cells(line, self.delimiter)
        while len(cells) > self.column_count and not cells[-1]:
            cells.pop()
        return cells


def find_layout(lines: Sequence[str], origin: str, known_names: Container[str] = ()) -> TableLayout:
    """The header is the line with the most known names, or else the words just above the numbers."""
    lines = lines[:LINES_EXAMINED]
    if any(len(line) > MAX_LINE_LENGTH for line in lines):
        raise RhophiError(f"{origin} has a line of over {MAX_LINE_LENGTH} characters; write one row a line")
    content = {index: line for index, line in enumerate(lines) if not (is_empty(line) or is_comment(line))}
    if not content:
        raise RhophiError(f"{origin} holds no rows; check the file")
    delimiter = _find_delimiter(list(content.values())[-_TYPICAL_LINES:])
    rows = {index: split_cells(line, delimiter) for index, line in content.items()}
    typical = list(rows.values())[-_TYPICAL_LINES:]
    width = Counter(len(cells) for cells in reversed(typical)).most_common(1)[0][0]
    first_row = _find_first_row(rows, typical, width)

    written = {
        index: split_cells(line.lstrip().lstrip("#%/") if is_comment(line) else line, delimiter)
        for index, line in enumerate(lines[:first_row])
        if not is_empty(line)
    }
    above = {index: [to_name(cell) for cell in cells] for index, cells in written.items()}
    header = _find_header(above, rows, width, known_names)
    names = above[header] if header is not None else []
    units: Cells = []
    if header is not None:
        # Below a header only a line of units is passed over; any other line has to read as a row.
        below = [index for index in rows if index > header]
        under = rows[below[0]] if below else []
        has_units = set(under) == {"-"} or (_could_be_units(under) and below[0] < first_row)
        first_row = min([*below[has_units:], len(lines)])
        units = under if has_units else _units_in_comment(lines[header + 1 : first_row], delimiter)
        if delimiter is None and _SPLIT_OHM_M.search(" ".join(units)) and not any(" " in it for it in units):
            units = _SPLIT_OHM_M.sub(r"\1_\2", " ".join(units)).split()
    body = [cells for index, cells in rows.items() if index >= first_row]
    while width > 1 and not any(any(cells[width - 1 : width]) for cells in [names, *body]):
        width -= 1
    kept = [at for at, name in enumerate(names) if at < width or name]
    headings = [written[header][at] for at in kept] if header is not None else []
    names = [names[at] for at in kept]
    return TableLayout(
        delimiter,
        _find_decimal_mark(body, delimiter, origin),
        tuple(names),
        tuple(map(to_name, (units + [""] * len(names))[: len(names)])),
        len(names) or width,
        frozenset(column for column in range(width) if _is_text(body, column)),
        first_row,
        tuple(headings),
        tuple(units),
    )


def _units_in_comment(lines: Sequence[str], delimiter: str | None) -> Cells:
    """A line of units may be a comment, or look like one because its first unit is %."""
    for line in filter(is_comment, lines):
        cells = split_cells(re.sub(r"^\s*(#+|/+|%(?!\s*[,;|\t]))", "", line), delimiter)
        words = [cell for cell in cells if to_name(cell) or "%" in cell]
        if _could_be_units(cells) and 2 * sum(map(is_unit, words)) > len(words):
            return cells
    return []


def _find_delimiter(lines: list[str]) -> str | None:
    def most(verdicts: Iterable[bool]) -> bool:
        return 2 * sum(verdicts) >= len(lines)

    lines = [_QUOTED.sub('""', line) for line in lines]
    for delimiter in ";|":
        if most(delimiter in line for line in lines):
            return delimiter
    if most("\t" in line.strip() and ",\t" not in line for line in lines):
        return None if _tabs_only_pad(lines) else "\t"
    if most("," in line and not _is_several_numbers(line.split()[-2:]) for line in lines):
        return ","
    # Cells may hold blanks, as in N 48 08.232, where every line has as many commas and they mark no decimals.
    if len({line.count(",") for line in lines}) == 1 and all(map(_SEPARATING_COMMA.search, lines)):
        return ","
    return None


def _is_several_numbers(words: Cells) -> bool:
    return len(words) > 1 and all(is_number(word) and not word.startswith(",") for word in words)


def _tabs_only_pad(lines: list[str]) -> bool:
    """Tabs that line columns up leave empty cells in rows that lack nothing, or take turns with blanks."""
    if any(_is_several_numbers(cell.split()) for line in lines[-2:] for cell in line.split("\t")):
        return True
    lower_half = lines[len(lines) // 2 :]
    return (
        len({line.count("\t") for line in lower_half}) > 1
        and len({len(line.split()) for line in lower_half}) == 1
    )


def _is_words(cells: Cells) -> bool:
    return not any(map(is_number, cells)) and not all(map(is_missing, cells))


def _could_be_units(cells: Cells) -> bool:
    """A row of 25 m and 12.6% has no plain number either."""
    return _is_words(cells) and not any(map(_NUMBER_WITH_TEXT.fullmatch, cells))


def _is_text(rows: list[Cells], column: int) -> bool:
    return _is_words([cells[column] for cells in rows if column < len(cells)])


def _find_first_row(rows: dict[int, Cells], typical: list[Cells], width: int) -> int:
    """The first sound row, or a damaged one just above it, which must not pass for a title."""
    full = [cells for cells in typical if len(cells) == width]
    numeric = [column for column in range(width) if not _is_text(full[len(full) // 2 :], column)]

    def is_sound(cells: Cells) -> bool:
        if len(cells) < width or any(cells[width:]):
            return False
        values = [cells[column] for column in numeric]
        return any(map(is_number, values)) and all(is_number(cell) or is_missing(cell) for cell in values)

    indexes = list(rows)
    position = next((at for at, index in enumerate(indexes) if is_sound(rows[index])), None)
    if position is None:
        return indexes[-1] + 1
    while position:
        cells = rows[indexes[position - 1]]
        if len(cells) != width or 2 * sum(is_number(cell) or is_missing(cell) for cell in cells) <= width:
            break
        if _is_words(cells):
            break
        position -= 1
    return indexes[position]


def _find_header(
    above: dict[int, Cells], rows: dict[int, Cells], width: int, known_names: Container[str]
) -> int | None:
    def rank(index: int) -> tuple[bool, int, int]:
        return len(above[index]) == width, sum(name in known_names for name in above[index]), index

    def could_be_header(index: int) -> bool:
        fits, known_count, _ = rank(index)
        names = [name for name in above[index] if name]
        if 2 * known_count > len(names) and known_count > 1:
            return True
        is_last = not any(later > index for later in above if later in rows)
        return fits and 2 * len(names) > width and (known_count > 0 or (is_last and index in rows))

    return max(filter(could_be_header, above), key=lambda index: (rank(index)[1], index), default=None)


def _find_decimal_mark(rows: list[Cells], delimiter: str | None, origin: str) -> str:
    marked = [cell for cells in rows for cell in cells if ("." in cell or "," in cell) and is_number(cell)]
    usual = "," if delimiter == ";" else "."
    certain = [cell for cell in marked if not _COULD_BE_GROUPED.fullmatch(cell)]
    if certain:
        return Counter("," if "," in cell else "." for cell in certain).most_common(1)[0][0]
    doubtful = next((cell for cell in marked if usual not in cell), None)
    if doubtful is None and marked and delimiter not in (",", ";"):
        # 1.250 above 980 may be how a spreadsheet groups whole numbers.
        for column in zip_longest(*rows, fillvalue=""):
            if any(cell.lstrip("+-").isdigit() for cell in column):
                doubtful = doubtful or next(filter(_COULD_BE_GROUPED.fullmatch, column), None)
    if doubtful is not None:
        raise RhophiError(
            f"{origin}: {doubtful!r} could hold a decimal mark or a thousands separator; "
            "save the table with commas between the columns, decimal points and no grouping"
        )
    return usual
