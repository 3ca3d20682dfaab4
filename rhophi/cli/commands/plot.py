"""`rhophi plot`: readings as PNG or PDF. Each kind is drawn by the module of its name in `plots`."""

from typing import Annotated

import typer

from rhophi.cli.options import lateral, text_option
from rhophi.cli.options.figure import FigureOptions
from rhophi.cli.options.ground import BranchOption, GroundOptions, InputOptions, Rho1Option
from rhophi.cli.options.groups import with_groups
from rhophi.cli.options.inputs import SourceOptions
from rhophi.cli.options.recordings import CalibrationsOption, RecordingsArgument, TimesOptions
from rhophi.cli.options.wires import LagPositiveOption, LayoutOptions
from rhophi.cli.terminal.progress import progress_bar

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Draw readings as PNG or PDF.")


def _add_plain(kind: str, summary: str) -> None:
    """A plot that has no options of its own."""

    @app.command(kind, help=summary)
    @with_groups
    def command(figure: FigureOptions, source: SourceOptions) -> None:
        figure.draw(kind, source)


_add_plain("sounding", "One station's readings against frequency.")
_add_plain("profile", "Readings along one line.")
_add_plain("pseudosection", "One line's readings against position and frequency.")
_add_plain("map", "All stations at one frequency, where they lie.")
_add_plain("telluric", "A site's T and W against frequency.")


@app.command()
@with_groups
def section(
    figure: FigureOptions,
    ground: GroundOptions,
    inputs: InputOptions,
    branch: BranchOption = "shallow",
) -> None:
    """The layers under each line, from one frequency."""
    figure.draw("section", inputs, ground.assumption(), ground.cover(), branch)


@app.command()
@with_groups
def smooth(figure: FigureOptions, inputs: InputOptions) -> None:
    """The smooth earth under a sounding, or under a line of them."""
    figure.draw("smooth", inputs._replace(progress=progress_bar))


@app.command()
@with_groups
def interface(
    *,
    figure: FigureOptions,
    interface: lateral.TermsOption = 1,
    rho1: Rho1Option = None,
    wavelength: lateral.WavelengthOption = None,
    mode: lateral.ModeOption = None,
    station_unit: lateral.StationUnitOption = None,
    inputs: InputOptions,
) -> None:
    """An undulating interface fitted to one line."""
    from rhophi.interpret.lateral.interface import InterfaceRequest

    request = InterfaceRequest(interface or 0, rho1, wavelength, mode, station_unit)
    figure.draw("interface", inputs, request)


@app.command()
@with_groups
def wires(
    *,
    figure: FigureOptions,
    fit: Annotated[bool, typer.Option("--fit", help="Add what `invert --wires` finds.")] = False,
    layout: LayoutOptions,
    lag_positive: LagPositiveOption = False,
    source: SourceOptions,
) -> None:
    """Spectra of V/I, in the complex plane and against frequency."""
    figure.draw("wires", source, layout.array(), lag_positive, fit)


@app.command()
@with_groups
def quality(
    paths: RecordingsArgument,
    *,
    figure: FigureOptions,
    station: Annotated[str | None, text_option("NAME", "Which of several stations.")] = None,
    slices: Annotated[int, text_option("N", "Into how many the time is cut.")] = 48,
    calibrations: CalibrationsOption = None,
    times: TimesOptions,
) -> None:
    """A recording's bands against time and frequency, to choose times for process."""
    with progress_bar("Processing") as advance:
        figure.draw("quality", paths, station, slices, calibrations or (), *times, advance)
