"""A survey at a glance: every visit with its verdict and one reading, and one visit in full."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from rhophi.core.errors import RhophiError
from rhophi.core.flags import spoiling
from rhophi.core.layout import site_layout
from rhophi.core.observation import SOUNDING_ELEMENTS, Observation
from rhophi.core.site import SiteFiles
from rhophi.core.tables.registry import declared_tables
from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.earth.lines import line_axis
from rhophi.formats.journal import Reprocessed, VisitEntry, read_entries
from rhophi.survey.results import SurveyResults

VLF_EM_ELEMENT = "ts"  # as in Observation
_OF_READINGS = "method, flags, re, im, std, rho_a, rho_a_std, phase_deg, phase_std"
_OF_VLF_EM = ("method", "flags", "in_phase_percent", "in_phase_std", "quadrature_percent", "quadrature_std")
_FINAL = "report_id in (select report_id from last_reports)"


class Kind(NamedTuple):
    """What stations are compared by. It has no method, since `auto` may choose another at each."""

    frequency_hz: float
    element: str
    label: str

    @property
    def key(self) -> str:
        return f"{self.element} {self.frequency_hz:.7g} {self.label}"


class SurveyOverview(SurveyResults):
    """Of the latest revision. It does not wait for the check of the whole file."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder, warns=False, checks=False)

    @cached_property
    def kinds(self) -> dict[Kind, int]:
        """Impedances from the highest frequency down, then VLF-EM; each with its count of sound readings."""
        elements = ", ".join(f"'{each}'" for each in SOUNDING_ELEMENTS)
        impedances = self._db.execute(
            "select frequency_hz, element, label, sum(flags = '' and re is not null) from readings "
            f"where {_FINAL} and element in ({elements}) group by 1, 2, 3 order by 1 desc, 2"
        )
        kinds = {Kind(*names): count for *names, count in impedances.fetchall()}
        sound = Counter(kind for kind, row in self._vlf_em if not row["flags"])
        return kinds | {kind: sound[kind] for kind, _ in self._vlf_em}

    def kind_of(self, key: str) -> Kind | None:
        """If there is no such kind, the one that most stations have measured well."""
        named = [kind for kind in self.kinds if kind.key == key]
        # A harmonic, as in "32 Hz x3", is weaker than its fundamental.
        by_use = sorted(
            self.kinds,
            key=lambda kind: (kind.element == VLF_EM_ELEMENT, " x" in kind.label, -self.kinds[kind]),
        )
        return next(iter(named + by_use), None)

    def listing(self, kind: Kind | None) -> list[dict[str, Any]]:
        """The rows of `visits`, with their place `along` the line, and any `verdict` and `reading`."""
        readings = self._readings_of(kind) if kind else {}
        return [
            visit
            | self._places_along[number]
            | {"verdict": self._verdicts.get(number), "reading": readings.get(number)}
            for number, visit in sorted(self.visits.items())
        ]

    def in_full(self, visit_id: int, kind: Kind | None) -> dict[str, Any]:
        """With all that has been said about the visit, and its reading of this kind in each revision."""
        if visit_id not in self.visits:
            raise RhophiError(f"there is no visit {visit_id} in this survey; choose one from the list")
        run = self._db.table("runs").get(self.visits[visit_id]["run_id"])["uuid"]
        entries = [each for each in self._entries if (each.run, each.visit) == (run, visit_id)]
        return {
            "tables": self._tables_of(visit_id),
            "site_layout": site_layout(self.site_file_of(visit_id)),
            "marks": [each.model_dump(exclude={"version", "run", "visit"}) for each in entries],
            "revisions": self._revisions_of(visit_id, kind) if kind else [],
        }

    def methods(self) -> list[str]:
        rows = self._db.execute(f"select distinct method from readings where {_FINAL} order by 1")
        return [name for (name,) in rows.fetchall()]

    def site_groups(self) -> list[tuple[list[int], SiteFiles]]:
        """The runs that are processed alike, with the latest site file behind their results."""
        by_age = sorted(self.visits, key=lambda number: (self._revisions.get(number, -1), number))
        latest = {self.visits[number]["run_id"]: number for number in by_age}
        groups: dict[object, tuple[list[int], SiteFiles]] = {}
        for run, number in sorted(latest.items()):
            setup = self.site_file_of(number)
            keys = setup.site.model_dump_json(exclude={"source", "station", "gps"})
            alike = (keys, *sorted(setup.files.attachments.items()))
            groups[alike] = ([*groups.get(alike, ([],))[0], run], setup.files)
        return list(groups.values())

    def _revisions_of(self, visit_id: int, kind: Kind) -> list[dict[str, Any]]:
        table, cells, match = "readings", _OF_READINGS, "and element = :element"
        if kind.element == VLF_EM_ELEMENT:
            table, cells, match = "vlf_em", ", ".join(_OF_VLF_EM), ""
        last = "select max(id) from reports where visit_id = :visit group by revision, estimator"
        query = (
            f"select revision, {cells} from {table} join reports on reports.id = report_id "
            f"where report_id in ({last}) and frequency_hz = :frequency_hz and label = :label {match}"
        )
        return list(
            _first_usable(self._db.query(query, kind._asdict() | {"visit": visit_id}), "revision").values()
        )

    def _tables_of(self, visit_id: int) -> dict[str, list[dict[str, Any]]]:
        """The visit's final rows, in each table that has any."""
        tables = {}
        for name in declared_tables():
            query = (
                f"select results.*, estimator from history_{name} as results join last_reports "
                "using (report_id) where last_reports.visit_id = ? order by row_id"
            )
            if rows := list(self._db.query(query, [visit_id])):
                tables[name] = [_typed(name, row) for row in rows]
        return tables

    def filled_tables(self) -> list[str]:
        names = self.table_names()
        return [name for name in names if self._db.execute(f'select 1 from "{name}" limit 1').fetchall()]

    @cached_property
    def _entries(self) -> list[VisitEntry]:
        entries = read_entries(self.folder / RAW_FOLDER, quietly=True)
        return [each for each in entries if not isinstance(each, Reprocessed)]

    @cached_property
    def _places_along(self) -> dict[int, dict[str, Any]]:
        """As the plots place them on their line."""
        lines: dict[str, dict[int, Observation]] = {}
        for number, visit in sorted(self.visits.items()):
            cells = {name: visit[name] for name in ("station", "latitude_deg", "longitude_deg")}
            lines.setdefault(visit["line"], {})[number] = Observation(**cells)
        places = {}
        for own in lines.values():
            axis = line_axis(list(own.values()))
            for number, along in zip(own, axis.positions.tolist(), strict=True):
                places[number] = {"along": along, "is_along_in_metres": axis.in_metres}
        return places

    @cached_property
    def _verdicts(self) -> dict[int, dict[str, Any]]:
        rows = self._db.query(f"select visit_id, level, headline, advice from history_verdict where {_FINAL}")
        return {row.pop("visit_id"): row for row in rows}

    @cached_property
    def _vlf_em(self) -> list[tuple[Kind, Any]]:
        rows: list[Any] = list(self.placed_rows("vlf_em")) if "vlf_em" in self.filled_tables() else []
        return [(Kind(row["frequency_hz"], VLF_EM_ELEMENT, row["label"]), row) for row in rows]

    def _readings_of(self, kind: Kind) -> dict[int, dict[str, Any]]:
        if kind.element == VLF_EM_ELEMENT:
            rows = [
                {"visit_id": row["visit"]} | {name: row[name] for name in _OF_VLF_EM}
                for own, row in self._vlf_em
                if own == kind
            ]
        else:
            query = (
                f"select visit_id, {_OF_READINGS} from history_readings where {_FINAL} "
                "and frequency_hz = ? and element = ? and label = ? order by row_id"
            )
            rows = list(self._db.query(query, kind))
        return _first_usable(rows, "visit_id")


def _first_usable(rows: Iterable[dict[str, Any]], column: str) -> dict[int, dict[str, Any]]:
    """For each value of the column, one of the rows that several methods have given."""
    chosen: dict[int, dict[str, Any]] = {}
    for row in sorted(rows, key=lambda row: (row[column], bool(spoiling(row["flags"])))):
        chosen.setdefault(row[column], row)
    return chosen


def _typed(table: str, row: dict[str, Any]) -> dict[str, Any]:
    """As it was published. SQLite keeps yes and no as numbers."""
    cells = {
        name: bool(row[name]) if column.kind is bool and row[name] is not None else row[name]
        for name, column in declared_tables()[table].columns.items()
    }
    return cells | {"estimator": row["estimator"]} if table == "readings" else cells
