"""A tipper map as pictures and grid files."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.formats.new_files import new_file, refuse_existing
from rhophi.interpret.lateral.mapping import TipperMap

_GRID_SUFFIXES = (".tif", ".tiff")

_log = logging.getLogger(__name__)


def check_names(paths: Sequence[Path], force: bool) -> None:
    refuse_existing(paths, force)
    for path in paths:
        if path.suffix.lower() not in (".png", ".pdf", *_GRID_SUFFIXES):
            raise RhophiError(f"cannot tell the format of {path}; end its name with .png, .pdf or .tif")


def write_all(paths: Sequence[Path], result: TipperMap, epsg: int | None, force: bool) -> None:
    # Grids go first, so that one that is refused leaves no picture behind.
    for path in sorted(set(paths), key=lambda each: each.suffix.lower() not in _GRID_SUFFIXES):
        if path.suffix.lower() in _GRID_SUFFIXES:
            _write_grid(path, result, epsg, force)
            continue
        from rhophi.plots import figure_file
        from rhophi.plots.tipper_map import draw_tipper_map

        with figure_file(path, force, (9, 9)) as figure:
            draw_tipper_map(figure, result)


def _write_grid(path: Path, result: TipperMap, epsg: int | None, force: bool) -> None:
    from rhophi.formats.geotiff import WGS84_EPSG, Placing, write_geotiff

    data = result.data
    if data.is_profile:
        raise RhophiError(f"one line makes no grid; leave out --out {path}, and save it with --format csv")
    if data.degrees is not None:
        if epsg not in (None, WGS84_EPSG):
            raise RhophiError("stations in degrees give a grid in WGS 84 degrees; leave out --epsg")
        epsg = WGS84_EPSG
    elif epsg is None:
        _log.warning("%s names no projection, so a GIS will ask for it; --epsg CODE states it", path)
    elif epsg == WGS84_EPSG:
        raise RhophiError("EPSG 4326 is in degrees, but x and y are metres; give the projection's code")
    grid = data.degrees or data.grid
    bands = {
        name: np.where(result.is_implausible, np.nan, band) for name, band in result.quantities().items()
    }
    notes = {"frequency_hz": f"{data.frequency_hz:g}", "anchor": result.anchor_text}
    with new_file(path, force) as draft:
        write_geotiff(draft, bands, Placing(grid.east_m, grid.north_m, epsg), notes)
    _log.info("wrote %s", path)
