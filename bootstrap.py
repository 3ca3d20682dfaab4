"""Runs rhophi from a fresh clone, setting up .venv first if need be.

python3 bootstrap.py demo      any rhophi command and its options
python3 bootstrap.py test      the tests; further arguments go to pytest
"""

import hashlib
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
OLDEST_PYTHON = (3, 11)
PARALLEL_TESTS = ("-n", "3", "--dist", "worksteal")  # many tests only wait for a daemon in real time


def set_up(extras: str) -> None:
    """Needs the network only when the requirements or the C have changed, so it starts in the field."""
    recipe = [ROOT / "pyproject.toml", *sorted((ROOT / "rhophi").rglob("*.[ch]"))]
    fingerprint = hashlib.sha256(b"".join(map(Path.read_bytes, recipe)) + bytes(ROOT)).hexdigest()
    receipt = ENVIRONMENT / f"installed{extras}"
    if receipt.is_file() and receipt.read_text() == fingerprint:
        return
    print(f"Installing into {ENVIRONMENT}, once ...", file=sys.stderr)
    try:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=sys.platform != "win32")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"cannot create {ENVIRONMENT}: {error}; on Debian or Ubuntu, install python3-venv")
    install = [
        str(PYTHON),
        "-m",
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        "-e",
        f".{extras}",
    ]
    if subprocess.call(install, cwd=ROOT, stdout=sys.stderr):
        sys.exit("the installation failed; it needs the network this one time")
    receipt.write_text(fingerprint)


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("rhophi needs Python 3.11 or later")
    testing = arguments[:1] == ["test"]
    set_up("[test]" if testing else "")
    command = ["pytest", *PARALLEL_TESTS, *arguments[1:]] if testing else ["rhophi", *arguments]
    child = subprocess.Popen([str(PYTHON), "-m", *command], cwd=ROOT if testing else None)
    # Ctrl-C reaches the child too, which must be left to save its data.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: child.terminate())
    return child.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
