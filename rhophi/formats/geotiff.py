"""Grids as GeoTIFF: one named band of 32-bit numbers for each quantity, and NaN where there is none."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import escape

import numpy as np
import tifffile

from rhophi.core.arrays import Floats

WGS84_EPSG = 4326
_PIXEL_SCALE, _TIE_POINT, _GEO_KEYS, _GDAL_METADATA, _GDAL_NO_DATA = 33550, 33922, 34735, 42112, 42113
_MODEL_TYPE_KEY, _RASTER_TYPE_KEY, _GEOGRAPHIC_KEY, _PROJECTED_KEY = 1024, 1025, 2048, 3072
_PROJECTED, _GEOGRAPHIC, _PIXEL_IS_AREA = 1, 2, 1
_VERSION = 1  # of the bands and their names


class Placing(NamedTuple):
    """Centres of cells, rising: eastings and northings, or longitudes and latitudes."""

    east: Floats
    north: Floats
    epsg: int | None


def write_geotiff(
    path: Path, bands: Mapping[str, Floats], placing: Placing, notes: Mapping[str, str]
) -> None:
    """Each band has north along its first axis."""
    width, height = (float(np.ptp(axis)) / (len(axis) - 1) for axis in (placing.east, placing.north))
    corner = (float(placing.east[0]) - width / 2, float(placing.north[-1]) + height / 2)
    items = [
        f'<Item name="{name}">{escape(text)}</Item>'
        for name, text in {"rhophi_grid_version": str(_VERSION), **notes}.items()
    ]
    items += [
        f'<Item name="DESCRIPTION" sample="{number}" role="description">{escape(name)}</Item>'
        for number, name in enumerate(bands)
    ]
    tags = [
        (_PIXEL_SCALE, "d", 3, (width, height, 0.0), True),
        (_TIE_POINT, "d", 6, (0.0, 0.0, 0.0, *corner, 0.0), True),
        (_GDAL_METADATA, "s", 0, f"<GDALMetadata>{''.join(items)}</GDALMetadata>", True),
        (_GDAL_NO_DATA, "s", 0, "nan", True),
    ]
    if placing.epsg is not None:
        keys = _geo_keys(placing.epsg)
        tags.append((_GEO_KEYS, "H", len(keys), keys, True))
    pixels = np.array([band[::-1] for band in bands.values()], dtype=np.float32)
    tifffile.imwrite(
        path, pixels, photometric="minisblack", planarconfig="separate", metadata=None, extratags=tags
    )


def _geo_keys(epsg: int) -> tuple[int, ...]:
    model, key = (_GEOGRAPHIC, _GEOGRAPHIC_KEY) if epsg == WGS84_EPSG else (_PROJECTED, _PROJECTED_KEY)
    values = {_MODEL_TYPE_KEY: model, _RASTER_TYPE_KEY: _PIXEL_IS_AREA, key: epsg}
    return (1, 1, 0, len(values), *(part for each, value in values.items() for part in (each, 0, 1, value)))
