"""A tipper map as a GeoTIFF."""

import logging
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.formats.geotiff import WGS84_EPSG, Placing, write_geotiff
from rhophi.formats.new_files import new_file
from rhophi.interpret.lateral.tipper_map import TipperMap

_log = logging.getLogger(__name__)


def write_grid(path: Path, result: TipperMap, epsg: int | None, force: bool) -> None:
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
    notes = {"frequency_hz": f"{data.frequency_hz:g}", "anchor": result.anchor_text}
    with new_file(path, force) as draft:
        write_geotiff(draft, result.bands(), Placing(grid.east_m, grid.north_m, epsg), notes)
    _log.info("wrote %s", path)
