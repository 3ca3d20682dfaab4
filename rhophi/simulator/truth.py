"""What a scene's earth and sensors do to a horizontal magnetic field."""

import math
from collections.abc import Sequence

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.reading import ChannelName, Element
from rhophi.core.site.channels import HORIZONTAL_CHANNELS, SCALAR_CHANNELS, direction_deg
from rhophi.core.units import OHM_PER_FIELD_UNIT
from rhophi.earth.layered import surface_impedance_ohm
from rhophi.simulator.scene import Earth, Scene, SceneLayer, Sensor


def unit_vector(azimuth_deg: float) -> Floats:
    return np.array([math.cos(math.radians(azimuth_deg)), math.sin(math.radians(azimuth_deg))])


def ground_response(scene: Scene, frequency_hz: Floats) -> tuple[Complexes, Complexes]:
    """The impedance in ohm, 2 x 2 x frequencies, and the tipper, 2 x frequencies, with x north.

    With unit vectors s along the strike and n across it, Z = D (Z_TE s nᵀ − Z_TM n sᵀ), where the real
    matrix D is the galvanic distortion.
    """

    def impedance_ohm(layers: Sequence[SceneLayer]) -> Complexes:
        return surface_impedance_ohm([layer.as_layer() for layer in layers], frequency_hz)

    earth = scene.earth
    along, across = unit_vector(earth.strike_deg), unit_vector(earth.strike_deg + 90)
    if earth.bodies:
        from rhophi.simulator.buried_bodies import buried_response

        te_ohm, tm_ohm, across_tipper = buried_response(scene, frequency_hz)
        tipper = np.outer(across, across_tipper)
    else:
        te_ohm, tm_ohm = impedance_ohm(earth.layers), impedance_ohm(earth.layers_across or earth.layers)
        tipper = np.outer([complex(*earth.tipper_x), complex(*earth.tipper_y)], np.ones(frequency_hz.shape))
    along_part = np.multiply.outer(np.outer(along, across), te_ohm)
    across_part = np.multiply.outer(np.outer(across, along), tm_ohm)
    return np.tensordot(earth.distortion, along_part - across_part, 1), np.asarray(tipper, dtype=complex)


def magnetic_tensor(earth: Earth, frequency_hz: Floats) -> Complexes:
    """2 x 2 x frequencies: H at the site from the distant H, which rx and ry see."""
    fading = 1 / (1 + 1j * frequency_hz / (earth.magnetic_corner_hz or math.inf))
    return np.asarray(np.eye(2)[..., None] + np.multiply.outer(earth.magnetic_anomaly, fading))


def sensor_response(sensor: Sensor, frequency_hz: Floats) -> Complexes:
    """A ratio: one-pole filters, if / (fc + if) and fc / (fc + if), for exp(+iωt)."""
    response = np.ones(frequency_hz.shape, dtype=complex)
    if sensor.highpass_hz is not None:
        response *= 1j * frequency_hz / (sensor.highpass_hz + 1j * frequency_hz)
    if sensor.lowpass_hz is not None:
        response *= sensor.lowpass_hz / (sensor.lowpass_hz + 1j * frequency_hz)
    return response


def flaw_response(sensor: Sensor, frequency_hz: Floats) -> Complexes:
    """A ratio that the site file does not know: the gain, and 1 / (1 + iωRC) for the contact."""
    time_constant_s = sensor.contact_ohm * sensor.capacitance_pf * 1e-12
    return np.asarray(sensor.gain_factor / (1 + 2j * np.pi * frequency_hz * time_constant_s))


def card_response(scene: Scene, frequency_hz: Floats) -> Complexes:
    """Inputs x frequencies: the converter's gain, times exp(−iωτ) for its skew τ."""
    radians_per_sample = 2 * np.pi * frequency_hz / scene.true_rate_hz
    return np.array(
        [each.card_gain * np.exp(-1j * radians_per_sample * each.card_skew_samples) for each in scene.sensors]
    )


def raw_per_field(scene: Scene, frequency_hz: Floats) -> Complexes:
    """Inputs x frequencies: each raw input for one unit of what its sensor measures."""
    rows = [
        sensor_response(each, frequency_hz)
        * flaw_response(each, frequency_hz)
        * np.exp(-2j * np.pi * frequency_hz * each.delay_s)
        * (scene.earth.dipole_factor if name in ("ex", "ey") else 1.0)
        / (-each.scale if each.invert else each.scale)
        for name, each in zip(scene.channel_names, scene.sensors, strict=True)
    ]
    return np.asarray(np.array(rows) * card_response(scene, frequency_hz))


def raw_per_nt(scene: Scene, frequency_hz: Floats) -> Complexes:
    """Inputs x 2 x frequencies: each raw input for one nT of Hx, and of Hy."""
    rows, local_per_distant = [], magnetic_tensor(scene.earth, frequency_hz)
    for name in scene.channel_names:
        field = _field_per_nt(scene, name, frequency_hz)
        if not name.startswith("r"):
            field = np.einsum("if,ijf->jf", field, local_per_distant)
        rows.append(field)
    return np.asarray(np.array(rows) * raw_per_field(scene, frequency_hz)[:, None])


def true_value(scene: Scene, frequency_hz: float, element: Element) -> complex:
    """What a perfect instrument would read, in ohm or as a tipper."""
    at_frequency = np.array([frequency_hz])
    tensor_ohm, tipper = (each[..., 0] for each in ground_response(scene, at_frequency))
    bearings_deg = [each.bearing_deg for each in scene.transmitters if each.frequency_hz == frequency_hz]
    if element == "zs":
        return complex(unit_vector(bearings_deg[0]) @ tensor_ohm @ unit_vector(bearings_deg[0] + 90))
    if set(HORIZONTAL_CHANNELS) <= set(scene.channels):
        values = tipper if element.startswith("t") else tensor_ohm
        return complex(values[tuple("xy".index(axis) for axis in element[1:])])

    # One pair of sensors reads a plain ratio, which depends on the polarization.
    output, coil = SCALAR_CHANNELS[element]
    coil_deg = direction_deg(coil, scene.channels[coil].azimuth_deg)
    field_nt = unit_vector(bearings_deg[0] + 90 if bearings_deg else coil_deg)
    ratio = (_field_per_nt(scene, output, at_frequency)[:, 0] @ field_nt) / (unit_vector(coil_deg) @ field_nt)
    return complex(ratio if output == "hz" else ratio * OHM_PER_FIELD_UNIT)


def _field_per_nt(scene: Scene, name: ChannelName, frequency_hz: Floats) -> Complexes:
    """2 x frequencies: mV/km or nT along the sensor, for one nT of the local Hx and of Hy."""
    flat = np.ones(frequency_hz.shape, dtype=complex)
    if name == "hz":
        return ground_response(scene, frequency_hz)[1]
    direction = unit_vector(direction_deg(name, scene.channels[name].azimuth_deg))
    if name.startswith("e"):
        return np.tensordot(direction, ground_response(scene, frequency_hz)[0], 1) / OHM_PER_FIELD_UNIT
    return np.asarray(np.outer(direction, flat), dtype=complex)
