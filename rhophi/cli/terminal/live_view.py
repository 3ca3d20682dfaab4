"""The terminal's view of a daemon. Like any client, it knows only what is published."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial

from rich.console import Console
from rich.live import Live
from rich.text import Text

from rhophi.cli.terminal.spool import Spool
from rhophi.core.observation import SOUNDING_ELEMENTS
from rhophi.core.reading import Row, Truth
from rhophi.core.tables.registry import declared_tables
from rhophi.core.tables.wires import MUTUAL_TABLE
from rhophi.daemon.client import Subscription
from rhophi.daemon.sockets import Message
from rhophi.formats.text_tables import (
    labelled_table,
    reading_line,
    readings_table,
    verdict_lines,
    wires_table,
)

_STALE_AFTER_S = 3.0
_BURST_S, _MIN_REDRAW_S, _IDLE_REDRAW_S = 0.02, 0.15, 0.5
_LOG_EVERY_S = 5.0
_SHOWN_ABOVE = ("link", "telluric", MUTUAL_TABLE)  # in views of their own
_FIRST_TABLES = ("repeats", "carriers")
_MIN_TABLE_ROWS = 4
_VERDICT_SHARE = 0.4  # of the screen's lines, at most

logger = logging.getLogger(__name__)


@dataclass
class LatestMessages:
    """The latest of everything."""

    status: Message | None = None
    heard_s: float | None = None
    visit: int | None = None
    rows: dict[tuple[str, str], list[Row]] = field(default_factory=dict)  # by topic and estimator

    def take(self, topic: str, message: Message) -> None:
        self.heard_s = time.monotonic()
        if topic != "status" and message["visit"] < (self.visit or 0):
            return  # a visit's last report can follow the status that announces the next
        if message["visit"] not in (None, self.visit):
            self.visit = message["visit"]
            self.rows.clear()
        if topic == "status":
            self.status = message
        else:
            self.rows[topic, message["estimator"]] = message["readings" if topic == "impedance" else "rows"]

    def table(self, topic: str) -> list[Row]:
        return [row for (each, _), rows in self.rows.items() if each == topic for row in rows]


def follow(
    publish_endpoint: str,
    done: threading.Event,
    headless: bool,
    truth: Truth | None = None,
    board: LatestMessages | None = None,
    spool: Spool | None = None,
) -> None:
    """It waits while the terminal is paused. With a `spool`, nothing that logs waits with it."""
    console = Console(file=spool.terminal if spool else sys.stderr)
    with closing(Subscription(publish_endpoint)) as subscription:
        boards = _updates(subscription, board or LatestMessages(), done)
        if headless or not console.is_terminal:
            _log_lines(boards, truth)
            return
        live = Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        )
        if spool is not None:
            spool.show = partial(console.print, markup=False, emoji=False, highlight=False)
        with suppress(OSError), live:  # the terminal may be closed
            for current in boards:
                live.update(screen(current, publish_endpoint, truth, console), refresh=True)


def _updates(
    subscription: Subscription, board: LatestMessages, done: threading.Event
) -> Iterator[LatestMessages]:
    """The board after each burst of messages, and now and then while none come."""
    while not done.is_set():
        received, until_s = subscription.receive(_IDLE_REDRAW_S), time.monotonic() + _MIN_REDRAW_S
        while received:
            board.take(*received)
            received = subscription.receive(_BURST_S) if time.monotonic() < until_s else None
        yield board
        done.wait(until_s - time.monotonic())


def _log_lines(boards: Iterator[LatestMessages], truth: Truth | None) -> None:
    due_s, last_summary, last_readings = 0.0, None, None
    link_due_s, last_links = 0.0, None
    last_gist = None
    for board in boards:
        status = board.status
        if (
            status is not None
            and (summary := (status["station"], status["state"], status["problems"])) != last_summary
        ):
            last_summary = summary
            logger.info(
                "station %s: %s", status["station"], "; ".join([status["state"], *status["problems"]])
            )
        if status is not None and (verdict := status.get("verdict")):
            gist = (board.visit, verdict["level"], verdict["headline"], verdict["wait_s"] is None)
            if gist != last_gist:
                last_gist = gist
                logger.info("%s", "\n".join(line.plain for line in verdict_lines(verdict, status["station"])))
        if (links := board.table("link")) and links != last_links and time.monotonic() >= link_due_s:
            link_due_s, last_links = time.monotonic() + _LOG_EVERY_S, links
            logger.info(_link_line(links[0]))
        spectrum = board.table(MUTUAL_TABLE)
        if spectrum and time.monotonic() >= due_s and spectrum != last_readings:
            due_s, last_readings = time.monotonic() + _LOG_EVERY_S, spectrum
            logger.info("\n%s", wires_table(spectrum).plain)
        readings = board.table("impedance")
        says_something = any(row["re"] is not None or row["flags"] != "settling" for row in readings)
        if says_something and time.monotonic() >= due_s and readings != last_readings:
            due_s, last_readings = time.monotonic() + _LOG_EVERY_S, readings
            logger.info("\n".join(reading_line(row, truth) for row in readings))


def screen(board: LatestMessages, publish_endpoint: str, truth: Truth | None, console: Console) -> Text:
    if board.status is None or board.heard_s is None:
        return Text(f"Waiting for a daemon at {publish_endpoint}")
    status, stale = board.status, []
    if (silent_s := time.monotonic() - board.heard_s) > _STALE_AFTER_S:
        status = status | {"verdict": None}  # it may no longer be true
        stale = [Text(f"STALE: nothing from the daemon for {silent_s:.0f} s", style="bold red")]
    said = [part for line in verdict_and_problems(status) for part in line.wrap(console, console.width)]
    if len(said) > (most := max(int(_VERDICT_SHARE * console.height), 3)):
        said[most - 1 :] = [Text("  `rhophi ctl status` prints the rest", style="dim")]
    lines = [
        *map(Text, status_lines(board.status)),
        *stale,
        *said,
        *(Text(_link_line(row)) for row in board.table("link")),
        Text(),
    ]
    readings, room = board.table("impedance"), console.height - len(lines) - 1
    if not readings and (transfer := _transfer_lines(board.table("telluric"), room)):
        return Text("\n").join(lines + transfer)
    for shown in _selections(readings):
        table = readings_table(shown, console.width, truth)
        if table.plain.count("\n") < room - 1:
            break
    if spectrum := board.table(MUTUAL_TABLE):
        fundamentals = [row for row in spectrum if " x" not in str(row["label"])]
        table = wires_table(spectrum if len(spectrum) < room else fundamentals, stations=False)
    lines += table.split()
    if len(shown) < len(readings):
        lines.append(
            Text(f"{len(shown)} of {len(readings)} readings; `rhophi ctl latest` prints all", style="dim")
        )
    lines += _other_tables(board, console.height - 1 - len(lines), console.width)
    return Text("\n").join(lines[: console.height - 1])


def _selections(readings: list[Row]) -> Iterator[list[Row]]:
    """Ever fewer readings, for a screen that cannot hold them all."""
    yield readings
    principal = [row for row in readings if row["element"] in SOUNDING_ELEMENTS]
    yield principal
    principal = [row for row in principal if " x" not in str(row["label"])]  # without harmonics
    frequencies_hz = list(dict.fromkeys(row["frequency_hz"] for row in principal))
    for step in range(1, len(frequencies_hz) + 1):
        yield [row for row in principal if row["frequency_hz"] in frequencies_hz[::step]]


def status_lines(status: Message) -> list[str]:
    facts = [f"Station {status['station']}: {status['state']}, {status['measured_s']:.0f} s"]
    if status.get("waiting_cannot_help"):
        facts.append("waiting cannot help")
    elif status["stop_reason"]:
        facts.append({"target": "target reached", "time_limit": "time is up"}[status["stop_reason"]])
    if status["rejected"]:
        facts.append("REJECTED")
    if status["clock_error_ppm"] is not None:
        facts.append(f"clock {status['clock_error_ppm']:+.1f} ppm")
    facts.append(f"gaps {status['gap_count']}")
    if status["disk_left_s"] is not None:
        facts.append(f"disk {status['disk_left_s'] / 3600:.1f} h")
    levels = [f"{name} {_level(peak, status['full_scale'])}" for name, peak in status["peak_levels"].items()]
    return ["   ".join(facts), "   ".join(["Peak levels:", *levels])]


def verdict_and_problems(status: Message) -> list[Text]:
    """There is no verdict before a visit's first samples, nor from a daemon of release 0.1.0."""
    resumed = [Text(each, style="bold yellow") for each in _resumed_lines(status)]
    if verdict := status.get("verdict"):
        return [*resumed, *verdict_lines(verdict, problems=status["problems"])]
    return [*resumed, *(Text(each, style="bold red") for each in status["problems"])]


def _resumed_lines(status: Message) -> list[str]:
    notice = status.get("resumed")
    return [notice, "  Next is `rhophi ctl next`, in another terminal."] if notice else []


def _level(peak: float | None, full_scale: float | None) -> str:
    if peak is None:
        return "-"
    return f"{100 * peak / full_scale:.2g}%".replace("1e+02", "100") if full_scale else f"{peak:.4g}"


def _link_line(link: Row) -> str:
    facts = [f"Remote {link['base']}: {link['paired_s']:.0f} s paired"]
    if link["drift_ppm"] is not None:
        facts.append(f"drift {link['drift_ppm']:+.1f} ppm")
    if link["phase_holds_to_hz"] is not None:
        facts.append(f"phase holds to {link['phase_holds_to_hz']:.3g} Hz")
    return "   ".join(facts)


def _transfer_lines(rows: list[Row], room: int) -> list[Text]:
    """As many bands of W, or without it of T, as fit in so many lines."""
    direct = [row for row in rows if row["method"] == "direct" and row["magnitude"] is not None]
    title, size = "W: E here over H at the base. It is not this site's Z.", "rho_w"
    if not (shown := [row for row in direct if row["element"] in ("wxy", "wyx")]):
        title, size = "T: E here over E at the base.", "magnitude"
        shown = [row for row in direct if row["element"] in ("txx", "tyy")]
    if not (bands := list(dict.fromkeys(row["label"] for row in shown))):
        return []
    kept = bands[:: 1 + (len(bands) - 1) // max(1, (room - 2) // 2)]
    names, shown = (
        ("label", "element", size, "phase_deg", "flags"),
        [row for row in shown if row["label"] in kept],
    )
    return [Text(title), *labelled_table(declared_tables()["telluric"], names, shown).split()]


def _other_tables(board: LatestMessages, room: int, width: int) -> Iterator[Text]:
    """Every other declared table, each with its share of the lines that are left."""
    tables = [
        (table, rows)
        for name, table in (dict.fromkeys(_FIRST_TABLES) | declared_tables()).items()
        if table and table.brief and name not in _SHOWN_ABOVE and (rows := board.table(name))
    ]
    share = max(_MIN_TABLE_ROWS, room // max(len(tables), 1) - 2)
    for table, rows in tables:
        if room <= 2:  # a title and a heading
            return
        shown, names = rows[: min(share, room - 2)], list(table.brief)
        lines = labelled_table(table, names, shown, digits=4).split()
        while lines[0].cell_len > width and len(names) > 2:
            del names[-2 if names[-1] == "flags" else -1]  # from the right, but never the flags
            lines = labelled_table(table, names, shown, digits=4).split()
        count = f": {len(shown)} of {len(rows)} rows" if len(shown) < len(rows) else ""
        yield from (Text(table.title + count, style="dim"), *lines)
        room -= 1 + len(lines)
