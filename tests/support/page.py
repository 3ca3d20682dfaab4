"""The page's server on real sockets, with a test in the daemon's place."""

import http.client
import json
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

from rhophi.core.reading import Measurement, to_reading
from rhophi.core.tables.verdict import VerdictRow
from rhophi.daemon.instrument import Sockets
from rhophi.daemon.web.address import PageSocket
from rhophi.daemon.web.relay import Daemon
from rhophi.daemon.web.server import serving_page
from tests.support.command import ANY_PORT


def time_at(seconds):
    return (datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)).isoformat()


def status(station, visit, at_s=1.0, **changes):
    nothing = (
        "latitude_deg",
        "elevation_m",
        "target_percent",
        "stop_reason",
        "disk_left_s",
        "clock_error_ppm",
    )
    return (
        dict.fromkeys(nothing)
        | {"time": time_at(at_s), "station": station, "visit": visit, "line": "", "measured_s": at_s}
        | {"state": "measuring" if visit else "stopped", "rejected": False, "note": "", "problems": []}
        | {"verdict": VerdictRow("good", "Good", "Stop, then move.")._asdict()}
        | {"peak_levels": {"ex": 0.1}, "full_scale": 1.0, "gap_count": 0, "sample_rate_hz": 48000}
        | changes
    )


def report(station, visit, at_s=1.0, **content):
    return {"time": time_at(at_s), "station": station, "visit": visit, "estimator": "carriers"} | content


def impedance(station, visit, at_s=1.0, value=3 + 3j, std=0.003, flags=()):
    measurement = Measurement(24000, "NAA", "pll", "zxy", value, std, flags=frozenset(flags))
    return report(station, visit, at_s, readings=[to_reading(measurement, time_at(at_s), station)._asdict()])


@contextmanager
def served(address="127.0.0.1:*"):
    """Yields the page's address and the daemon's sockets."""
    with ExitStack() as stack:
        sockets = stack.enter_context(closing(Sockets(ANY_PORT, None)))
        listener = stack.enter_context(closing(PageSocket(address)))
        daemon = Daemon(sockets.publisher.endpoint, sockets.control.endpoint, sockets.secret)
        stack.enter_context(serving_page(listener, daemon))
        yield listener.urls(None)[0], sockets


def fetch(url, path="/", body=None, **headers):
    """With a body, a POST of JSON. Returns the response, with `content`."""
    with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=120)) as connection:
        content = body if body is None or isinstance(body, bytes) else json.dumps(body)
        headers = {"content-type": "application/json"} | {k.replace("_", "-"): v for k, v in headers.items()}
        connection.request("GET" if body is None else "POST", path, content, headers)
        response = connection.getresponse()
        response.content = response.read()
        return response
