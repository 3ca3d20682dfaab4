"""The programs that the scripts run, and the cache folder in which they keep their work."""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import venv
from collections.abc import Mapping
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
Word = str | Path

_TOOLS = ("hatchling>=1.25", "uv>=0.5", "ziglang>=0.14")


def run(*command: Word, env: Mapping[str, str] | None = None, cwd: Path | None = None) -> str:
    """What the command prints. Its failure ends the script."""
    done = subprocess.run(
        command,
        env={**os.environ, **(env or {})},
        cwd=cwd,
        stdin=subprocess.PIPE,  # under Wine, Python does not start on a file such as /dev/null
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}\nstatus {done.returncode} from {shlex.join(map(str, command))}")
    return done.stdout


def require(packages_by_program: Mapping[str, str]) -> None:
    missing = {package for program, package in packages_by_program.items() if shutil.which(program) is None}
    if missing:
        sys.exit(f"this needs more programs; on Debian: sudo apt install {' '.join(sorted(missing))}")


def emptied(folder: Path) -> Path:
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
    return folder


def add_cache_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--cache", type=Path, default=ROOT / ".platforms_cache", help="where tools and downloads are kept"
    )


class Tools:
    """pip, uv, hatchling and the Zig compiler, in an environment of their own."""

    def __init__(self, cache: Path) -> None:
        self.cache = cache.resolve()
        environment = self.cache / "tools"
        self.python = environment / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
        self.env = {"UV_CACHE_DIR": str(self.cache / "uv"), "ZIG_GLOBAL_CACHE_DIR": str(self.cache / "zig")}
        if not self.python.exists():
            venv.create(environment, with_pip=True, symlinks=sys.platform != "win32")
        self.run("pip", "install", *_TOOLS)

    def run(self, module: str, *arguments: Word, env: Mapping[str, str] | None = None) -> str:
        return run(self.python, "-m", module, *arguments, env={**self.env, **(env or {})}, cwd=ROOT)
