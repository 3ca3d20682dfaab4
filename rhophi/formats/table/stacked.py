"""Several tables in one file, one below the other."""

import re
from collections.abc import Container

from rhophi.formats.table.cells import is_comment, is_empty, to_name

_HOLDS_NUMBER = re.compile(r'(?:^|[\s,;|"])[+\N{MINUS SIGN}-]?[.,]?\d[\d.,eEdD+-]*%?(?:$|[\s,;|"])')
_SEPARATOR = re.compile(r"[,;|\t]")
_STARTS_WITH_WORD = re.compile(r"\W*[^\W\d]")


def stacked_tables(lines: list[str], known_names: Container[str]) -> list[range]:
    """The lines of each. Another begins where a heading follows rows, or at the title above that heading."""
    starts, has_heading, last_row = [0], False, None
    for index, line in enumerate(lines):
        if _HOLDS_NUMBER.search(line):
            if has_heading and not is_comment(line) and not _is_title(line):
                last_row = index
        elif not is_empty(line):
            cells = [name for name in map(to_name, _cells(line)) if name]
            known_count = sum(name in known_names for name in cells)
            is_apart = last_row is None or last_row < index - 1
            if len(cells) > 1 and known_count >= (1 if is_apart else 2):
                if last_row is not None and not is_comment(line):
                    starts.append(last_row + 1)
                    last_row = None
                has_heading = True
    return [range(*ends) for ends in zip(starts, [*starts[1:], len(lines)], strict=True)]


def _cells(line: str) -> list[str]:
    return _SEPARATOR.split(line) if _SEPARATOR.search(line) else line.split()


def _is_title(line: str) -> bool:
    """Such as "Site 12" or "Profile B, 24 kHz": a word, and one number at most."""
    if not _STARTS_WITH_WORD.match(line):
        return False
    cells = _cells(line)
    numbers = [cell for cell in cells if not re.search(r"[^\W\deE]", cell) and re.search(r"\d", cell)]
    return len(numbers) < (1 if _SEPARATOR.search(line) else 2)
