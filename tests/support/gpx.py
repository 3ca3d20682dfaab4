"""GPX files as a handheld writes them."""

from datetime import UTC, datetime
from xml.sax.saxutils import escape

METRES_PER_DEGREE = 111_195.0


def gpx(waypoints=(), track=()):
    """Waypoints are (name, latitude, longitude[, unix_s]), and track points (latitude, longitude, unix_s)."""

    def point(tag, name, latitude, longitude, unix_s=None):
        time = f"<time>{datetime.fromtimestamp(unix_s, UTC):%Y-%m-%dT%H:%M:%SZ}</time>" if unix_s else ""
        name = name and f"<name>{escape(name)}</name>"
        return f'<{tag} lat="{latitude}" lon="{longitude}"><ele>120.5</ele>{time}{name}</{tag}>\n'

    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gpx xmlns="http://www.topografix.com/GPX/1/1" version="1.1">\n'
        + "".join(point("wpt", *each) for each in waypoints)
        + "<trk><name>Day</name><trkseg>"
        + "".join(point("trkpt", "", *each) for each in track)
        + "</trkseg></trk></gpx>"
    )
