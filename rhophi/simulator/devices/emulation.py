"""A scene as a serial device, with the site file that reads it."""

import logging
import threading
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.interrupts import stop_on_signals
from rhophi.core.site import SiteFiles
from rhophi.formats.new_files import explain_write_errors, refuse_to_replace
from rhophi.simulator.devices import DEVICES
from rhophi.simulator.devices.terminal import PseudoTerminal, play
from rhophi.simulator.scene import Scene
from rhophi.simulator.site import texts_by_path

logger = logging.getLogger(__name__)


def emulate(
    scene: Scene,
    scene_path: Path,
    name: str,
    site_path: Path | None,
    speed: float,
    length_s: float | None,
    on_port: Callable[[Path], object],
    *,
    overwrite: bool,
) -> None:
    """Names the port to `on_port`, then plays until interrupted."""
    if name.lower() not in DEVICES:
        raise RhophiError(f"there is no emulated device {name!r}; choose one of {', '.join(DEVICES)}")
    site_path = site_path or Path(f"{name.lower()}.toml")
    if site_path.suffix.lower() != ".toml" or site_path.resolve() == scene_path.resolve():
        raise RhophiError(f"the site file cannot be {site_path}; give another .toml file with --out")
    device, stop = DEVICES[name.lower()](scene), threading.Event()
    with stop_on_signals(stop), closing(PseudoTerminal(site_path.with_suffix(".port"))) as terminal:
        _write(device.site_files(str(terminal.link), site_path.stem), site_path, overwrite)
        logger.info(
            "wrote %s; in another terminal: rhophi run %s; Ctrl-C unplugs the device", site_path, site_path
        )
        on_port(terminal.link)
        play(device, terminal, stop, speed, length_s)


def _write(files: SiteFiles, site_path: Path, overwrite: bool) -> None:
    """The same command can be given again, to plug the device back in."""
    contents = {path: text.encode() for path, text in texts_by_path(files, site_path).items()}
    with explain_write_errors(site_path):
        differing = (path for path in contents if path.exists() and path.read_bytes() != contents[path])
        refuse_to_replace(differing, overwrite)
        for path, content in contents.items():
            path.write_bytes(content)
