"""Other programs on a serial port. Outside Windows, a lock stops only those that ask for it."""

import os
from contextlib import suppress
from pathlib import Path

from rhophi.core.errors import DeviceError

SHARED_FOR_S = 5.0  # how long it is told after the last sign, since another reader leaves some data alone
_PROCESSES = Path("/proc")


class SharedPortError(DeviceError):
    """Each byte goes to only one reader, so the symptoms are those of a bad cable."""

    def __init__(self, port: str, programs: list[str]) -> None:
        names = " and ".join(programs) or "it (a serial monitor, gpsd or ModemManager, perhaps)"
        super().__init__(f"another program reads {port} and takes its data; close {names}")


def other_programs(port: str) -> list[str]:
    """Those that have the port open, as far as Linux shows them to this user. Other systems show none."""
    device, programs = os.path.realpath(port), []
    for process in _PROCESSES.glob("[0-9]*"):
        with suppress(OSError):  # it has ended, or is another user's
            if int(process.name) != os.getpid() and _reads(process, device):
                name = (process / "comm").read_text("utf-8", "replace").strip()
                programs.append(f"{name} (process {process.name})")
    return programs


def _reads(process: Path, device: str) -> bool:
    """The program that plays a device on a pseudo-terminal holds both of its ends, and is no reader."""
    files = {}
    for descriptor in (process / "fd").iterdir():
        with suppress(OSError):
            files[descriptor.name] = str(descriptor.readlink())
    return device in files.values() and not any(
        f"tty-index:\t{device.removeprefix('/dev/pts/')}\n" in (process / "fdinfo" / number).read_text()
        for number, file in files.items()
        if file.endswith("/ptmx")
    )
