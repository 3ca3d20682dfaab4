"""Installs the product on another system and uses it there, or with --pytest runs the tests there.

windows   the win_amd64 wheel under Wine
arm       the aarch64 wheel under qemu
oldest    this computer, with the oldest libraries that pyproject.toml allows
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from systems import System, install_here, oldest, qemu, wine
from tools import ROOT, Tools, add_cache_option, emptied, require

SYSTEMS = {"windows": wine, "arm": qemu, "oldest": oldest}


def run_tests(system: System, folder: Path, arguments: list[str]) -> int:
    """In a copy that has no package of its own, so that the installed wheel is what they test."""
    copy = emptied(folder / "copy")
    for name in ("tests", "benchmarks", "docs"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    (folder / "shared").unlink(missing_ok=True)
    (folder / "shared").symlink_to(ROOT.parent / "shared")
    command = [*system.python, "-u", "-m", "pytest", *arguments]
    env = os.environ | system.env | {"CI": ""}
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, cwd=copy, env=env, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT
    ) as tests:
        assert tests.stdout is not None
        while output := os.read(tests.stdout.fileno(), 4096):
            sys.stdout.buffer.write(output)
            sys.stdout.flush()
    return tests.returncode


def run_checks(system: System, tools: Tools, folder: Path, choice: str) -> int:
    require(
        {"chromium": "chromium", "pulseaudio": "pulseaudio libasound2-plugins", "pacat": "pulseaudio-utils"}
    )
    described = json.dumps({"rhophi": list(map(str, system.rhophi)), "env": system.env})
    options = ["-k", choice, "-rA", "--tb=short", "--durations=0", f"--basetemp={emptied(folder / 'checks')}"]
    here = install_here(tools, ["test"], folder / "checker", "highest")
    command = [*here.python, "-m", "pytest", *options, "scripts/product_checks.py"]
    return subprocess.call(command, cwd=ROOT, env=os.environ | {"RHOPHI_TRIED_SYSTEM": described})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("system", choices=SYSTEMS)
    add_cache_option(parser)
    parser.add_argument("--check", metavar="WORD", help="only the checks with this in their name")
    parser.add_argument("--pytest", nargs=argparse.REMAINDER, help="all that follows goes to pytest")
    options = parser.parse_args()
    # Nothing may come from the source tree, and compiling every module at every start would be slow.
    for name in ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "RHOPHI_KERNELS"):
        os.environ.pop(name, None)
    tools = Tools(options.cache)
    folder = tools.cache / "work" / options.system
    if "OPENBLAS_CORETYPE" in os.environ:
        # With a forced core type, the OpenBLAS 0.3.34 of numpy 2.5 overruns its stack on Zen 4 and 5.
        (tools.cache / "limits.txt").write_text("numpy<2.5")
        tools.env["UV_CONSTRAINT"] = str(tools.cache / "limits.txt")
    peers = ["loggers", "mth5", "wires"] if options.system == "arm" else ["peers"]  # ObsPy has no ARM wheel
    extras = [] if options.pytest is None else ["test", *peers]
    with SYSTEMS[options.system](tools, extras) as system:
        if options.pytest is not None:
            return run_tests(system, folder, options.pytest)
        # Emulated, the daemon cannot keep up with a sound card.
        usual = "not capture" if options.system == "arm" else ""
        return run_checks(system, tools, folder, options.check or usual)


if __name__ == "__main__":
    sys.exit(main())
