"""`rhophi invert`: readings into ground. Each way of doing so is a module in `inverting`."""

from typing import Annotated

import typer

from rhophi.cli.options import Format, FormatOption, ground, inputs, lateral
from rhophi.cli.options import wires as layout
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


def invert(
    files: inputs.FilesArgument,
    rho1: ground.Rho1Option = None,
    contrast: ground.ContrastOption = None,
    fix: ground.FixOption = None,
    layers: ground.LayersOption = None,
    bounds: ground.BoundsOption = None,
    thaw: ground.ThawOption = None,
    joint: Annotated[bool, typer.Option("--joint", help="Fit all of a station's frequencies.")] = False,
    smooth: Annotated[bool, typer.Option("--smooth", help="The smoothest earth under a sounding.")] = False,
    bostick: Annotated[bool, typer.Option("--bostick", help="Niblett-Bostick depths.")] = False,
    permafrost: Annotated[bool, typer.Option("--permafrost", help="The permafrost indices.")] = False,
    terms: lateral.TermsOption = None,
    wavelength: lateral.WavelengthOption = None,
    polarization: lateral.ModeOption = None,
    station_unit: lateral.StationUnitOption = None,
    wires: layout.WiresOption = False,
    dipole_dipole: layout.DipoleDipoleOption = None,
    current: layout.CurrentOption = None,
    potential: layout.PotentialOption = None,
    lag_positive: layout.LagPositiveOption = False,
    branch: ground.BranchOption = None,
    low_pass: ground.LowPassOption = None,
    assumed_error: ground.AssumedErrorOption = None,
    rho_error: ground.RhoErrorOption = None,
    phase_error: ground.PhaseErrorOption = None,
    frequency: inputs.FrequencyOption = None,
    band: ground.BandOption = None,
    columns: inputs.ColumnsOption = None,
    line: inputs.LineOption = None,
    station: inputs.StationOption = None,
    element: inputs.ElementOption = None,
    method: inputs.MethodOption = None,
    details: Annotated[
        bool, typer.Option("--details", help="Add each row's line, place, frequency and reading.")
    ] = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Turn readings into layers: depths and resistivities."""
    from rhophi.cli.terminal.ground import print_ground
    from rhophi.interpret import layers as layered
    from rhophi.interpret import soundings
    from rhophi.interpret.inversion_input import prepared
    from rhophi.interpret.lateral.interface import InterfaceRequest, interface_ground

    mode = _chosen_mode(
        {"--joint": joint, "--smooth": smooth, "--bostick": bostick, "--permafrost": permafrost}
        | {"--interface": terms is not None, "--wires": wires},
        {"--rho1": rho1, "--contrast": contrast, "--fix": fix, "--layers": layers, "--bounds": bounds}
        | {"--assumed-error": assumed_error, "--thaw": thaw, "--branch": branch}
        | {"--wavelength": wavelength, "--mode": polarization, "--station-unit": station_unit}
        | {"--dipole-dipole": dipole_dipole, "--current": current, "--potential": potential}
        | {"--lag-positive": lag_positive or None},
    )
    if wires:
        from rhophi.interpret.wires import inverting, loading, modelling

        idle = {"--low-pass": low_pass, "--frequency": frequency, "--line": line}
        _chosen_mode({mode: True}, idle | {"--element": element, "--method": method})
        settings = inverting.parse_settings(fix, thaw, band, rho_error, phase_error)
        array = modelling.parse_array(dipole_dipole, current, potential)
        spectra = loading.load_spectra(files, array, columns, station, lag_positive=lag_positive)
        inverting.print_fits(spectra, settings, output_format, details=details)
        return
    assumption = ground.parse_assumption(rho1, contrast, fix, layers, bounds, assumed_error)
    cover = ground.parse_layer(thaw, "--thaw") if thaw else None
    observations = inputs.load_observations(
        files, frequency, columns, line=line, station=station, element=element, method=method
    )
    if smooth:
        rho_error, phase_error = (
            rho_error or soundings.RHO_FLOOR_PERCENT,
            phase_error or soundings.PHASE_FLOOR_DEG,
        )
    readings = prepared(observations, rho_error, phase_error, low_pass, band)
    modes = {
        "one frequency": lambda: layered.one_frequency(readings, assumption, cover, branch),
        "--joint": lambda: layered.joint(readings, assumption, cover),
        "--smooth": lambda: soundings.smooth(readings),
        "--bostick": lambda: soundings.bostick(readings),
        "--permafrost": lambda: layered.permafrost(readings, cover),
        "--interface": lambda: interface_ground(
            readings, InterfaceRequest(terms or 0, rho1, wavelength, polarization, station_unit)
        ),
    }
    print_ground(modes[mode](), output_format, details=details)


def _chosen_mode(switches: dict[str, object], options: dict[str, object]) -> str:
    """An option that would have no effect is refused, since the user believes that it has one."""
    modes = [name for name, value in switches.items() if value] or ["one frequency"]
    if len(modes) > 1:
        raise RhophiError(f"{modes[0]} and {modes[1]} are different inversions; choose one")
    for name, value in options.items():
        if value is not None and name not in _MODE_OPTIONS[modes[0]]:
            raise RhophiError(f"{name} has no effect with {modes[0]}; leave it out")
    return modes[0]
