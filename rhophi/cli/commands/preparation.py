"""The commands for getting ready: init, devices and simulate."""

import logging
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from rhophi.cli import options
from rhophi.cli.options import Format, text_option
from rhophi.cli.options.recordings import CalibrationsOption
from rhophi.cli.terminal.printing import print_rows
from rhophi.core.errors import RhophiError
from rhophi.formats.new_files import new_file, refuse_to_replace
from rhophi.formats.presets import PRESET_NAMES, write_preset

logger = logging.getLogger(__name__)


SameSignal = Literal["noise", "tones", "sweep"]


def init(
    preset: Annotated[
        str | None, typer.Argument(metavar="[PRESET]", help=f"One of {', '.join(PRESET_NAMES)}.")
    ] = None,
    source: Annotated[
        Path | None, typer.Option("--from", metavar="FOLDER", help="A logger's folder, instead of a preset.")
    ] = None,
    calibrations: CalibrationsOption = None,
    out: Annotated[Path, text_option("FILE", "Where to write it.")] = Path("site.toml"),
    force: options.ForceOption = False,
) -> None:
    """Write a commented site file to start from."""
    if source is not None and preset is None:
        _init_from(source, calibrations or [], out, force)
    elif source is None and preset is not None and not calibrations:
        if preset.lower() not in PRESET_NAMES and Path(preset).is_dir():
            raise RhophiError(f"{preset} is a folder, and no preset; write rhophi init --from {preset}")
        write_preset(preset, out, force)
        logger.info("wrote %s; fill in your device and calibration, then: rhophi run %s", out, out)
    else:
        raise RhophiError(
            f"give either a preset ({', '.join(PRESET_NAMES)}), or --from and a logger's folder"
        )


def _init_from(source: Path, calibrations: list[Path], out: Path, force: bool) -> None:
    from rhophi.drivers.recordings.site_text import site_text

    refuse_to_replace([out], force)
    text, lacks = site_text(source, calibrations, out.parent)
    with new_file(out, force) as draft:
        draft.write_text(text, "utf-8")
    for lack in lacks:
        logger.warning("%s", lack)
    logger.info(
        "wrote %s; correct what is wrong, then: rhophi process %s %s --out site.edi", out, out, source
    )


def devices(output_format: options.FormatOption = Format.TABLE) -> None:
    """List sound cards and serial ports."""
    from rhophi.drivers.inventory import DEVICE_COLUMNS, serial_ports, sound_cards

    ports = serial_ports()
    try:
        cards = sound_cards()
    except RhophiError:
        if ports:
            print_rows(DEVICE_COLUMNS, ports, output_format)
        raise
    if not cards:
        logger.info("no sound card was found")
    print_rows(DEVICE_COLUMNS, cards + ports, output_format)


def simulate(
    scene: Annotated[str, typer.Argument(metavar="SCENE", help="A built-in scene or a scene file.")],
    out: Annotated[
        Path | None,
        text_option(
            "FILE", "A .wav, .flac, .w64 or .rf64 file, or the site file of --device. [default: SCENE.wav]"
        ),
    ] = None,
    play: Annotated[str | None, text_option("DEVICE", "Play it on this audio output instead.")] = None,
    device: Annotated[
        str | None, text_option("NAME", "Play it as this serial device on a pseudo-terminal instead.")
    ] = None,
    speed: Annotated[str | None, text_option("X", "With --device: times real time.")] = None,
    seconds: options.SecondsOption = None,
    seed: Annotated[int | None, typer.Option(min=0, metavar="N", help="Instead of the scene's own.")] = None,
    same_signal: Annotated[
        SameSignal | None, typer.Option(case_sensitive=False, help="This on all inputs, for `calibrate`.")
    ] = None,
    driven: Annotated[
        str | None, typer.Option(metavar="NAMES", help="That signal on one input at a time: ex,hy or all.")
    ] = None,
    force: options.ForceOption = False,
) -> None:
    """Write a scene as a recording with its site file, or play it as sound or as a serial device."""
    from rhophi.simulator.output import play_scene, record_scene
    from rhophi.simulator.scene import load_scene

    loaded = load_scene(scene).changed(seed=seed, same_signal=same_signal)
    if driven is not None:
        loaded = loaded.driving(driven)
    if device is not None and play is not None:
        raise RhophiError("a scene goes to one place; give either --device or --play")
    if device is not None:
        from rhophi.simulator.devices.emulation import emulate

        factor, show_port = options.parse_speed(speed or "1"), partial(print, flush=True)
        emulate(loaded, Path(scene), device, out, factor, seconds, show_port, overwrite=force)
    elif speed is not None:
        raise RhophiError("--speed paces a serial device; add --device, or leave it out")
    elif play is not None:
        play_scene(loaded, play, seconds)
    else:
        logger.info("%s", record_scene(loaded, Path(scene), out, seconds, overwrite=force))
