"""The commands for a daemon that is already running: watch and ctl."""

import contextlib
import json
import logging
import re
import threading
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from rhophi.cli import options
from rhophi.cli.options import DEFAULT_PUBLISH, Format, text_option
from rhophi.core.errors import RhophiError

_Move = Literal["start", "stop", "next", "line", "repeat"]
_Mark = Literal["reject", "accept", "note", "position", "rename", "layout", "time"]
Command = Literal["status", _Move, _Mark, "latest", "quit"]

# What the words after a command are.
_ARGUMENTS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("start", "next", "line", "reject", "accept"), ("station",)),
    "note": ("text",),
    "position": ("text",),
    "rename": ("name",),
    "time": ("time",),
}
_MARK_COLUMNS = (
    "id",
    "station",
    "rejected",
    "latitude_deg",
    "longitude_deg",
    "elevation_m",
    "layout",
    "note",
)

logger = logging.getLogger(__name__)


def watch(
    publish: options.PublishOption = DEFAULT_PUBLISH,
    control: options.ControlOption = None,
    seconds: options.SecondsOption = None,
    headless: options.HeadlessOption = False,
) -> None:
    """Show a running daemon's readings as they come."""
    from rhophi.cli.terminal.live_view import LatestMessages, follow
    from rhophi.daemon.client import send_command
    from rhophi.daemon.sockets import control_beside, is_local

    board, done = LatestMessages(), threading.Event()
    control = control or control_beside(publish)
    if is_local(control):
        # A stopped station publishes nothing more, so ask for what is there.
        with contextlib.suppress(RhophiError):
            for message in send_command(control, "latest", timeout_s=2.0)["messages"]:
                board.take(message["topic"], message)
    if seconds is not None:
        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), done.set)
        timer.daemon = True
        timer.start()
    with contextlib.suppress(KeyboardInterrupt):
        follow(publish, done, headless, board=board)
    if board.heard_s is None:
        raise RhophiError(f"no daemon publishes at {publish}; start one, or give its address with --publish")


def ctl(
    command: Annotated[Command, typer.Argument(case_sensitive=False, help="What the daemon should do.")],
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[WORDS]...",
            help="A station's name, a note, a position, ex.dipole_m=8, or the UTC time.",
        ),
    ] = None,
    visit: Annotated[int | None, text_option("N", "Mark this visit, not the latest.")] = None,
    station: Annotated[str | None, text_option("NAME", "Mark this station, not the latest.")] = None,
    survey: Annotated[Path | None, text_option("DIR", "Mark this closed survey, without a daemon.")] = None,
    secret: options.SecretOption = None,
    publish: options.PublishOption = DEFAULT_PUBLISH,
    control: options.ControlOption = None,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """Command a running daemon, or mark a closed survey."""
    from rhophi.cli.terminal.live_view import status_lines, verdict_and_problems
    from rhophi.cli.terminal.printing import print_rows
    from rhophi.core.tables.readings import READING_FIELDS
    from rhophi.daemon.client import send_command
    from rhophi.daemon.sockets import control_beside

    arguments = _name_words(command, words or [])
    arguments.setdefault("station", station)
    if survey is not None:
        from rhophi.daemon.closed_survey import mark_closed_survey
        from rhophi.daemon.control import parse_request

        rows = mark_closed_survey(survey, parse_request(command=command, visit=visit, **arguments))
        print_rows(
            _MARK_COLUMNS, [{name: row[name] for name in _MARK_COLUMNS} for row in rows], output_format
        )
        if any(row["layout"] != row["results_layout"] for row in rows):
            logger.warning("its results are flagged old_layout until you run: rhophi reprocess %s", survey)
        return
    reply = send_command(control or control_beside(publish), command, visit=visit, secret=secret, **arguments)
    if command == "latest":
        print_rows(READING_FIELDS, reply["readings"], output_format)
    elif output_format == Format.JSON:
        print(json.dumps(reply, indent=2))
    elif output_format == Format.CSV:
        row = {
            key: json.dumps(value) if isinstance(value, list | dict) else value
            for key, value in reply.items()
        }
        print_rows(list(row), [row], output_format)
    else:
        print(*status_lines(reply), *(line.plain for line in verdict_and_problems(reply)), sep="\n")


def _name_words(command: Command, words: list[str]) -> dict[str, Any]:
    # Unknown options arrive here too, since a western longitude looks like one.
    if options_given := [word for word in words if word.startswith("--")]:
        raise RhophiError(f"ctl has no option {options_given[0]}; see rhophi ctl --help")
    if command == "layout":
        return {"layout": _layout_of(words)}
    names = _ARGUMENTS.get(command, ())
    if len(names) == 1 and words:
        words = [" ".join(words)]
    if len(words) > len(names):
        raise RhophiError(f"{command} takes {', '.join(names) or 'no further words'}; remove {words[-1]!r}")
    return dict(zip(names, words, strict=False))


def _layout_of(words: list[str]) -> dict[str, dict[str, str | None]]:
    """A key without a value goes back to the site file's."""
    layout: dict[str, dict[str, str | None]] = {}
    for word in words or [""]:
        if not (parts := re.fullmatch(r"(\w+)\.(\w+)=(.*)", word.lower())):
            raise RhophiError(f"layout takes words such as ex.dipole_m=8 or hy.azimuth_deg=95, not {word!r}")
        layout.setdefault(parts[1], {})[parts[2]] = parts[3] or None
    return layout
