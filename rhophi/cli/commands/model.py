"""`rhophi model`: what a given earth would read."""

import typer

from rhophi.cli.commands import model_layers, model_section
from rhophi.cli.commands import wires as wire_commands

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Compute what a given earth would read.")

app.command()(model_layers.layers)
app.command()(model_layers.limits)
app.command()(model_layers.curves)
app.command()(model_section.section)
app.command()(model_section.interface)
app.command("wires")(wire_commands.model)
