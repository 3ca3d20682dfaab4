"""Giving visits the positions that a handheld's file has for them, during a run or afterwards."""

from collections.abc import Callable, Sequence
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.daemon.control import ControlRequest
from rhophi.daemon.sockets import Message
from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.formats.journal import Journal
from rhophi.survey.handheld import Match


def position_requests(matches: Sequence[Match]) -> list[ControlRequest]:
    return [
        ControlRequest(command="position", visit=each.visit, **each.position._asdict())
        for each in matches
        if each.position is not None
    ]


def send_to_writer(folder: Path, requests: Sequence[ControlRequest], send: Callable[..., Message]) -> None:
    """`send` gives a command to a daemon. That of another survey would have the same numbers of visits."""
    runs = {run for run, _ in Journal.read(folder / RAW_FOLDER, quietly=True).visits}
    if send("status").get("run") not in runs:
        raise RhophiError(f"another daemon than that one writes to {folder}; give its address with --publish")
    for request in requests:
        send(**request.model_dump(exclude_unset=True))
