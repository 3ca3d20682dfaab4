"""The commands for a daemon that is already running: watch and ctl."""

import contextlib
import json
import threading
from enum import StrEnum
from typing import Annotated

import typer

from rhophi.cli import options
from rhophi.cli.options import DEFAULT_PUBLISH, Format
from rhophi.core.errors import RhophiError


class Command(StrEnum):
    STATUS = "status"
    START = "start"
    STOP = "stop"
    NEXT = "next"
    LATEST = "latest"
    QUIT = "quit"


def watch(
    publish: options.PublishOption = DEFAULT_PUBLISH,
    control: options.ControlOption = None,
    seconds: options.SecondsOption = None,
    headless: options.HeadlessOption = False,
) -> None:
    """Show a running daemon's readings as they come."""
    from rhophi.cli.following import Board, follow
    from rhophi.daemon.client import send_command
    from rhophi.daemon.sockets import control_beside, is_local

    board, done = Board(), threading.Event()
    control = control or control_beside(publish)
    if is_local(control):
        # A stopped station publishes nothing more, so ask for what is there.
        with contextlib.suppress(RhophiError):
            for message in send_command(control, "latest", timeout_s=0.5)["messages"]:
                board.take(message["topic"], message)
    if seconds is not None:
        timer = threading.Timer(seconds, done.set)
        timer.daemon = True
        timer.start()
    with contextlib.suppress(KeyboardInterrupt):
        follow(publish, done, headless, board=board)
    if board.heard_s is None:
        raise RhophiError(f"no daemon publishes at {publish}; start one, or give its address with --publish")


def ctl(
    command: Annotated[Command, typer.Argument(case_sensitive=False, help="What the daemon should do.")],
    station: Annotated[str | None, typer.Argument(help="For start and next: the station's name.")] = None,
    publish: options.PublishOption = DEFAULT_PUBLISH,
    control: options.ControlOption = None,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """Command a running daemon."""
    from rhophi.cli.following import status_lines
    from rhophi.cli.printing import print_rows
    from rhophi.core.reading import READING_FIELDS
    from rhophi.daemon.client import send_command
    from rhophi.daemon.sockets import control_beside

    if station is not None and command not in (Command.START, Command.NEXT):
        raise RhophiError(f"{command} takes no station; only start and next do")
    reply = send_command(control or control_beside(publish), command, station=station)
    if command == Command.LATEST:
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
        print(*status_lines(reply), *reply["problems"], sep="\n")
