"""Options that choose finished readings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rhophi.cli.options import positive_option, text_option
from rhophi.cli.options.groups import Group
from rhophi.survey.selection import Selection

if TYPE_CHECKING:
    from rhophi.interpret.source import ReadingSource

FilesArgument = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="A survey folder, a table, EDI, EMTF XML, Z-file, AVG and more."),
]
ColumnsOption = Annotated[
    str | None,
    text_option(
        "NAMES", "What a table's columns hold: x,y,station,rho_a,phase_deg in order, or rho_a=HEADING,..."
    ),
]


def _selection(
    line: Annotated[str | None, text_option("NAME", "Only this line.")] = None,
    station: Annotated[str | None, text_option("NAME", "Only this station.")] = None,
    element: Annotated[str | None, text_option("NAME", "Only this element: zs, zxy, zyx, ...")] = None,
    method: Annotated[list[str] | None, text_option("NAME", "Only this method; may be repeated.")] = None,
    frequency: Annotated[
        float | None, positive_option("HZ", "Only this frequency, or that of a table that states none.")
    ] = None,
    revision: Annotated[
        int | None, text_option("N", "A reprocessed survey's earlier results; 0 is as measured.")
    ] = None,
) -> Selection:
    return Selection(line, station, element, tuple(method or ()), frequency, revision)


SelectionOptions = Annotated[Selection, Group(_selection)]


def _source(
    files: FilesArgument, selection: SelectionOptions, columns: ColumnsOption = None
) -> "ReadingSource":
    from rhophi.interpret.source import ReadingSource

    return ReadingSource(files, selection, columns)


SourceOptions = Annotated["ReadingSource", Group(_source)]
