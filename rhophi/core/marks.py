"""What is known of a visit besides its samples."""

from dataclasses import dataclass, field, replace
from typing import Literal, Self, TypeAlias, get_args

from rhophi.core.flags import Flag
from rhophi.core.layout import Layout
from rhophi.core.position import Position
from rhophi.core.report import Report
from rhophi.core.tables.verdict import VerdictRow

# The weakest first. "repeat" is the position of an earlier visit to the same station.
PositionSource: TypeAlias = Literal["repeat", "site file", "gps", "typed"]
POSITION_SOURCES: tuple[PositionSource, ...] = get_args(PositionSource)


@dataclass(frozen=True)
class Marks:
    rejected: bool = False
    note: str = ""
    position: Position | None = None
    position_source: PositionSource | None = None
    layout: Layout = field(default_factory=dict)

    def noted(self, text: str) -> Self:
        return replace(self, note=f"{self.note}\n{text}".strip("\n"))

    def placed(self, position: Position | None, source: PositionSource) -> Self:
        """Unchanged if a stronger source has placed it."""
        rank = POSITION_SOURCES.index
        if position is None or rank(source) < rank(self.position_source or source):
            return self
        return replace(self, position=position, position_source=source)

    @property
    def columns(self) -> dict[str, str | float | bool | None]:
        """As the table of visits and the status have them, but for the layout."""
        place = self.position._asdict() if self.position else dict.fromkeys(Position._fields)
        return place | {"position_source": self.position_source, "note": self.note, "rejected": self.rejected}


def as_marked(report: Report, marks: Marks) -> Report:
    """To hand over. It is stored unmarked, since a rejection can be taken back."""
    if not marks.rejected:
        return report
    return report.with_rows([row.as_rejected() for row in report.rows(VerdictRow)]).flagged(Flag.REJECTED)
