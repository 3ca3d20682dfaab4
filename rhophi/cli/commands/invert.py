"""`rhophi invert`: readings into ground."""

from typing import Annotated, Any

import typer

from rhophi.cli.options import Format, FormatOption, lateral
from rhophi.cli.options.ground import BranchOption, GroundOptions, InputOptions, parse_fixed
from rhophi.cli.options.groups import with_groups
from rhophi.cli.options.wires import LagPositiveOption, LayoutOptions, parse_cover
from rhophi.cli.terminal.ground import cole_cole_for_the_eye, ground_for_the_eye, print_results
from rhophi.cli.terminal.progress import progress_bar
from rhophi.core.errors import RhophiError

_ASSUMING = {"--rho1", "--contrast", "--fix", "--layers", "--bounds", "--assumed-error", "--thaw"}
# The options that each mode takes, of those that not every mode does.
_MODE_OPTIONS = {
    "one frequency": _ASSUMING | {"--branch"},
    "--joint": _ASSUMING,
    "--smooth": set(),
    "--bostick": set(),
    "--permafrost": {"--thaw"},
    "--interface": {"--rho1", "--wavelength", "--mode", "--station-unit"},
    "--wires": {"--fix", "--thaw", "--dipole-dipole", "--current", "--potential", "--lag-positive"},
}


@with_groups
def invert(
    *,
    context: typer.Context,
    ground: GroundOptions,
    joint: Annotated[bool, typer.Option("--joint", help="Fit all of a station's frequencies.")] = False,
    smooth: Annotated[bool, typer.Option("--smooth", help="The smoothest earth under a sounding.")] = False,
    bostick: Annotated[bool, typer.Option("--bostick", help="Niblett-Bostick depths.")] = False,
    permafrost: Annotated[bool, typer.Option("--permafrost", help="The permafrost indices.")] = False,
    interface: lateral.TermsOption = None,
    wavelength: lateral.WavelengthOption = None,
    mode: lateral.ModeOption = None,
    station_unit: lateral.StationUnitOption = None,
    wires: Annotated[
        bool, typer.Option("--wires", help="Fit a Cole-Cole earth to a spectrum of V/I.")
    ] = False,
    layout: LayoutOptions,
    lag_positive: LagPositiveOption = False,
    branch: BranchOption = None,
    inputs: InputOptions,
    details: Annotated[
        bool, typer.Option("--details", help="Add each row's line, place, frequency and reading.")
    ] = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Turn readings into layers: depths and resistivities."""
    from rhophi.interpret import layers, soundings
    from rhophi.interpret.lateral.interface import InterfaceRequest, interface_ground

    chosen, is_table = _chosen_mode(context.params), output_format == Format.TABLE
    inputs = inputs._replace(progress=progress_bar)
    if wires:
        from rhophi.interpret.wires.fits import fit_rows

        fixed = parse_fixed(ground.fix or (), "--fix c=0.5")
        rows = fit_rows(inputs, layout.array(), parse_cover(ground.thaw), lag_positive, fixed, details)
        rows = list(map(cole_cole_for_the_eye, rows)) if is_table and not details else rows
    else:
        assumption, cover = ground.assumption(), ground.cover()
        request = InterfaceRequest(interface or 0, ground.rho1, wavelength, mode, station_unit)
        modes = {
            "one frequency": lambda: layers.one_frequency(inputs, assumption, cover, branch),
            "--joint": lambda: layers.joint(inputs, assumption, cover),
            "--smooth": lambda: soundings.smooth(inputs),
            "--bostick": lambda: soundings.bostick(inputs),
            "--permafrost": lambda: layers.permafrost(inputs, cover),
            "--interface": lambda: interface_ground(inputs, request),
        }
        rows = modes[chosen]().rows(details=details, tell_apart=is_table)
        rows = ground_for_the_eye(rows) if is_table else rows
    print_results(rows, output_format)


def _chosen_mode(values: dict[str, Any]) -> str:
    """An option that would have no effect is refused, since the user believes that it has one."""
    given = [
        "--" + name.replace("_", "-")
        for name, value in values.items()
        if value is not False and value not in (None, (), [])
    ]
    mode, *others = [name for name in _MODE_OPTIONS if name in given] or ["one frequency"]
    if others:
        raise RhophiError(f"{mode} and {others[0]} are different inversions; choose one")
    for name in given:
        if name not in _MODE_OPTIONS[mode] and any(name in each for each in _MODE_OPTIONS.values()):
            raise RhophiError(f"{name} has no effect with {mode}; leave it out")
    return mode
