"""`simulate --device`: a scene as a serial device, with the site file that reads it."""

import logging
import threading
from contextlib import closing
from pathlib import Path

from rhophi.cli.serving import stop_on_signals
from rhophi.core.errors import RhophiError
from rhophi.core.site import SiteFiles
from rhophi.simulator.devices import DEVICES
from rhophi.simulator.devices.terminal import PseudoTerminal, play
from rhophi.simulator.scene import Scene

logger = logging.getLogger(__name__)


def emulate(
    scene: Scene,
    scene_path: Path,
    name: str,
    site_path: Path | None,
    speed: float,
    length_s: float | None,
    *,
    overwrite: bool,
) -> None:
    """Prints the port, then plays until interrupted."""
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
        print(terminal.link, flush=True)
        play(device, terminal, stop, speed, length_s)


def _write(files: SiteFiles, site_path: Path, overwrite: bool) -> None:
    """The same command can be given again, to plug the device back in."""
    texts = {site_path: files.text} | {
        site_path.parent / name: text for name, text in files.attachments.items()
    }
    try:
        for path, text in texts.items():
            if not overwrite and path.exists() and path.read_bytes() != text.encode():
                raise RhophiError(f"{path} exists; choose another name with --out, or add --force")
        for path, text in texts.items():
            path.write_bytes(text.encode())
    except OSError as error:
        raise RhophiError(f"cannot write {site_path}: {error.strerror}; choose another --out") from error
