"""How a table is declared, and the columns that many tables share.

Stored surveys and users' scripts know columns by name: add, never rename. A new column needs a migration.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, NamedTuple, TypeAlias, TypeVar, get_args, get_type_hints

RowType = TypeVar("RowType")
TypedRow: TypeAlias = Any  # a NamedTuple that `result_table` has declared; typing has no name for those
Number: TypeAlias = float | None  # None when it could not be measured


class Column(NamedTuple):
    label: str
    unit: str
    meaning: str
    error_of: str | None = None  # the column whose standard deviation this is
    kind: type = float  # taken from the annotation


def std_of(column: str) -> Column:
    """Its label and unit are those of the value."""
    return Column("", "", "", error_of=column)


@dataclass(frozen=True)
class ResultTable:
    name: str  # in the survey, in --table and as a topic
    title: str
    row_type: type

    @property
    def description(self) -> str:
        return inspect.cleandoc(self.row_type.__doc__ or "")

    @cached_property
    def columns(self) -> dict[str, Column]:
        """In their stored order. Every table begins with its report's time and station."""
        hints = {"time": Time, "station": Station} | get_type_hints(self.row_type, include_extras=True)
        declared = {name: get_args(hint) for name, hint in hints.items()}
        columns = {}
        for name, (kind, column) in declared.items():
            if column.error_of:
                label, unit, *_ = declared[column.error_of][1]
                column = Column(f"± {label}", unit, "One standard deviation", column.error_of)
            columns[name] = column._replace(kind=next(iter(get_args(kind)), kind))
        return columns


TABLE_OF: dict[type, ResultTable] = {}


def result_table(name: str, title: str) -> Callable[[type[RowType]], type[RowType]]:
    """Declares a NamedTuple as a table's row. Its docstring describes the table."""

    def declare(row_type: type[RowType]) -> type[RowType]:
        TABLE_OF[row_type] = ResultTable(name, title, row_type)
        return row_type

    return declare


Time: TypeAlias = Annotated[str, Column("time", "", "UTC, at the last sample that counted")]
Station: TypeAlias = Annotated[str, Column("station", "", "The station's name")]
FrequencyHz: TypeAlias = Annotated[float, Column("frequency", "Hz", "The nominal frequency")]
Label: TypeAlias = Annotated[str, Column("label", "", "A call sign or a band")]
MethodName: TypeAlias = Annotated[str, Column("method", "", "What produced the row")]
ElementName: TypeAlias = Annotated[str, Column("element", "", "Of the impedance, the tipper or a tensor")]
RhoA: TypeAlias = Annotated[Number, Column("ρa", "Ω·m", "Apparent resistivity, |Z|²/(ωμ₀)")]
PhaseDeg: TypeAlias = Annotated[Number, Column("phase", "°", "The argument, in (−180, 180]")]
Coherence: TypeAlias = Annotated[Number, Column("coherence", "", "Magnitude squared, of output and input")]
GateOpen: TypeAlias = Annotated[Number, Column("gate open", "%", "The share of the visit that counted")]
Flags: TypeAlias = Annotated[str, Column("flags", "", "Why the row is in doubt, the gravest first")]
