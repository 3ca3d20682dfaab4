"""The Python API's plain keywords as the arguments of the functions in `interpret` and `plots`.

A parameter whose type is in `_BUILDERS` is made by that function, from keywords in the same way. Any other
takes the keyword of its name, checked against its annotation. So a new plot needs nothing here.
"""

import inspect
import reprlib
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, get_type_hints

from pydantic import Field, TypeAdapter, ValidationError

from rhophi.core.cross_section import CrossSection
from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.core.reading import Row
from rhophi.core.site.section import Section
from rhophi.core.site.wires import Array
from rhophi.earth.inversion.assumption import Assumption
from rhophi.earth.layered import Layer
from rhophi.earth.wires.ground import ColeCole, PolarizableLayer
from rhophi.formats.observations.missing import without_dummies
from rhophi.formats.wire_spectra import point_of_row
from rhophi.interpret import layered_response, layers, soundings
from rhophi.interpret.ground import Ground
from rhophi.interpret.inversion_input import InversionInput
from rhophi.interpret.lateral import interface, responses, vlf_em
from rhophi.interpret.lateral.grid_file import write_grid
from rhophi.interpret.lateral.tipper_grid import TipperGrid, tipper_grid
from rhophi.interpret.lateral.tipper_map import TipperMap, transformed
from rhophi.interpret.lateral.tippers import LineSettings
from rhophi.interpret.quantities import Positive
from rhophi.interpret.source import ReadingSource, observation_of
from rhophi.interpret.wires.fits import fit_rows
from rhophi.interpret.wires.response import layout, wire_rows
from rhophi.survey.export import ExportRequest, export_survey
from rhophi.survey.selection import Selection

_OBSERVATION = TypeAdapter(Observation, config={"allow_inf_nan": False})
_FREQUENCY: TypeAdapter[float | None] = TypeAdapter(Positive | None)


def call(function: Callable[..., Any], keywords: Mapping[str, Any], **given: object) -> Any:
    """`given` goes to the function as it is. A keyword that is None counts as left out."""
    values = {name: value for name, value in keywords.items() if value is not None}
    gives_ground = get_type_hints(function).get("return") is Ground
    known = [*(name for name in _keywords_of(function) if name not in given), *["details"] * gives_ground]
    if unknown := values.keys() - set(known):
        raise RhophiError(f"{min(unknown)} has no effect here; the keywords are {', '.join(known)}")
    result = _built(function, values, given)
    return result.rows(details=bool(values.get("details"))) if gives_ground else result


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return [each for each in inspect.signature(function).parameters.values() if each.name != "progress"]


def _keywords_of(function: Callable[..., Any]) -> list[str]:
    names = []
    for each in _parameters(function):
        names += _keywords_of(_BUILDERS[each.annotation]) if each.annotation in _BUILDERS else [each.name]
    return names


def _built(function: Callable[..., Any], values: Mapping[str, Any], given: Mapping[str, object]) -> Any:
    arguments = dict(given)
    for each in _parameters(function):
        if each.annotation in _BUILDERS:
            arguments[each.name] = _built(_BUILDERS[each.annotation], values, {})
        elif each.name in values:
            arguments[each.name] = _checked(each.name, values[each.name], each.annotation)
        elif each.default is each.empty and each.name not in given:
            raise RhophiError(f"{each.name} is missing; give it")
    return function(**arguments)


def _checked(name: str, value: Any, kind: Any) -> Any:
    """An array counts as a list, and a single value as a list of one."""
    value, adapter = value.tolist() if hasattr(value, "tolist") else value, TypeAdapter(kind)
    try:
        return adapter.validate_python(value)
    except ValidationError as error:
        problem = error.errors()[0]
    if not problem["loc"] and problem["type"] in ("is_instance_of", "sequence_str"):
        return _checked(name, [value], kind)
    place = name + "".join(f"[{part!r}]" for part in problem["loc"])
    reason = problem["msg"].removeprefix("Value error, ")
    raise RhophiError(f"{place} cannot be {reprlib.repr(problem['input'])}. {reason}")


def _selection(
    line: str | None = None,
    station: str | None = None,
    element: str | None = None,
    method: Sequence[str] = (),
    frequency_hz: Positive | None = None,
    revision: int | None = None,
) -> Selection:
    return Selection(line, station, element, method, frequency_hz, revision)


def _source(selection: Selection, readings: Any = None, columns: str | None = None) -> ReadingSource:
    if readings is None:
        return ReadingSource((), selection, columns)
    readings = [readings] if isinstance(readings, str) else readings
    items = _checked("readings", readings, Annotated[Sequence[Any], Field(min_length=1)])
    if all(isinstance(each, str | PathLike) for each in items):
        return ReadingSource([Path(each) for each in items], selection, columns)
    if columns is not None:
        raise RhophiError("columns has no effect on rows; leave it out")
    return ReadingSource(
        (), selection, None, [_row(f"readings[{at}]", each) for at, each in enumerate(items)]
    )


def _row(name: str, row: Any) -> Mapping[str, Any]:
    if not isinstance(row, Mapping) or "station" not in row:
        raise RhophiError(f"{name} is no row with a station; give either paths, or a list of such dicts")
    cells = {key: None if cell != cell else cell for key, cell in row.items()}  # pandas makes None a NaN
    try:
        if "mutual_re_ohm" in cells:
            cells["flags"] = cells.get("flags") or ""
            point_of_row(cells)
            return cells
        observation = _OBSERVATION.validate_python(tuple(observation_of(cells)))
        _FREQUENCY.validate_python(observation.frequency_hz)
    except (KeyError, TypeError, ValidationError) as error:
        raise RhophiError(
            f"{name} is no reading; give all its names as text, its values as numbers, and Hz above 0"
        ) from error
    return without_dummies(observation)._asdict()


def _assumption(
    rho1: Positive | None = None,
    contrast: Positive | None = None,
    fixed: Mapping[str, Positive] | None = None,
    layer_count: Literal[2, 3, 4, 5] | None = None,
    bounds: Mapping[str, tuple[Positive, Positive]] | None = None,
    assumed_error_percent: Positive | None = None,
) -> Assumption:
    named = {name: value for name, value in (("rho1", rho1), ("rho2/rho1", contrast)) if value}
    if twice := named.keys() & (fixed or {}):
        raise RhophiError(f"{min(twice)} is given twice; leave one out")
    return Assumption(layer_count, {**named, **(fixed or {})}, bounds, (assumed_error_percent or 0) / 100)


class _PlainLayer(Section):
    rho_ohm_m: Positive
    thickness_m: Positive | None = None

    def layer(self) -> Layer:
        return Layer(self.rho_ohm_m, self.thickness_m)


class _Material(Section):
    rho_ohm_m: Positive
    m: Annotated[float, Field(ge=0, lt=1)] = ColeCole.m
    tau_s: Positive = ColeCole.tau_s
    c: Annotated[float, Field(gt=0, le=1)] = ColeCole.c


class _ColeColeLayer(_Material):
    thickness_m: Positive | None = None
    vertical: _Material | None = None

    def layer(self) -> PolarizableLayer:
        along, across = (ColeCole(it.rho_ohm_m, it.m, it.tau_s, it.c) for it in (self, self.vertical or self))
        return PolarizableLayer(along, across, self.thickness_m)


def _stacked(earth: Sequence[_PlainLayer | _ColeColeLayer]) -> list[Any]:
    if [each.thickness_m is None for each in earth] != [*[False] * (len(earth) - 1), True]:
        raise RhophiError("earth needs a thickness_m for every layer but the last; correct it")
    return [each.layer() for each in earth]


def _covering(thaw: _PlainLayer | _ColeColeLayer | None) -> Any:
    if thaw and thaw.thickness_m is None:
        raise RhophiError("thaw needs a thickness_m; add it")
    return thaw and thaw.layer()


def _layers(earth: Sequence[_PlainLayer]) -> Any:
    return _stacked(earth)


def _polarizable_layers(earth: Sequence[_ColeColeLayer]) -> Any:
    return _stacked(earth)


def _cover(thaw: _PlainLayer | None = None) -> Any:
    return _covering(thaw)


def _polarizable_cover(thaw: _ColeColeLayer | None = None) -> Any:
    return _covering(thaw)


def _section(earth: Any) -> Any:
    if isinstance(earth, str | PathLike):
        return responses.read_section(Path(earth))
    return _checked("earth", earth, CrossSection)


def reading_rows(source: ReadingSource) -> list[Row]:
    return [each._asdict() for each in source.observations()]


def write_export(survey: Path, out: Path, request: ExportRequest) -> None:
    export_survey(survey, out, request)


def _section_rows(result: responses.ModelledSection) -> list[Row]:
    return result.rows


def _tipper_map_rows(
    result: TipperMap,
    table: Literal["cells", "convergence"] = "cells",
    geotiff: Path | None = None,
    epsg: Annotated[int, Field(ge=1024, le=32766)] | None = None,
    force: bool = False,
) -> list[Row]:
    if geotiff:
        write_grid(geotiff, result, epsg, force)
    return result.cell_rows() if table == "cells" else result.convergence_rows()


_BUILDERS: dict[object, Callable[..., object]] = {
    Selection: _selection,
    ExportRequest: ExportRequest,
    ReadingSource: _source,
    InversionInput: InversionInput,
    Assumption: _assumption,
    Layer | None: _cover,
    PolarizableLayer | None: _polarizable_cover,
    Sequence[Layer]: _layers,
    Sequence[PolarizableLayer]: _polarizable_layers,
    CrossSection: _section,
    Array | None: layout,
    interface.InterfaceRequest: interface.InterfaceRequest,
    LineSettings: LineSettings,
    Sequence[vlf_em.EvenLine]: vlf_em.even_lines,
    TipperGrid: tipper_grid,
    TipperMap: transformed,
    responses.ModelledSection: responses.modelled_section,
}
INVERSIONS: dict[str, Callable[..., object]] = {
    "one_frequency": layers.one_frequency,
    "joint": layers.joint,
    "smooth": soundings.smooth,
    "bostick": soundings.bostick,
    "permafrost": layers.permafrost,
    "interface": interface.interface_ground,
    "wires": fit_rows,
    "fraser": vlf_em.fraser_rows,
    "karous_hjelt": vlf_em.karous_hjelt_rows,
    "tipper_map": _tipper_map_rows,
}
MODELS: dict[str, Callable[..., object]] = {
    "layers": layered_response.layered_rows,
    "limits": layered_response.limit_rows,
    "section": _section_rows,
    "interface": responses.interface_rows,
    "wires": wire_rows,
}
