"""Drawing a plot that the page has ordered. Only an errand imports this, since it is heavy."""

from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.daemon.web.survey.orders import PlotOrder
from rhophi.earth.inversion.assumption import Assumption
from rhophi.interpret.inversion_input import InversionInput
from rhophi.interpret.source import ReadingSource
from rhophi.plots import drawing_of
from rhophi.plots.common.figure import figure_file


def write_plot(folder: Path, order: PlotOrder, path: Path) -> None:
    arguments = _arguments(folder, order)
    with figure_file(path, force=True) as figure:
        drawing_of(order.plot)(figure, *arguments)


def _arguments(folder: Path, order: PlotOrder) -> tuple[object, ...]:
    """Those of the plot's `draw`, after the figure."""
    source = ReadingSource([folder], order.selection)
    match order.plot:
        case "section":
            return InversionInput(source), _assumption(order), None, order.branch
        case "smooth":
            return (InversionInput(source),)
        case "curves":
            return source, _assumption(order)
        case "quality":
            return [folder], order.station
        case "wires":
            return source, None
        case "interface" | "vlf_em" | "tipper_map":
            return _lateral_arguments(source, order)
        case _:
            return (source,)


def _lateral_arguments(source: ReadingSource, order: PlotOrder) -> tuple[object, ...]:
    from rhophi.interpret.lateral.interface import InterfaceRequest
    from rhophi.interpret.lateral.tipper_grid import tipper_grid
    from rhophi.interpret.lateral.tipper_map import check_anchor, transformed
    from rhophi.interpret.lateral.tippers import LineSettings
    from rhophi.interpret.lateral.vlf_em import even_lines

    if order.plot == "interface":
        return InversionInput(source), InterfaceRequest(rho1=order.rho1)
    if order.plot == "vlf_em":
        return (even_lines(source, LineSettings(), None),)
    check_anchor(order.background_rho, None, has_phase_or_place=False)
    grid = tipper_grid(source, LineSettings(), None, None, False)
    return (transformed(grid, order.background_rho, None, [], None, None),)


def _assumption(order: PlotOrder) -> Assumption:
    given = {"rho1": order.rho1, "rho2/rho1": order.contrast}
    if len(fixed := {name: value for name, value in given.items() if value}) != 1:
        raise RhophiError("one frequency needs one assumption; give the top layer or the contrast")
    return Assumption(2, fixed)
