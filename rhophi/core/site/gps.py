"""[gps]: a receiver that sends NMEA 0183 on a serial port."""

from pydantic import PositiveInt

from rhophi.core.site.section import Section


class GpsSettings(Section):
    port: str
    baud: PositiveInt = 9600
