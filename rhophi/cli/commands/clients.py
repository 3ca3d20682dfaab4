"""The commands for a daemon that is already running: watch and ctl."""

import contextlib
import json
import threading
from typing import Annotated, Any, Literal

import typer

from rhophi.cli import options
from rhophi.cli.options import DEFAULT_PUBLISH, Format, text_option
from rhophi.core.errors import RhophiError

_Move = Literal["start", "stop", "next", "line", "repeat"]
_Mark = Literal["reject", "accept", "note", "position", "time"]
Command = Literal["status", _Move, _Mark, "latest", "quit"]

# What the words after a command are.
_ARGUMENTS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("start", "next", "line", "reject", "accept"), ("station",)),
    "note": ("text",),
    "position": ("latitude_deg", "longitude_deg", "elevation_m"),
    "time": ("time",),
}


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
            metavar="[WORDS]...", help="A station's name, a note, LAT LON [HEIGHT], or the UTC time."
        ),
    ] = None,
    visit: Annotated[int | None, text_option("N", "Mark this visit, not the latest.")] = None,
    secret: options.SecretOption = None,
    publish: options.PublishOption = DEFAULT_PUBLISH,
    control: options.ControlOption = None,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """Command a running daemon."""
    from rhophi.cli.terminal.live_view import status_lines, verdict_and_problems
    from rhophi.cli.terminal.printing import print_rows
    from rhophi.core.tables.readings import READING_FIELDS
    from rhophi.daemon.client import send_command
    from rhophi.daemon.sockets import control_beside

    arguments = _name_words(command, words or [])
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
    names = _ARGUMENTS.get(command, ())
    if len(names) == 1 and words:
        words = [" ".join(words)]
    if len(words) > len(names):
        raise RhophiError(f"{command} takes {', '.join(names) or 'no further words'}; remove {words[-1]!r}")
    return dict(zip(names, words, strict=False))
