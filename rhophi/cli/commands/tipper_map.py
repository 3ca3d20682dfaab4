"""`rhophi tipper-map`: tippers into apparent resistivity and phase."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli.options import ForceOption, Format, FormatOption, lateral, positive_option, text_option
from rhophi.cli.options.figure import FigureFile
from rhophi.cli.options.groups import with_groups
from rhophi.cli.options.inputs import SourceOptions
from rhophi.cli.options.table_file import TableFile, names_table
from rhophi.cli.terminal.ground import print_results
from rhophi.core.errors import RhophiError

_GRID_SUFFIXES = (".tif", ".tiff")


class TableName(StrEnum):
    CELLS = "cells"
    CONVERGENCE = "convergence"


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A map is millions of small objects without cycles, and searching them again and again takes seconds."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@with_groups
@_without_collecting()
def tipper_map(
    *,
    rho: Annotated[
        float | None, positive_option("R", "The background's apparent resistivity, in ohm m.")
    ] = None,
    phase: Annotated[float | None, positive_option("DEG", "Its phase. [default: 45]")] = None,
    at: Annotated[
        str | None, text_option("PLACE", "Where those were read: a distance, X,Y or LONGITUDE,LATITUDE.")
    ] = None,
    anchor: Annotated[
        str | None, text_option("STATION", "Take all three from this station's own reading.")
    ] = None,
    cell: Annotated[
        float | None, positive_option("METRES", "The grid's spacing. [default: from the data]")
    ] = None,
    taper: Annotated[
        float | None,
        positive_option("METRES", "Fade out over this, beyond the data. [default: a tenth of them]"),
    ] = None,
    max_tipper: Annotated[float | None, positive_option("X", "Leave out larger tippers.")] = None,
    level: Annotated[bool, typer.Option("--level", help="Take off the median, as an offset.")] = False,
    settings: lateral.LineOptions,
    source: SourceOptions,
    out: Annotated[
        list[Path] | None, text_option("FILE", "A .png, .pdf, GeoTIFF .tif, .csv or .json; may be repeated.")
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
    from rhophi.formats.new_files import refuse_existing
    from rhophi.interpret.lateral.grid_file import write_grid
    from rhophi.interpret.lateral.tipper_grid import tipper_grid
    from rhophi.interpret.lateral.tipper_map import check_anchor, transformed

    check_anchor(rho, anchor, has_phase_or_place=bool(phase or at))
    # Grids go first, so that one that is refused leaves no picture behind.
    paths = sorted(dict.fromkeys(out or ()), key=lambda each: each.suffix.lower() not in _GRID_SUFFIXES)
    refuse_existing(paths, force)
    for path in paths:
        if path.suffix.lower() not in (".png", ".pdf", *_GRID_SUFFIXES) and not names_table(path):
            raise RhophiError(
                f"cannot tell the format of {path}; end its name with .png, .pdf or .tif, or .csv"
            )
    data = tipper_grid(source, settings, cell, max_tipper, level)
    example = "250" if data.is_profile else "512400,7120300"
    place = [] if at is None else lateral.parse_numbers(at, ",", "--at", example)
    result = transformed(data, rho, phase, place, anchor, taper)
    for path in paths:
        if path.suffix.lower() in _GRID_SUFFIXES:
            write_grid(path, result, epsg, force)
        elif names_table(path):
            TableFile(path, force).write_or_print(result.cell_rows(), output_format)
        else:
            FigureFile(path, force).draw("tipper_map", result)
    prints_cells = table == TableName.CELLS or (table is None and not out)
    print_results(result.cell_rows() if prints_cells else result.convergence_rows(), output_format)
