"""`rhophi model`: what a given earth would read."""

import typer

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Compute what a given earth would read.")
