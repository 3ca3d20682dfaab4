"""One line of a table as cells, and one cell as a name or a number."""

import csv
import math
import re

import numpy as np

from rhophi.core.arrays import Floats

_SPREADSHEET_ERROR = r"#(n/a|nv|[a-z/0]{3,8}[!?])"
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*|,\d+)?|[.,]\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
_MISSING = re.compile(
    r"|[+-]?(nan|inf|infinity)|na|n/a|null|none|-{1,3}|" + _SPREADSHEET_ERROR, re.IGNORECASE
)
_COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET_ERROR})(#|%|//|```)", re.IGNORECASE)
# A unit in brackets stays with its name.
_BLANK_SEPARATED = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^()\[\]]{0,40}[)\]])?)')
# A lone quotation mark before a separator is a ditto mark, and opens nothing.
_OPEN_CELL = re.compile(r'(?:^|[,;|\t])"[^",;|\t][^"]*$')
_CLOSED_CELL = re.compile(r'(?:[^"]|"")*"(?:$|[,;|\t])')
_PLAIN_CHARACTERS = re.compile(r"[0-9eE+.-]*")
_DEGREES = re.compile(
    r"([NSEW]?) ?([+-]?)([\d.]+)(?:[ :°ºD]+([\d.]+))?(?:[ :'\N{PRIME}]+([\d.]+))?"
    r"[ °º'\"\N{PRIME}\N{DOUBLE PRIME}]*([NSEW]?)"
)
_MAX_WRAPPED_LINES = 20
_TO_PYTHON = str.maketrans(",dD", ".ee")


def join_wrapped(lines: list[str]) -> list[str]:
    """A quoted cell with line breaks moves up into its first line. Empty lines keep the numbering."""
    lines = lines.copy()
    for index in [index for index, line in enumerate(lines) if '"' in line and not is_comment(line)]:
        last = index
        while lines[index].count('"') % 2 and _OPEN_CELL.search(lines[index].replace('""', "x")):
            below = lines[last + 1 : index + _MAX_WRAPPED_LINES]
            count = next((n for n, line in enumerate(below, 1) if line.count('"') != 2 * line.count('""')), 0)
            if not count or not _CLOSED_CELL.match(below[count - 1]):
                break
            lines[index] = " ".join([lines[index], *below[:count]])
            lines[last + 1 : last + 1 + count] = [""] * count
            last += count
    return lines


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """Trimmed and unquoted. With no delimiter, blanks separate."""
    line = line.replace("\N{MINUS SIGN}", "-")
    if delimiter is None:
        return [quoted or bare for quoted, bare in _BLANK_SEPARATED.findall(line.replace('"""', '"'))]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def is_empty(line: str) -> bool:
    return not line.strip(' \t\xa0,;|"')


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def to_number(cell: str, decimal_mark: str) -> float:
    """NaN for a missing value; ValueError, with the cure, for anything else that is not a number."""
    if is_missing(cell):
        return math.nan
    if not is_number(cell):
        raise ValueError(f"{cell[:40]!r} is not a number; write digits only, without units or grouping")
    if ("," if decimal_mark == "." else ".") in cell:
        raise ValueError(
            f"{cell[:40]!r} is unclear, since other numbers have the decimal mark {decimal_mark!r}; "
            "use one decimal mark and no thousands separators"
        )
    number = float(cell.translate(_TO_PYTHON))
    return number if math.isfinite(number) else math.nan


def to_degrees(text: str) -> float | None:
    """From -23.5, -23:30:00, 23 30 S or 23°30'00"S; None for anything else."""
    parts = _DEGREES.fullmatch(text.strip().upper().replace(",", "."))
    try:
        if parts is None:
            return value if math.isfinite(value := float(text)) else None
        size = sum(float(part or 0) / 60**place for place, part in enumerate(parts.group(3, 4, 5)))
    except ValueError:
        return None
    return -size if {"-", "S", "W"} & set(parts.group(1, 2, 6)) else size


def plain_numbers(cells: list[str]) -> Floats | None:
    """A whole column at once, if every cell is an ordinary finite number with a decimal point."""
    if _PLAIN_CHARACTERS.fullmatch("".join(cells)) is None:
        return None
    try:
        values = np.array([float(cell) for cell in cells])
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def none_for_nan(values: Floats) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]


def to_name(cell: str) -> str:
    """`Phase (deg)` becomes `phase_deg`."""
    return re.sub(r"[\W_]+", "_", cell.lower().replace("°", " deg")).strip("_")
