"""`rhophi plot`: readings as PNG or PDF. The drawing is in `figures`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from rhophi.cli.commands import plot_ground, plot_interface
from rhophi.cli.commands import wires as wire_commands
from rhophi.cli.options import FigureOption, ForceOption, inputs
from rhophi.core.observation import Observation

if TYPE_CHECKING:
    from matplotlib.figure import Figure


app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Draw readings as PNG or PDF.")


@app.command()
def sounding(
    files: inputs.FilesArgument,
    out: FigureOption,
    station: inputs.StationOption = None,
    line: inputs.LineOption = None,
    element: inputs.ElementOption = None,
    method: inputs.MethodOption = None,
    columns: inputs.ColumnsOption = None,
    revision: inputs.RevisionOption = None,
    force: ForceOption = False,
) -> None:
    """One station's readings against frequency."""
    from rhophi.plots.curves import draw_sounding

    observations = inputs.load_observations(
        files, None, columns, line=line, station=station, element=element, method=method, revision=revision
    )
    _draw(draw_sounding, observations, out, force)


@app.command()
def profile(
    files: inputs.FilesArgument,
    out: FigureOption,
    line: inputs.LineOption = None,
    frequency: inputs.FrequencyOption = None,
    element: inputs.ElementOption = None,
    method: inputs.MethodOption = None,
    columns: inputs.ColumnsOption = None,
    revision: inputs.RevisionOption = None,
    force: ForceOption = False,
) -> None:
    """Readings along one line."""
    from rhophi.plots.curves import draw_profile

    observations = inputs.load_observations(
        files, frequency, columns, line=line, element=element, method=method, revision=revision
    )
    _draw(draw_profile, observations, out, force)


@app.command()
def pseudosection(
    files: inputs.FilesArgument,
    out: FigureOption,
    line: inputs.LineOption = None,
    element: inputs.ElementOption = None,
    method: inputs.MethodOption = None,
    columns: inputs.ColumnsOption = None,
    revision: inputs.RevisionOption = None,
    force: ForceOption = False,
) -> None:
    """One line's readings against position and frequency."""
    from rhophi.plots.colours import draw_pseudosection

    observations = inputs.load_observations(
        files, None, columns, line=line, element=element, method=method, revision=revision
    )
    _draw(draw_pseudosection, observations, out, force)


@app.command("map")
def station_map(
    files: inputs.FilesArgument,
    out: FigureOption,
    frequency: inputs.FrequencyOption = None,
    line: inputs.LineOption = None,
    element: inputs.ElementOption = None,
    method: inputs.MethodOption = None,
    columns: inputs.ColumnsOption = None,
    revision: inputs.RevisionOption = None,
    force: ForceOption = False,
) -> None:
    """All stations at one frequency, where they lie."""
    from rhophi.plots.colours import draw_map

    observations = inputs.load_observations(
        files, frequency, columns, line=line, element=element, method=method, revision=revision
    )
    _draw(draw_map, observations, out, force)


def _draw(
    draw: Callable[["Figure", list[Observation]], None],
    observations: list[Observation],
    out: Path,
    force: bool,
) -> None:
    from rhophi.plots import figure_file
    from rhophi.plots.choosing import worth_drawing

    with figure_file(out, force) as figure:
        draw(figure, worth_drawing(observations))


app.command()(plot_ground.section)
app.command()(plot_ground.smooth)
app.command()(plot_interface.interface)
app.command("wires")(wire_commands.plot)
