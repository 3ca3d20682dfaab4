"""`rhophi tipper-map`: tippers into apparent resistivity and phase."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli.options import ForceOption, Format, FormatOption, inputs, lateral
from rhophi.core.errors import RhophiError


class TableName(StrEnum):
    CELLS = "cells"
    CONVERGENCE = "convergence"


def _number(metavar: str, text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar=metavar, callback=inputs.positive, help=text)
    return option


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A map is millions of small objects without cycles, and searching them again and again takes seconds."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@_without_collecting()
def tipper_map(
    files: inputs.FilesArgument,
    rho: Annotated[float | None, _number("R", "The background's apparent resistivity, in ohm m.")] = None,
    phase: Annotated[float | None, _number("DEG", "Its phase. [default: 45]")] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="PLACE", help="Where those were read: a distance, X,Y or LONGITUDE,LATITUDE."),
    ] = None,
    anchor: Annotated[
        str | None, typer.Option(metavar="STATION", help="Take all three from this station's own reading.")
    ] = None,
    cell: Annotated[float | None, _number("METRES", "The grid's spacing. [default: from the data]")] = None,
    taper: Annotated[
        float | None, _number("METRES", "Fade out over this, beyond the data. [default: a tenth of them]")
    ] = None,
    max_tipper: Annotated[float | None, _number("X", "Leave out larger tippers.")] = None,
    level: Annotated[bool, typer.Option("--level", help="Take off the median, as an offset.")] = False,
    flip: lateral.FlipOption = False,
    line_azimuth: lateral.LineAzimuthOption = None,
    station_unit: lateral.StationUnitOption = None,
    frequency: inputs.FrequencyOption = None,
    columns: inputs.ColumnsOption = None,
    line: inputs.LineOption = None,
    method: inputs.MethodOption = None,
    out: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A .png, .pdf or GeoTIFF .tif; may be repeated.")
    ] = None,
    epsg: Annotated[
        int | None, typer.Option(metavar="CODE", min=1024, max=32766, help="The projection of x and y.")
    ] = None,
    force: ForceOption = False,
    table: Annotated[
        TableName | None,
        typer.Option(case_sensitive=False, help="What to print. [default: cells; convergence with --out]"),
    ] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Turn a map or line of tippers into resistivity and phase."""
    from rhophi.cli.terminal.printing import print_rows
    from rhophi.interpret.lateral import map_files, mapping
    from rhophi.interpret.lateral.tipper_grid import tipper_grid
    from rhophi.interpret.lateral.tippers import LineSettings, are_surveys

    if (rho is None) == (anchor is None) or (anchor is not None and (phase or at)):
        raise RhophiError(
            "tippers give only changes, so the map needs one anchor: an assumed --rho R, a ground reading "
            "--rho R --phase DEG --at PLACE, or --anchor STATION"
        )
    map_files.check_names(out or [], force)
    observations = inputs.load_observations(files, frequency, columns, line=line, method=method)
    settings = LineSettings(are_surveys(files), station_unit, line_azimuth, flip)
    data = tipper_grid(observations, settings, cell, max_tipper, level=level)
    if anchor is None:
        ground = mapping.given_anchor(data, rho or 0.0, phase or 45.0, at)
    else:
        ground = mapping.station_anchor(data, observations, anchor, station_unit)
    result = mapping.transformed(data, ground, taper)
    map_files.write_all(out or [], result, epsg, force)
    prints_cells = table == TableName.CELLS or (table is None and not out)
    rows = result.cell_rows() if prints_cells else result.convergence_rows()
    print_rows(list(rows[0]), rows, output_format)
