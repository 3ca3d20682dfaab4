"""Compiles the kernels into a wheel. Without a compiler the wheel is pure Python, and works all the same."""

import runpy
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CompileKernels(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        library = runpy.run_path(str(root / "rhophi/dsp/carriers/compiled/build.py"))["build"]()
        if library is not None:
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data["artifacts"].append(f"/{library.relative_to(root).as_posix()}")
            build_data["pure_python"], build_data["tag"] = False, f"py3-none-{platform}"
