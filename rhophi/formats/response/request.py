"""What the reader of a response file is asked for."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.reading import ChannelName
from rhophi.core.site.channels import Channel
from rhophi.formats.table import parse_table
from rhophi.formats.table.cells import to_name

Choice = TypeVar("Choice")


@dataclass(frozen=True)
class ResponseRequest:
    text: str
    name: ChannelName
    channel: Channel
    is_receiver: bool = False  # the site file names it as receiver_response

    @property
    def file_name(self) -> str:
        return (self.channel.response or "").replace("\\", "/").rpartition("/")[2].lower()

    @property
    def origin(self) -> str:
        return f"response file {self.channel.response}"

    def choose(self, tables: Mapping[str, Choice]) -> Choice:
        """The table that `response_table` names, or the only one."""
        wanted = self.channel.response_table
        matches = [
            table
            for label, table in tables.items()
            if wanted is None or to_name(label).replace("_", "") == to_name(wanted).replace("_", "")
        ]
        if len(matches) == 1:
            return matches[0]
        if not tables:
            raise RhophiError(f"{self.origin} holds no calibration table; check the file")
        cause = "holds several tables" if wanted is None else f"has no table {wanted!r}"
        labels = ", ".join(f'"{label}"' for label in tables)
        key = "receiver_table" if self.is_receiver else "response_table"
        raise RhophiError(f"{self.origin} {cause}; set {key} in [channels.{self.name}] to one of {labels}")

    def columns(self, numbered_lines: Iterable[tuple[int, str]], count: int) -> list[Floats]:
        """Some of the file's lines, counted from 0, as columns of numbers."""
        kept = dict(numbered_lines)
        if not kept:
            raise RhophiError(f"{self.origin} has a table without rows; check the file")
        text = "\n".join(kept.get(index, "") for index in range(max(kept) + 1))
        table = parse_table(text, self.origin)
        if table.layout.column_count != count or len(table.rows) != len(kept):
            raise RhophiError(
                f"{self.origin}: each row from line {min(kept) + 1} on needs {count} numbers; correct it"
            )
        return [table.numbers(column) for column in range(count)]


def serial_number(label: object) -> int | None:
    """The digits that end a label such as MFS07e#502. Loggers write 0 where nobody entered one."""
    digits = re.search(r"(\d{1,9})\s*$", str(label))
    return (int(digits[1]) or None) if digits else None


def starts_with_number(line: str) -> bool:
    return line.lstrip(' \t"').lstrip("+-").removeprefix(".")[:1].isdigit()
