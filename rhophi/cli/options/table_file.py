"""Rows into the file that --out names. `>` is no way for that everywhere: PowerShell 5.1 writes UTF-16."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, NamedTuple

from rhophi.cli.options import ForceOption, text_option
from rhophi.cli.options.groups import Group
from rhophi.core.errors import RhophiError
from rhophi.core.reading import Row

_SUFFIXES = (".csv", ".json")

logger = logging.getLogger(__name__)


class TableFile(NamedTuple):
    out: Annotated[Path | None, text_option("FILE", "Write a .csv or .json. [default: print]")] = None
    force: ForceOption = False

    def write_or_print(self, rows: Sequence[Row], output_format: str, columns: Sequence[str] = ()) -> None:
        """A file's name decides its format."""
        from rhophi.cli.terminal.printing import print_rows
        from rhophi.formats.new_files import new_file
        from rhophi.formats.rows import write_rows

        columns = columns or list(rows[0])
        if self.out is None:
            print_rows(columns, rows, output_format)
            return
        if not names_table(self.out):
            raise RhophiError(f"cannot tell the format of {self.out}; end its name with .csv or .json")
        with new_file(self.out, self.force) as draft, draft.open("w", encoding="utf-8") as stream:
            write_rows(columns, rows, self.out.suffix.lower()[1:], stream)
        logger.info("wrote %s", self.out)


def names_table(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() in _SUFFIXES


TableFileOptions = Annotated[TableFile, Group(TableFile)]
