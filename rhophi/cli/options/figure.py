"""Where a command's figure goes."""

from pathlib import Path
from typing import Annotated, NamedTuple

from rhophi.cli.options import ForceOption, text_option
from rhophi.cli.options.groups import Group


class FigureFile(NamedTuple):
    out: Annotated[Path | None, text_option("FILE", "Also draw a .png or .pdf.")] = None
    force: ForceOption = False

    def draw(self, kind: str, *arguments: object) -> None:
        """The arguments are those of `draw` in the kind's module of `plots`, after the figure."""
        if self.out is not None:
            from rhophi.plots import drawing_of
            from rhophi.plots.common.figure import figure_file

            with figure_file(self.out, self.force) as figure:
                drawing_of(kind)(figure, *arguments)


def _required(
    out: Annotated[Path, text_option("FILE", "The .png or .pdf to write.")], force: ForceOption = False
) -> FigureFile:
    return FigureFile(out, force)


FigureOptions = Annotated[FigureFile, Group(_required)]
OptionalFigureOptions = Annotated[FigureFile, Group(FigureFile)]
