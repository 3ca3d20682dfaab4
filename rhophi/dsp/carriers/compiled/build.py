"""Compiles the kernels. The installer runs this file by its path, so it imports nothing of rhophi's."""

import hashlib
import os
import platform
import shlex
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent
_FLAGS = ("-O3", "-std=gnu11", "-shared", "-fPIC", "-fno-math-errno", "-Wall", "-Wno-psabi")
_X86_FLAGS = ("-mavx2", "-mfma")


def library_path() -> Path:
    """Named after its sources, so that an outdated one is never loaded. The dot makes it no Python module."""
    sources = b"".join(path.read_bytes() for path in sorted(FOLDER.glob("*.[ch]")))
    return FOLDER / f"kernels.{hashlib.sha256(sources).hexdigest()[:12]}.so"


def build() -> Path | None:
    """None, with the reason on stderr, where there is no compiler of the GCC or Clang kind."""
    flags = _FLAGS + _X86_FLAGS if platform.machine() == "x86_64" else _FLAGS
    library, sources = library_path(), map(str, sorted(FOLDER.glob("*.c")))
    try:
        if sys.platform == "win32":
            raise OSError("they are not made for Windows")
        if sys.platform == "darwin":  # where `cc` without the developer tools opens a dialog
            subprocess.run(["xcode-select", "-p"], check=True, capture_output=True)
        compiler = shlex.split(os.environ.get("CC") or "cc")
        unfinished = FOLDER / f"unfinished.{os.getpid()}.so"  # a running daemon may have the library open
        subprocess.run([*compiler, *flags, *sources, "-lm", "-o", str(unfinished)], check=True)
        unfinished.replace(library)
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"rhophi's kernels were not compiled, so numpy does their work: {error}", file=sys.stderr)
        return None
    for outdated in set(FOLDER.glob("kernels.*.so")) - {library}:
        outdated.unlink()
    return library


if __name__ == "__main__":
    sys.exit(0 if build() else 1)
