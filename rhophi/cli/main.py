"""The `rhophi` command. Commands import what they need when they run, so that --help is quick."""

import errno
import os
import sys
from typing import Annotated, NoReturn

import typer

from rhophi.cli.commands import (
    calibrate,
    check,
    clients,
    export,
    invert,
    live,
    model,
    plot,
    positions,
    preparation,
    rebuild,
    reprocess,
    review,
    scan,
    setup,
    spectrum,
    tipper_map,
    vlf_em,
)
from rhophi.cli.commands import process as batch
from rhophi.cli.terminal.console import discard_output, set_up_streams
from rhophi.core.errors import RhophiError
from rhophi.core.version import __version__

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)

for command in (
    live.demo,
    setup.setup,
    preparation.init,
    preparation.devices,
    live.run,
    live.replay,
    batch.process,
    scan.scan,
    check.check,
    calibrate.calibrate,
    spectrum.spectrum,
    preparation.simulate,
    clients.watch,
    clients.ctl,
    positions.plan,
    positions.positions,
    export.export,
    reprocess.reprocess,
    rebuild.rebuild,
    invert.invert,
    vlf_em.vlf_em,
    tipper_map.tipper_map,
):
    # A western longitude must not be taken for an option.
    app.command(context_settings={"ignore_unknown_options": command is clients.ctl})(command)
app.command("open")(review.open_survey)
app.add_typer(plot.app, name="plot")
app.add_typer(model.app, name="model")


def _show_version(asked: bool) -> None:
    if asked:
        from rhophi.dsp.carriers.compiled.library import compiled

        print(f"rhophi {__version__} with {'compiled' if compiled() else 'numpy'} kernels")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Apparent resistivity and phase from E and H, while you stand on the station. Try `rhophi demo`."""


def main() -> None:
    # The matrices are tiny: a BLAS thread pool would only spin and drain the battery.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    set_up_streams()
    try:
        try:
            app(prog_name="rhophi")
        finally:
            sys.stdout.flush()  # here a failure can still be explained
    except RhophiError as error:
        _refuse(str(error))
    except MemoryError:
        _refuse("the memory ran out; give fewer files at a time, or ask for fewer points")
    except OSError as error:
        discard_output()
        # A reader such as `head` has seen enough. Windows calls that an invalid argument.
        if error.filename is None and error.errno in (errno.EPIPE, errno.EINVAL if os.name == "nt" else 0):
            sys.exit(1)
        _refuse(f"{error.filename or 'cannot go on'}: {error.strerror or error}; check the path and the disk")


def _refuse(message: str) -> NoReturn:
    print(f"rhophi: {message}", file=sys.stderr)
    sys.exit(2)
