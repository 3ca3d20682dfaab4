"""The commands for getting ready: init, devices and simulate."""

import logging
from enum import StrEnum
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from rhophi.cli import options
from rhophi.cli.options import Format
from rhophi.core.errors import RhophiError

_PRESETS = files("rhophi.cli") / "presets"
_PRESET_NAMES = sorted(entry.name.removesuffix(".toml") for entry in _PRESETS.iterdir())

ForceOption = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]

logger = logging.getLogger(__name__)


class SameSignal(StrEnum):
    NOISE = "noise"
    TONES = "tones"
    SWEEP = "sweep"


def init(
    preset: Annotated[str, typer.Argument(metavar="PRESET", help=f"One of {', '.join(_PRESET_NAMES)}.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write it.")] = Path("site.toml"),
    force: ForceOption = False,
) -> None:
    """Write a commented site file to start from."""
    if preset.lower() not in _PRESET_NAMES:
        raise RhophiError(f"there is no preset {preset!r}; choose one of {', '.join(_PRESET_NAMES)}")
    if out.exists() and not force:
        raise RhophiError(f"{out} exists; choose another name with --out, or add --force")
    try:
        out.write_text((_PRESETS / f"{preset.lower()}.toml").read_text("utf-8"), "utf-8")
    except OSError as error:
        raise RhophiError(f"cannot write {out}: {error.strerror}; choose another --out") from error
    logger.info("wrote %s; fill in your device and calibration, then: rhophi run %s", out, out)


def devices(output_format: options.FormatOption = Format.TABLE) -> None:
    """List sound cards and serial ports."""
    from rhophi.cli.terminal.printing import print_rows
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
        typer.Option(
            metavar="FILE",
            help="A .wav, .flac, .w64 or .rf64 file, or the site file of --device. [default: SCENE.wav]",
        ),
    ] = None,
    play: Annotated[
        str | None, typer.Option(metavar="DEVICE", help="Play it on this audio output instead.")
    ] = None,
    device: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Play it as this serial device on a pseudo-terminal instead."),
    ] = None,
    speed: Annotated[str | None, typer.Option(metavar="X", help="With --device: times real time.")] = None,
    seconds: options.SecondsOption = None,
    seed: Annotated[int | None, typer.Option(min=0, metavar="N", help="Instead of the scene's own.")] = None,
    same_signal: Annotated[
        SameSignal | None, typer.Option(case_sensitive=False, help="This on all inputs, for `calibrate`.")
    ] = None,
    force: ForceOption = False,
) -> None:
    """Write a scene as a recording with its site file, or play it as sound or as a serial device."""
    from rhophi.drivers.soundcard import process as audio
    from rhophi.simulator.output import scene_frames, write_recording
    from rhophi.simulator.scene import load_scene

    loaded = load_scene(scene)
    if seed is not None:
        loaded = loaded.model_copy(update={"seed": seed})
    if same_signal is not None:
        loaded = loaded.model_copy(update={"same_signal": same_signal.value})
    if device is not None and play is not None:
        raise RhophiError("a scene goes to one place; give either --device or --play")
    if device is not None:
        from rhophi.simulator.devices.emulation import emulate

        emulate(loaded, Path(scene), device, out, options.parse_speed(speed or "1"), seconds, overwrite=force)
        return
    if speed is not None:
        raise RhophiError("--speed paces a serial device; add --device, or leave it out")
    length_s = seconds or loaded.length_s
    if play is not None:
        audio.play(scene_frames(loaded, length_s), play, len(loaded.channels), loaded.sample_rate_hz)
        return
    if out is None:
        out = Path(f"{Path(scene).stem}{'-recording' if Path(scene).is_file() else ''}.wav")
    if out.with_suffix(".toml").resolve() == Path(scene).resolve():
        raise RhophiError(f"the site file of {out} would replace the scene; choose another name with --out")
    site_path = write_recording(loaded, out, length_s, overwrite=force)
    command = "calibrate" if loaded.same_signal else "process"
    logger.info("wrote %s and %s; next: rhophi %s %s %s", out, site_path, command, site_path, out)
