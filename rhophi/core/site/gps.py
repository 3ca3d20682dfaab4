"""[gps]: a receiver that sends NMEA 0183 on a serial port."""

from pydantic import Field

from rhophi.core.site.section import Section


class GpsSettings(Section):
    port: str
    baud: int = Field(default=9600, ge=50, le=20_000_000)
