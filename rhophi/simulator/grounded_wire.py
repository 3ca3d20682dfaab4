"""A scene's controlled source: grounded wires that take turns through a schedule."""

from functools import partial

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.reading import ChannelName, Element
from rhophi.core.site.channels import HORIZONTAL_CHANNELS, SCALAR_CHANNELS, direction_deg
from rhophi.core.site.controlled import Wire
from rhophi.core.units import MU0, OHM_PER_FIELD_UNIT
from rhophi.simulator.scene import ControlledSource, Scene
from rhophi.simulator.schedule import ScheduledSource, Step
from rhophi.simulator.truth import raw_per_field, unit_vector

_FIELD_UNITS_PER_SI = np.array([1e6, 1e6, 1e9 * MU0, 1e9 * MU0, 1e9 * MU0])[:, None]


def wire_source(scene: Scene, source: ControlledSource, rng: np.random.Generator) -> ScheduledSource:
    steps = [
        Step(
            frequency_hz,
            max(source.step_s, source.step_cycles / frequency_hz),
            partial(_raw_inputs, scene, source, wire),
            source.modulation,
            source.pause_s,
        )
        for wire in source.wires_m
        for frequency_hz in source.frequencies_hz
    ]
    return ScheduledSource(steps, scene.true_rate_hz, rng, source.drift_ppm_per_min)


def is_from_wire(source: ControlledSource, frequency_hz: float) -> bool:
    orders = frequency_hz / np.array(source.frequencies_hz)
    return bool((np.abs(orders % 2 - 1) < 1e-9).any())


def wire_true_value(scene: Scene, source: ControlledSource, frequency_hz: float, element: Element) -> complex:
    """What a perfect instrument would read once it has heard every wire."""
    fields = np.hstack([_fields(scene, source, wire, np.array([frequency_hz])) for wire in source.wires_m])
    unit = OHM_PER_FIELD_UNIT if element.startswith("z") else 1.0
    if not set(HORIZONTAL_CHANNELS) <= set(scene.channels):
        output, coil = (_along(scene, name, fields)[0] for name in SCALAR_CHANNELS[element])
        return complex(unit * output / coil)
    if element == "zs":
        _, axes = np.linalg.eigh(np.outer(fields[2:4, 0], fields[2:4, 0].conj()).real)
        north, east = axes[:, -1]
        return complex(unit * (fields[:2, 0] @ [east, -north]) / (fields[2:4, 0] @ [north, east]))
    row, column = 4 if element.startswith("t") else "xy".index(element[1]), "xy".index(element[-1])
    if len(source.wires_m) == 1:
        return complex(unit * fields[row, 0] / fields[2 + column, 0])
    return complex(unit * (fields[row] @ np.linalg.pinv(fields[2:4]))[column])


def _fields(scene: Scene, source: ControlledSource, wire: Wire, frequency_hz: Floats) -> Complexes:
    """Ex, Ey, Hx, Hy and Hz in mV/km and nT."""
    from rhophi.earth.half_space_wire import half_space_fields
    from rhophi.earth.layered_wire import layered_fields

    layers = [layer.as_layer() for layer in scene.earth.layers]
    if len(layers) == 1:
        fields = half_space_fields(layers[0].rho_ohm_m, wire, source.receiver_m, frequency_hz)
    else:
        fields = layered_fields(layers, wire, source.receiver_m, frequency_hz)
    fields[:2] = np.array(scene.earth.distortion) @ source.distortion @ fields[:2]
    return np.asarray(fields * _FIELD_UNITS_PER_SI * source.current_a)


def _along(scene: Scene, name: ChannelName, fields: Complexes) -> Complexes:
    if name == "hz":
        return np.asarray(fields[4])
    direction = unit_vector(direction_deg(name, scene.channels[name].azimuth_deg))
    return np.asarray(direction @ (fields[:2] if name.startswith("e") else fields[2:4]))


def _raw_inputs(scene: Scene, source: ControlledSource, wire: Wire, frequency_hz: Floats) -> Complexes:
    fields = _fields(scene, source, wire, frequency_hz)
    # A remote site's coils are too far away to hear the wire.
    rows = [_along(scene, name, fields) * (name not in ("rx", "ry")) for name in scene.channel_names]
    return np.asarray(np.array(rows) * raw_per_field(scene, frequency_hz))
