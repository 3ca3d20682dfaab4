"""Compiles the kernels into a wheel. Without a compiler the wheel is pure Python, and works all the same.

RHOPHI_WHEEL_PLATFORM, which scripts/build_wheels.py sets, asks for the wheel of another platform.
"""

import os
import runpy
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

KERNELS = "rhophi/dsp/carriers/compiled"


class CompileKernels(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        compiling = runpy.run_path(str(Path(self.root, KERNELS, "build.py")))
        if platform := os.environ.get("RHOPHI_WHEEL_PLATFORM"):
            self._scratch = TemporaryDirectory()  # the source tree keeps its own library
            library = compiling["cross_build"](platform, Path(self._scratch.name))
            build_data["force_include"][str(library)] = f"{KERNELS}/{library.name}"
        elif library := compiling["build"]():
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data["artifacts"].append(f"/{KERNELS}/{library.name}")
        else:
            return
        build_data["pure_python"], build_data["tag"] = False, f"py3-none-{platform}"
