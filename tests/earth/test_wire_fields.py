"""The closed-form fields of a grounded wire, against empymod."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.earth.half_space_wire import half_space_fields
from rhophi.earth.layered import Layer, surface_impedance_ohm
from rhophi.earth.layered_wire import layered_fields

BENT_WIRE = ((-300, 100), (0, 0), (200, -150))
RECEIVERS = [(900, -2000), (-150, -400)]
FREQUENCIES_HZ = [0.01, 10, 3000]
LAYERS = [(300, 80), (20, None)]

# In a process of its own, since compiling empymod's kernels takes far longer than running them as Python.
PEER = f"""
import json, numpy as np
from rhophi.earth.layered import Layer
from rhophi.earth.layered_wire import layered_fields
hz, layers = np.array({FREQUENCIES_HZ}), [Layer(*each) for each in {LAYERS}]
fields = [layered_fields([Layer(70)], {BENT_WIRE}, each, hz) for each in {RECEIVERS}]
fields.append(layered_fields(layers, ((-100, 0), (100, 0)), (0, 9000), hz))
print(json.dumps(np.array(fields).view(float).tolist()))
"""


def test_against_empymod_and_the_plane_wave():
    pytest.importorskip("libdlf", reason="needs empymod")
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.run(
        [sys.executable, "-c", PEER], env=environment, capture_output=True, check=True
    ).stdout
    *uniform, far = np.array(json.loads(printed)).view(complex)
    for receiver, fields in zip(RECEIVERS, uniform, strict=True):
        assert half_space_fields(70, BENT_WIRE, receiver, np.array(FREQUENCIES_HZ)) == pytest.approx(
            fields, rel=2e-3, abs=0
        )
    plane_wave = surface_impedance_ohm([Layer(*each) for each in LAYERS], np.array([3000.0]))
    assert far[0, -1] / far[3, -1] == pytest.approx(plane_wave[0], rel=2e-3)


def test_without_empymod_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "empymod", None)
    with pytest.raises(RhophiError, match=r'pip install "rhophi\[wires\]"'):
        layered_fields([Layer(70)], BENT_WIRE, RECEIVERS[0], np.array([1.0]))
