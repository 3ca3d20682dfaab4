"""The compiled kernels, if the installation could build them and this processor can run them."""

import ctypes
import os
from functools import cache

from rhophi.dsp.carriers.compiled.build import library_path

SWITCH = "RHOPHI_KERNELS"


@cache
def compiled() -> ctypes.CDLL | None:
    if os.environ.get(SWITCH, "").lower() == "numpy":
        return None
    try:
        library = ctypes.CDLL(str(library_path()))
    except OSError:
        return None
    return library if library.runs_here() else None
