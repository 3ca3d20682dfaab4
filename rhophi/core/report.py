"""What one estimator says about a visit, as it is stored, published and printed."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

from rhophi.core.errors import RhophiError
from rhophi.core.flags import with_flags
from rhophi.core.reading import Row
from rhophi.core.stream import shifted_time
from rhophi.core.tables.declaration import TABLE_OF, RowType, TypedRow
from rhophi.core.tables.readings import Reading
from rhophi.core.tables.transmitters import PolarizationRow


@dataclass(frozen=True)
class Report:
    """It replaces that estimator's last report."""

    estimator: str
    time: str
    station: str
    typed_rows: Mapping[type, Sequence[TypedRow]]  # by the rows' type

    @property
    def is_from_monitor(self) -> bool:
        return Reading not in self.typed_rows

    @property
    def readings(self) -> Sequence[Reading]:
        return self.rows(Reading)

    @cached_property
    def tables(self) -> dict[str, list[Row]]:
        """Plain rows with their time and station, by the table's name."""
        stamp: Row = {"time": self.time, "station": self.station}
        return {
            TABLE_OF[row_type].name: [stamp | row._asdict() for row in rows]
            for row_type, rows in self.typed_rows.items()
        }

    def rows(self, row_type: type[RowType]) -> Sequence[RowType]:
        return self.typed_rows.get(row_type, ())

    def with_rows(self, rows: Sequence[TypedRow]) -> "Report":
        """They replace the table of their type. No rows change nothing."""
        return replace(self, typed_rows={**self.typed_rows, type(rows[0]): rows}) if rows else self

    def shifted(self, by_s: float) -> "Report":
        """With its time corrected."""
        if not by_s:
            return self
        time = shifted_time(self.time, by_s)
        return replace(self, time=time).with_rows([each._replace(time=time) for each in self.readings])

    def renamed(self, station: str) -> "Report":
        if station == self.station:
            return self
        return replace(self, station=station).with_rows(
            [each._replace(station=station) for each in self.readings]
        )

    def flagged(self, *flags: str) -> "Report":
        """Every row that can carry flags gets these."""
        if not flags:
            return self
        marked = {
            row_type: [flagged_row(row, flags) for row in rows]
            for row_type, rows in self.typed_rows.items()
            if "flags" in TABLE_OF[row_type].columns
        }
        return replace(self, typed_rows={**self.typed_rows, **marked})


def flagged_row(row: RowType, flags: Collection[str]) -> RowType:
    typed: TypedRow = row
    return typed._replace(flags=with_flags(typed.flags, flags)) if flags else row


def widened_row(row: RowType, doubt: float) -> RowType:
    """As `Measurement.cautioned`, for a row. Where it holds one complex value, all its errors grow alike."""
    if doubt and isinstance(row, PolarizationRow):
        return cast(RowType, row.widened(doubt))
    typed: TypedRow = row
    columns = TABLE_OF[type(row)].columns
    stds = {name: getattr(row, name) for name, each in columns.items() if each.error_of}
    own = next((name for name, std in stds.items() if std and columns[name].also_error_of), None)
    if not doubt or own is None:
        return row
    parts = (str(columns[own].error_of), columns[own].also_error_of[0])
    growth = math.hypot(1, doubt * math.hypot(*(getattr(row, name) for name in parts)) / 2 / stds[own])
    limits = {name: 180.0 if columns[name].unit == "°" else math.inf for name in stds}
    wider = {name: min(growth * std, limits[name]) for name, std in stds.items() if std}
    return cast(RowType, typed._replace(**wider))


def rows_of(reports: Sequence[Report], table: str) -> list[Row]:
    known = list(dict.fromkeys(["readings", *(name for each in reports for name in each.tables)]))
    if table not in known:
        raise RhophiError(f"these results have no table {table!r}; choose one of {', '.join(known)}")
    return [row for each in reports for row in each.tables.get(table, [])]
