"""Options that several commands share."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rhophi.core.errors import RhophiError

DEFAULT_PUBLISH = "tcp://127.0.0.1:5556"
_LARGEST_OPTION = 1e12
_SLOWEST_SPEED = 1e-6  # a day for each block


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def positive(parameter: typer.CallbackParam, number: float | None) -> float | None:
    """A callback for any option that takes a positive number."""
    if number is not None and not 0 < number < math.inf:
        raise RhophiError(f"{parameter.opts[0]} must be a positive number, not {number:g}")
    if number is not None and not 1 / _LARGEST_OPTION <= number <= _LARGEST_OPTION:
        raise RhophiError(
            f"{parameter.opts[0]} must lie between 1e-12 and 1e12, not {number:g}; check its unit"
        )
    return number


def text_option(metavar: str, text: str) -> object:
    return typer.Option(metavar=metavar, help=text)


def positive_option(metavar: str, text: str) -> object:
    return typer.Option(metavar=metavar, callback=positive, help=text)


def _positive_seconds(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise RhophiError(f"--seconds must be a positive number, not {seconds:g}")
    return seconds and min(seconds, _LARGEST_OPTION)  # for ever, but the samples can still be counted


def parse_speed(speed: str) -> float:
    try:
        factor = math.inf if speed.lower() == "max" else float(speed)
    except ValueError:
        factor = math.nan
    if not factor >= 0:
        raise RhophiError(f"--speed must be a positive number or max, not {speed}")
    if 0 < factor < _SLOWEST_SPEED:
        raise RhophiError(f"--speed must be at least {_SLOWEST_SPEED:g}, not {speed}")
    return factor or math.inf


FormatOption = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to print results.")]
TableOption = Annotated[
    str, typer.Option("--table", metavar="NAME", help="Which results: readings, carriers, ...")
]
SiteArgument = Annotated[Path, typer.Argument(metavar="SITE.toml", help="The site file.")]
OutOption = Annotated[Path | None, text_option("DIR", "The survey folder: survey.db and raw samples.")]
PublishOption = Annotated[str, text_option("ENDPOINT", "Where the daemon publishes.")]
ControlOption = Annotated[
    str | None, text_option("ENDPOINT", "Where it takes commands. [default: the port after --publish]")
]
SecretOption = Annotated[
    str | None,
    typer.Option(envvar="RHOPHI_SECRET", metavar="WORD", help="What control from beyond loopback must know."),
]
WebOption = Annotated[
    str | None, text_option("HOST:PORT|off", "Where the live page is served. [default: 127.0.0.1:8556]")
]
ShareOption = Annotated[
    str | None, text_option("ENDPOINT", "Share the raw samples here. A bare port is on loopback.")
]
RemoteOption = Annotated[
    str | None, text_option("ENDPOINT|RECORDING", "The other site: its --share, or its recording.")
]
RemoteSiteOption = Annotated[Path | None, text_option("SITE.toml", "Instead of the remote recording's own.")]
SecondsOption = Annotated[
    float | None, typer.Option(metavar="N", callback=_positive_seconds, help="End after this much signal.")
]
SpeedOption = Annotated[str, text_option("X", "Times real time, or max.")]
HeadlessOption = Annotated[
    bool, typer.Option("--headless", help="Plain log lines instead of the live view; opens no browser.")
]
JobsOption = Annotated[
    int | None, typer.Option(metavar="N", min=1, max=60, help="Stations at a time. [default: one a core]")
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace an existing file.")]
FrequenciesOption = Annotated[
    list[str], typer.Option("--frequency", metavar="HZ", help="One, a list, or MIN:MAX.")
]
