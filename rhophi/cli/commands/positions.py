"""`rhophi plan` and `rhophi positions`: places from a GPX or CSV file."""

import logging
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rhophi.cli import options
from rhophi.cli.options import DEFAULT_PUBLISH, Format, text_option
from rhophi.core.errors import RhophiError

if TYPE_CHECKING:
    from rhophi.formats.waypoints import WaypointFile

_Survey = Annotated[Path, typer.Argument(metavar="SURVEY", help="The survey folder.")]
_UtmZone = Annotated[str | None, text_option("ZONE", "Of a table's eastings and northings, as in 32U.")]

logger = logging.getLogger(__name__)


def plan(
    survey: _Survey,
    file: Annotated[Path | None, typer.Argument(help="GPX or CSV; it replaces any earlier plan.")] = None,
    utm_zone: _UtmZone = None,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """Load the planned stations for the map, or list them."""
    from rhophi.cli.terminal.printing import print_rows
    from rhophi.survey.plan import PlannedStation, planned_in, read_plan, write_plan

    if survey.is_file():
        raise RhophiError(f"{survey} is no folder; give the survey first, as in: rhophi plan survey plan.gpx")
    if file is not None:
        write_plan(survey, planned_in(_read(file, utm_zone)))
    if not (stations := read_plan(survey)):
        raise RhophiError(f"{survey} has no planned stations; add a GPX or CSV file to this command")
    print_rows(list(PlannedStation.model_fields), [each.model_dump() for each in stations], output_format)


def positions(
    survey: _Survey,
    file: Annotated[Path, typer.Argument(help="A handheld's waypoints or track, as GPX or CSV.")],
    *,
    by: Annotated[Literal["name", "time"], typer.Option(help="What ties a point to a visit.")],
    time_zone: Annotated[
        str | None, text_option("ZONE", "Of times that state none: UTC, +02:00, ...")
    ] = None,
    utm_zone: _UtmZone = None,
    replace: Annotated[bool, typer.Option("--replace", help="Also typed positions and the GPS's.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the result, and change nothing.")] = False,
    secret: options.SecretOption = None,
    publish: options.PublishOption = DEFAULT_PUBLISH,
    control: options.ControlOption = None,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """Give the visits their positions from a handheld's file."""
    from rhophi.cli.terminal.printing import print_rows
    from rhophi.daemon.client import send_command
    from rhophi.daemon.closed_survey import mark_closed_survey
    from rhophi.daemon.joined_positions import position_requests, send_to_writer
    from rhophi.daemon.sockets import control_beside
    from rhophi.formats.written_times import parse_time_zone
    from rhophi.survey.handheld import MATCH_COLUMNS, match_visits
    from rhophi.survey.lock import has_writer
    from rhophi.survey.results import SurveyResults

    zone = parse_time_zone(time_zone) if time_zone else None
    with SurveyResults(survey) as results:
        visits = list(results.visits.values())
    matches = match_visits(visits, _read(file, utm_zone), by, zone, replaces=replace)
    if (requests := position_requests(matches)) and not dry_run:
        if has_writer(results.folder):
            send = partial(send_command, control or control_beside(publish), secret=secret)
            send_to_writer(results.folder, requests, send)
        else:
            mark_closed_survey(results.folder, *requests)
    print_rows(MATCH_COLUMNS, [each.row for each in matches], output_format)
    logger.info(
        "%d of %d visits %s a position", len(requests), len(matches), "would get" if dry_run else "got"
    )


def _read(file: Path, utm_zone: str | None) -> "WaypointFile":
    from rhophi.formats.text import read_small_file
    from rhophi.formats.waypoints import WHAT, read_waypoints

    return read_waypoints(read_small_file(file, WHAT), file, utm_zone)
