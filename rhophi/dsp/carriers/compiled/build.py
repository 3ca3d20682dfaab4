"""Compiles the kernels. The installer runs this file by its path, so it imports nothing of rhophi's."""

import hashlib
import os
import platform
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
# By a wheel's platform tag, as Zig's Clang names them. GCC would not do for Windows, where it does not
# align the stack for AVX (its bug 54412).
CROSS_TARGETS = {
    "win_amd64": "x86_64-windows-gnu",
    "manylinux_2_28_aarch64": "aarch64-linux-gnu.2.28",
}
_FLAGS = ("-O3", "-std=gnu11", "-shared", "-fPIC", "-fno-math-errno", "-Wall", "-Wno-psabi")
_X86_FLAGS = ("-mavx2", "-mfma")


def library_path(for_windows: bool = sys.platform == "win32") -> Path:
    """Named after its sources, so that an outdated one is never loaded. The dot makes it no Python module."""
    sources = b"".join(path.read_bytes() for path in sorted(FOLDER.glob("*.[ch]")))
    return FOLDER / f"kernels.{hashlib.sha256(sources).hexdigest()[:12]}.{'dll' if for_windows else 'so'}"


def _compile(compiler: Sequence[str], processor: str, library: Path) -> None:
    flags = _FLAGS + _X86_FLAGS if processor == "x86_64" else _FLAGS
    sources = map(str, sorted(FOLDER.glob("*.c")))
    subprocess.run([*compiler, *flags, *sources, "-lm", "-o", str(library)], check=True, cwd=library.parent)


def build() -> Path | None:
    """None, with the reason on stderr, where there is no compiler of the GCC or Clang kind."""
    library = library_path()
    try:
        if sys.platform == "win32":
            raise OSError("on Windows they come in the wheel that scripts/build_wheels.py makes")
        if sys.platform == "darwin":  # where `cc` without the developer tools opens a dialog
            subprocess.run(["xcode-select", "-p"], check=True, capture_output=True)
        unfinished = FOLDER / f"unfinished.{os.getpid()}.so"  # a running daemon may have the library open
        _compile(shlex.split(os.environ.get("CC") or "cc"), platform.machine(), unfinished)
        unfinished.replace(library)
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"rhophi's kernels were not compiled, so numpy does their work: {error}", file=sys.stderr)
        return None
    for outdated in set(FOLDER.glob("kernels.*.so")) - {library}:
        outdated.unlink()
    return library


def cross_build(platform_tag: str, folder: Path) -> Path:
    """The library for one of CROSS_TARGETS, in `folder`. Needs the package ziglang."""
    target = CROSS_TARGETS[platform_tag]
    library = folder / library_path(for_windows="windows" in target).name
    _compile([sys.executable, "-m", "ziglang", "cc", "-target", target, "-s"], target.split("-")[0], library)
    return library


if __name__ == "__main__":
    sys.exit(0 if build() else 1)
