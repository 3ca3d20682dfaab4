"""A result table that the product knows nothing of but its declaration."""

from contextlib import contextmanager
from typing import Annotated, NamedTuple

from rhophi.core.tables import declaration as shared
from rhophi.core.tables.declaration import TABLE_OF, Column, Number, result_table, std_of
from rhophi.core.tables.registry import declared_tables

TILT_ROW = {"time": "12:00", "station": "A", "frequency_hz": 24000.0}
TILT_ROW |= {"tilt_deg": 1.23456, "tilt_std": 0.0123, "flags": "clipped"}


@contextmanager
def declaring_wave_tilt():
    @result_table("wave_tilt", "Wave tilt", for_maps=True)
    class TiltRow(NamedTuple):
        """How far E leans forward."""

        frequency_hz: shared.FrequencyHz
        tilt_deg: Annotated[Number, Column("tilt", "°", "From the vertical")]
        tilt_std: Annotated[Number, std_of("tilt_deg")]
        flags: shared.Flags

    declared_tables.cache_clear()
    try:
        yield TABLE_OF[TiltRow]
    finally:
        del TABLE_OF[TiltRow]
        declared_tables.cache_clear()
