"""`rhophi plot`: readings as PNG or PDF. The drawing is in `figures`."""

from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli import plot_ground

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Draw readings as PNG or PDF.")

FigureOption = Annotated[Path, typer.Option("--out", metavar="FILE", help="The .png or .pdf to write.")]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace an existing file.")]

app.command()(plot_ground.section)
app.command()(plot_ground.smooth)
