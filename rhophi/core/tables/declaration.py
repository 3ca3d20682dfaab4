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
    label: str  # short, for the terminal
    unit: str
    meaning: str
    error_of: str | None = None  # the column whose standard deviation this is
    also_error_of: tuple[str, ...] = ()
    is_given: bool = False  # a setting and not a measurement, so no flag withholds it
    kind: type = float  # taken from the annotation
    words: str = ""  # for the page, where the label is a symbol or says too little


def std_of(column: str, *others: str) -> Column:
    """Its label and unit are those of the value."""
    return Column("", "", "", error_of=column, also_error_of=others)


@dataclass(frozen=True)
class ResultTable:
    name: str  # in the survey, in --table and as a topic
    title: str
    row_type: type
    chosen_brief: str | None = None
    for_maps: bool = False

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
                column = column._replace(label=f"± {label}", unit=unit, meaning="One standard deviation")
            columns[name] = column._replace(kind=next(iter(get_args(kind)), kind))
        return columns

    @cached_property
    def errors(self) -> dict[str, str]:
        """Each column that has a standard deviation, and the column that holds it."""
        stds = {name: each for name, each in self.columns.items() if each.error_of}
        return {
            str(value): name for name, each in stds.items() for value in (each.error_of, *each.also_error_of)
        }

    @property
    def value_columns(self) -> list[str]:
        return [name for name, column in self.columns.items() if not column.error_of]

    @property
    def brief(self) -> list[str]:
        """The columns of the live views, which show time and station elsewhere."""
        return self.value_columns[2:] if self.chosen_brief is None else self.chosen_brief.split()

    def heading(self, name: str) -> str:
        return f"{self.columns[name].label} {self.columns[name].unit}".rstrip()

    def as_json(self) -> dict[str, object]:
        columns = {name: each._asdict() | {"kind": each.kind.__name__} for name, each in self.columns.items()}
        about = {name: getattr(self, name) for name in ("title", "description", "errors", "brief")}
        return about | {"columns": columns}


TABLE_OF: dict[type, ResultTable] = {}


def result_table(
    name: str, title: str, *, brief: str | None = None, for_maps: bool = False
) -> Callable[[type[RowType]], type[RowType]]:
    """Declares a NamedTuple as a table's row. Its docstring describes the table.

    `brief` names the columns of the live views, if not all. `for_maps` lets it go to GeoJSON and XYZ.
    """

    def declare(row_type: type[RowType]) -> type[RowType]:
        TABLE_OF[row_type] = ResultTable(name, title, row_type, brief, for_maps)
        return row_type

    return declare


Time: TypeAlias = Annotated[str, Column("time", "", "UTC, at the last sample that counted")]
Station: TypeAlias = Annotated[str, Column("station", "", "The station's name")]
FrequencyHz: TypeAlias = Annotated[float, Column("frequency", "Hz", "The nominal frequency", is_given=True)]
Label: TypeAlias = Annotated[str, Column("label", "", "A call sign or a band")]
MethodName: TypeAlias = Annotated[str, Column("method", "", "What produced the row")]
ElementName: TypeAlias = Annotated[str, Column("element", "", "Of the impedance, the tipper or a tensor")]
RhoA: TypeAlias = Annotated[
    Number,
    Column(
        "ρa",
        "Ω·m",
        "That of the uniform ground which would give this reading",
        words="apparent resistivity",
    ),
]
PhaseDeg: TypeAlias = Annotated[
    Number,
    Column(
        "phase",
        "°",
        "The output's lead. For E over H, uniform ground gives 45°; more means a conductor below",
    ),
]
Coherence: TypeAlias = Annotated[
    Number, Column("coherence", "", "How closely the output follows the input, squared; 1 is without noise")
]
GateOpen: TypeAlias = Annotated[
    Number, Column("gate open", "%", "The share of the visit that counted", words="time used")
]
Flags: TypeAlias = Annotated[
    str, Column("flags", "", "Why the row is in doubt, the gravest first", words="doubts")
]
