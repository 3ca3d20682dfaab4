"""A scene's four-electrode measurement: the potential and the current, with what disturbs them."""

import cmath
import itertools
import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.earth.wires.coupling import Coupling
from rhophi.earth.wires.ground import ColeCole, PolarizableLayer, anisotropic_layer
from rhophi.simulator.scene import Scene
from rhophi.simulator.schedule import ScheduledSource, Step
from rhophi.simulator.truth import raw_per_field
from rhophi.simulator.wire_settings import Polarization, SceneWires


def ambient_scene(scene: Scene, wires: SceneWires) -> Scene:
    """The same inputs as E dipoles with no source. On the current's, only the sensor's own noise shows."""
    span_km = (complex(*wires.potential_m[-1]) - complex(*wires.potential_m[0])) / 1000
    potential = scene.channels["vmn"]
    as_dipole = {
        "scale": potential.scale / abs(span_km),
        "noise": potential.noise / abs(span_km),
        "azimuth_deg": math.degrees(cmath.phase(span_km)),
    }
    # A scale so large that no field registers, with the same raw noise.
    current, factor = scene.channels["iab"], 1e20
    insensitive = {"scale": current.scale * factor, "noise": current.noise * factor}
    channels = {"ex": potential.model_copy(update=as_dipole), "ey": current.model_copy(update=insensitive)}
    return scene.model_copy(update={"wires": None, "channels": channels})


def wire_parts(
    scene: Scene, wires: SceneWires, rng: np.random.Generator
) -> tuple[ScheduledSource, "_SelfPotential"]:
    transfer = partial(_raw_inputs, scene, wires, Coupling(wires))
    steps = [
        Step(frequency_hz, max(wires.step_s, wires.step_cycles / frequency_hz), transfer, wires.modulation)
        for frequency_hz in wires.frequencies_hz
    ]
    return ScheduledSource(steps, scene.true_rate_hz, rng), _SelfPotential(scene, wires)


def _layers(scene: Scene, wires: SceneWires) -> Sequence[PolarizableLayer]:
    stated = itertools.chain(wires.polarization, itertools.repeat(Polarization()))
    layers = []
    for layer, its in zip(scene.earth.layers, stated, strict=False):
        mean = ColeCole(layer.rho_ohm_m, its.m, its.tau_s, its.c)
        layers.append(anisotropic_layer(mean, its.anisotropy, layer.thickness_m))
    return layers


def _raw_inputs(scene: Scene, wires: SceneWires, coupling: Coupling, frequency_hz: Floats) -> Complexes:
    """Raw vmn and iab: the potential in mV is 1000 × the mutual impedance in ohm × the current in A."""
    mv_per_a = 1000 * coupling.mutual_impedance_ohm(_layers(scene, wires), frequency_hz)
    per_a = np.array([mv_per_a, np.ones(len(frequency_hz))])
    return np.asarray(wires.current_a * per_a * raw_per_field(scene, frequency_hz))


class _SelfPotential:
    def __init__(self, scene: Scene, wires: SceneWires) -> None:
        sensor = scene.channels["vmn"]
        self._wires = wires
        self._raw_per_mv = np.array([[0.0 if sensor.highpass_hz else 1 / sensor.scale], [0.0]])

    def render(self, time_s: Floats) -> Floats:
        wires = self._wires
        potential_mv = wires.self_potential_mv + wires.settling_mv * np.exp(-time_s / wires.settling_s)
        return np.asarray(self._raw_per_mv * potential_mv, dtype=np.float32)
