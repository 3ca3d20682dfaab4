"""Which column of a table holds which quantity, and in what unit. A stated unit is used or refused."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.formats.table import Table
from rhophi.formats.table.cells import is_missing, to_degrees
from rhophi.formats.table.units import Units, is_unit, with_units_spelled

_BRACKETED = re.compile(r"(.+?)\s*[(\[/,]\s*(.+?)[)\]]?")
_NUMBER_AND_UNIT = re.compile(r"([+-]?[\d.,]*\d(?:[eE][+-]?\d+)?) ?([^\d\s.,].*)")
_UNIT_LIKE = re.compile(r"ohm|ω|hz|log|/", re.IGNORECASE)
_NO_UNIT = {"", "na", "n_a", "nan", "none", "unitless", "dimensionless", "unit", "units"}
_LEAST_NOTED_WORD = 3  # letters; an x or an f in a title may be anything

_log = logging.getLogger(__name__)


class Quantity(NamedTuple):
    name: str
    spellings: str  # separated by blanks
    units: Units | None = None  # None for text. Under "" is the unit that is taken where none is stated
    like: str = ""  # the quantity whose unit it has, if it states none
    is_optional: bool = False  # an unknown unit costs only this column


class Meaning(NamedTuple):
    quantity: Quantity
    word: str
    unit: str  # empty if none is stated

    @property
    def scale(self) -> float:
        return (self.quantity.units or {}).get(self.unit, 1.0)


class TableColumn(NamedTuple):
    number: int
    scale: float
    word: str
    unit: str  # empty if none is stated

    def values(self, table: Table, *, allow_missing: bool = True, as_degrees: bool = False) -> Floats:
        """In our own unit. `as_degrees` allows minutes, seconds and the letter of a hemisphere."""
        cells = table.texts(self.number)
        if _unit_in_cells(cells):
            cells = [found[1] if (found := _NUMBER_AND_UNIT.fullmatch(cell)) else cell for cell in cells]
        elif as_degrees:
            cells = [_as_decimal(cell, table.layout.decimal_mark) for cell in cells]
        values = table.numbers_in(cells, self.number, allow_missing=allow_missing)
        with np.errstate(over="ignore"):
            # Under "longitude (W)" people write the minus sign too.
            return np.abs(values) * self.scale if self.scale < 0 else values * self.scale


class Vocabulary:
    """The headings of one kind of table. `terse` ones count only where no fuller one is present."""

    def __init__(self, quantities: Sequence[Quantity], terse: str = "") -> None:
        self._terse = set(terse.split())
        self._by_word: dict[str, list[Quantity]] = {}
        for quantity in quantities:
            for word in quantity.spellings.split():
                self._by_word.setdefault(word, []).append(quantity)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.meaning(name) is not None

    def meaning(self, name: str) -> Meaning | None:
        """Of a name such as `freq_khz`."""
        parts = name.split("_")
        for count in range(len(parts), 0, -1):
            word, unit = "_".join(parts[:count]), "_".join(parts[count:])
            if found := self._with_unit(word, unit) or self._with_unit(word, unit.removeprefix("in_")):
                return found
        return None

    def columns(
        self, table: Table, chosen: Mapping[int, str] | None = None, notes: Sequence[str] = ()
    ) -> dict[str, TableColumn]:
        """By quantity. `chosen` are the user's names for some columns; `notes` may state units too."""
        chosen = chosen or {}
        below = self._units_below(table)
        ranked: list[tuple[int, int, Meaning]] = []
        unknown_units = {}
        for number in sorted({*chosen, *range(len(table.layout.headings))}):
            stated = _unit_in_cells(table.texts(number)), below.get(number, "")
            if number in chosen:
                if named := self._as_chosen(table, number, chosen[number], stated):
                    ranked.append((0, number, named))
            elif isinstance(headed := self._as_headed(table, number, stated), str):
                unknown_units[number] = headed
            elif headed:
                is_whole = with_units_spelled(table.layout.headings[number]) in self
                ranked.append((1 if is_whole and headed.word not in self._terse else 2, number, headed))
        found: dict[str, tuple[int, int, Meaning]] = {}
        for rank, number, meaning in sorted(ranked):
            other = found.setdefault(meaning.quantity.name, (rank, number, meaning))
            if other[0] == rank and other[1] != number:
                raise _same_meaning(table, other[1:], (number, meaning))
        for number, unit in unknown_units.items():
            self._reject(table, number, unit, found)
        headings = table.layout.headings  # in their own line, a word that follows one is another column
        notes = [note for note in notes if not (headings and all(each in note for each in headings))]
        meanings = {name: self._as_noted(table, each[2], notes) for name, each in found.items()}
        columns = {}
        for name, meaning in meanings.items():
            if not meaning.unit and (partner := meanings.get(meaning.quantity.like)):
                inherited = meaning._replace(unit=partner.unit)
                meaning = inherited if partner.unit in (meaning.quantity.units or {}) else meaning
            columns[name] = TableColumn(found[name][1], meaning.scale, meaning.word, meaning.unit)
        return columns

    def _with_unit(self, word: str, unit: str) -> Meaning | None:
        for quantity in self._by_word.get(word, ()):
            if unit in (quantity.units or {"": 1.0}):
                return Meaning(quantity, word, unit)
        return None

    def _heading(self, heading: str) -> tuple[Meaning | None, str]:
        """Its meaning, or else that of the part before a bracket, and what stands in the bracket."""
        if meaning := self.meaning(with_units_spelled(heading)):
            return meaning, ""
        parts = _BRACKETED.fullmatch(heading)
        return (self.meaning(with_units_spelled(parts[1])), parts[2]) if parts else (None, "")

    def _as_headed(self, table: Table, number: int, stated: Sequence[str]) -> Meaning | str | None:
        """A string is a stated unit that does not suit the heading."""
        heading = table.layout.headings[number]
        meaning, bracketed = self._heading(heading)
        if meaning is None or meaning.quantity.units is None:
            return meaning
        if bracketed:
            return bracketed
        for text in stated:
            unit = with_units_spelled(text)
            if unit in _NO_UNIT or text == heading:
                continue
            other = self.meaning(f"{meaning.word}_{unit}")
            if not meaning.unit and other is None:
                return text
            if meaning.unit and is_unit(text) and (other is None or other.scale != meaning.scale):
                raise RhophiError(
                    f"{table.origin}: column {number + 1} is headed {heading!r}, but {text!r} stands below "
                    "it; correct one of them"
                )
            meaning = other or meaning
        return meaning

    def _as_chosen(self, table: Table, number: int, name: str, stated: Sequence[str]) -> Meaning | None:
        """The file's unit holds, unless the user names another. A quantity's own name names none."""
        meaning = self.meaning(name)
        if meaning is None or meaning.quantity.units is None:
            return meaning
        heading = "".join(table.layout.headings[number : number + 1])
        text = next(
            (it for it in (*stated, self._unit_in(heading)) if with_units_spelled(it) not in _NO_UNIT), ""
        )
        own = self._with_unit(meaning.word, with_units_spelled(text)) if text else None
        if own is None and text and not meaning.unit:
            if is_unit(text) or text in stated:
                raise _unknown_unit(table, number, text, meaning)
            _log.warning("%s: %r in column %d is not taken as a unit", table.origin, text, number + 1)
        if own is None or not meaning.unit or own.scale == meaning.scale:
            return own or meaning
        used = own if name == meaning.quantity.name else meaning
        _log.warning(
            "%s: column %d states %r and --columns says %s; it is read in %s",
            *(table.origin, number + 1, text, name, used.unit),
        )
        return used

    def _unit_in(self, heading: str) -> str:
        """Of any heading, such as `R1 (kohm m)` or `P_NAA_mrad`."""
        name = with_units_spelled(heading)
        if meaning := self.meaning(name):
            return meaning.unit
        if parts := _BRACKETED.fullmatch(heading):
            return parts[2]
        endings = (name[at + 1 :] for at, letter in enumerate(name) if letter == "_")
        return next((each for each in endings if len(each) > 1 and is_unit(each)), "")

    def _reject(self, table: Table, number: int, unit: str, found: Mapping[str, object]) -> None:
        """A bracket may hold a remark and no unit; then its column is just not known."""
        meaning, bracketed = self._heading(table.layout.headings[number])
        if meaning is None or meaning.quantity.name in found or meaning.word in self._terse:
            return
        if meaning.quantity.is_optional:
            _log.warning("a column is left out: %s", _unknown_unit(table, number, unit, meaning))
        elif not bracketed or _UNIT_LIKE.search(bracketed):
            raise _unknown_unit(table, number, unit, meaning)

    def _units_below(self, table: Table) -> dict[int, str]:
        """Between blanks a missing unit leaves no gap, so each goes to the next column that can have it."""
        cells = table.layout.unit_cells
        if table.layout.delimiter or len(cells) == table.layout.column_count:
            return dict(enumerate(cells))
        units, columns = {}, enumerate(table.layout.headings)
        for cell in filter(is_unit, cells):
            unit = with_units_spelled(cell)
            for number, heading in columns:
                if (meaning := self._heading(heading)[0]) and self._with_unit(meaning.word, unit):
                    units[number] = cell
                    break
            else:
                raise RhophiError(
                    f"{table.origin}: it is unclear which column is in {cell!r}; "
                    "write - under each heading that has no unit"
                )
        return units

    def _as_noted(self, table: Table, meaning: Meaning, notes: Sequence[str]) -> Meaning:
        """From a comment such as "phase in mrad"."""
        if meaning.unit or meaning.quantity.units is None:
            return meaning
        for note in notes:
            for noted in self._meanings_in(note):
                if noted.quantity == meaning.quantity and noted.unit:
                    if noted.scale != meaning.scale:
                        _log.info(
                            "%s: %s is in %s, as a comment says", table.origin, meaning.word, noted.unit
                        )
                    return meaning._replace(unit=noted.unit)
        return meaning

    def _meanings_in(self, note: str) -> Iterator[Meaning]:
        words = [
            word for word in with_units_spelled(note).split("_") if word not in ("is", "are", "in", "unit")
        ]
        for at, word in enumerate(words):
            for spelling in (word, word.removesuffix("s")) if len(word) >= _LEAST_NOTED_WORD else ():
                for end in range(min(at + 4, len(words)), at + 1, -1):
                    unit = "_".join(words[at + 1 : end])
                    if is_unit(unit) and (meaning := self._with_unit(spelling, unit)):
                        yield meaning


def _unit_in_cells(cells: Sequence[str]) -> str:
    """The unit that follows every number, as in 12.6%."""
    units = set()
    for cell in cells:
        if found := _NUMBER_AND_UNIT.fullmatch(cell):
            units.add(found[2])
        elif not is_missing(cell):
            return ""
    # The S of 23.5 S is not a second.
    return unit if len(units) == 1 and is_unit(unit := units.pop()) and unit not in ("S", "W") else ""


def _as_decimal(cell: str, decimal_mark: str) -> str:
    if re.fullmatch(r"[\d.,eE+-]*\d|", cell) or (degrees := to_degrees(cell)) is None:
        return cell
    return f"{degrees:.9f}".replace(".", decimal_mark)


def _unknown_unit(table: Table, number: int, unit: str, meaning: Meaning) -> RhophiError:
    usual = next(name for name in meaning.quantity.units or () if name)
    return RhophiError(
        f"{table.origin}: column {number + 1} ({meaning.word}) is in {unit[:40]!r}, which is not a "
        f"known unit for it; convert it, or name its unit, as in {meaning.word}_{usual}"
    )


def _same_meaning(table: Table, *both: tuple[int, Meaning]) -> RhophiError:
    (first, one), (second, other) = ((at + 1, f"{each.word}_{each.unit}".rstrip("_")) for at, each in both)
    return RhophiError(
        f"{table.origin}: columns {first} ({one}) and {second} ({other}) "
        f"mean the same; choose one, as in --columns {other}={second}"
    )
