"""The campaign's sound stations: random ground, a method, a rig, and the true value of every reading."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from geographiclib.geodesic import Geodesic

from rhophi.core.catalogue import TRANSMITTERS
from rhophi.core.units import MU0, OHM_PER_FIELD_UNIT
from rhophi.earth.half_space_wire import half_space_fields
from rhophi.earth.wires.coupling import Coupling
from rhophi.earth.wires.ground import ColeCole, anisotropic_layer
from rhophi.simulator.natural_spectrum import LOWEST_HZ, amplitude_nt
from rhophi.simulator.scene import Scene
from rhophi.simulator.truth import ground_response, true_value, unit_vector

HEADROOM = 1000.0  # full scale over the signal's rms, so that no fault clips the converter by accident
NATURAL_SAMPLES = 57_000
ON_AIR = [each for each in TRANSMITTERS if each.frequency_hz in (16400, 18300, 19580, 20900, 22100)]


@dataclass
class Draw:
    """One station. `scene` holds the keys of a scene file; a fault changes them, the site or the samples."""

    method: str
    scene: dict
    frequencies_hz: np.ndarray  # where readings are expected
    levels: dict = field(default_factory=dict)  # each channel's rms signal, in its unit
    site_edits: list[Callable[[dict], object]] = field(default_factory=list)
    sample_edits: list[Callable[[dict], object]] = field(default_factory=list)
    other_files: dict = field(default_factory=dict)  # texts by name, beside the site file
    header: list | None = None  # the recording is a text file with these columns

    @property
    def rate_hz(self):
        return self.scene["sample_rate_hz"]

    @property
    def length_s(self):
        return self.scene["length_s"]

    @property
    def channels(self):
        return self.scene["channels"]

    def checked_scene(self):
        return Scene.model_validate(copy.deepcopy(self.scene))

    def impedance(self, frequency_hz):
        """|Z| of a row of the tensor in (mV/km)/nT, as the rms of both rows."""
        scene = Scene.model_validate({"earth": self.scene["earth"], "channels": {"ex": {}, "hy": {}}})
        tensor_ohm = ground_response(scene, np.atleast_1d(frequency_hz).astype(float))[0]
        return np.linalg.norm(tensor_ohm, axis=(0, 1)) / math.sqrt(2) / OHM_PER_FIELD_UNIT


def log_uniform(rng, low, high):
    return float(low * (high / low) ** rng.random())


def pick(rng, options):
    return options[rng.integers(len(options))]


def skin_depth_m(rho_ohm_m, frequency_hz):
    return math.sqrt(rho_ohm_m / (math.pi * frequency_hz * MU0))


def random_earth(rng, frequencies_hz):
    """One to four layers of 1 to 20,000 ohm·m, at depths that these frequencies see. Half are anisotropic."""
    rho_ohm_m, layers = log_uniform(rng, 5, 5000), []
    for _ in range(rng.integers(4)):
        depth_m = skin_depth_m(rho_ohm_m, log_uniform(rng, min(frequencies_hz), max(frequencies_hz)))
        layers.append({"rho_ohm_m": rho_ohm_m, "thickness_m": depth_m * log_uniform(rng, 0.05, 1.5)})
        rho_ohm_m = min(max(rho_ohm_m * log_uniform(rng, 1 / 30, 30), 1.0), 20000.0)
    earth = {"layers": [*layers, {"rho_ohm_m": rho_ohm_m}]}
    earth |= {key: rng.normal(0, [0.15, 0.05]).tolist() for key in ("tipper_x", "tipper_y")}
    if rng.random() < 0.5:
        make_anisotropic(rng, earth, log_uniform(rng, 1.2, 10))
    return earth | random_distortion(rng)


def make_anisotropic(rng, earth, ratio):
    """From a random layer downwards, E across the strike sees `ratio` times more or less."""
    first, factor = rng.integers(len(earth["layers"])), ratio ** pick(rng, (-1, 1))
    earth["strike_deg"] = rng.uniform(0, 180)
    earth["layers_across"] = [
        layer | {"rho_ohm_m": layer["rho_ohm_m"] * (factor if number >= first else 1)}
        for number, layer in enumerate(earth["layers"])
    ]


def random_distortion(rng):
    """For two in five: a twist within 15°, a shear within 20°, and a static shift of ρa within 2.5 times."""
    if rng.random() >= 0.4:
        return {}
    twist, shear = np.radians([rng.uniform(-15, 15), rng.uniform(-20, 20)])
    twisted = np.array([[np.cos(twist), -np.sin(twist)], [np.sin(twist), np.cos(twist)]])
    sheared = np.array([[np.cos(shear), np.sin(shear)], [np.sin(shear), np.cos(shear)]])
    return {"distortion": (twisted @ sheared * 10 ** rng.uniform(-0.2, 0.2, 2)).tolist()}


def _add_rig(rng, draw, noise_per_level):
    """Sensors with polarities, delays and filters that the site file states, and for half of them hum."""
    for name, level in draw.levels.items():
        sensor = {"scale": HEADROOM * level, "noise": level * noise_per_level * log_uniform(rng, 0.5, 2)}
        if rng.random() < 0.1:
            sensor["invert"] = True
        if rng.random() < 0.2:
            sensor["delay_s"] = rng.uniform(-1, 1) / draw.rate_hz
        if rng.random() < 0.1:
            sensor["lowpass_hz"] = draw.rate_hz * rng.uniform(0.3, 1)
        if rng.random() < 0.05:
            sensor |= {"spikes_per_s": 3 / draw.length_s, "spike_height": log_uniform(rng, 5, 50) / HEADROOM}
        draw.channels[name] = sensor
    draw.scene["clock_error_ppm"] = rng.uniform(-60, 60)
    if draw.rate_hz >= 256 and rng.random() < 0.5:
        add_hum(rng, draw, log_uniform(rng, 0.03, 3), 9)


def add_hum(rng, draw, strength, harmonics):
    """`strength` times the signal's rms. The wires' potential sees it over its 100 m."""
    e_mv_km = draw.levels["ex"] if "ex" in draw.levels else draw.levels["vmn"] / 0.1
    draw.scene["mains"] = {
        "frequency_hz": pick(rng, (50, 60)) + rng.uniform(-0.05, 0.05),
        "harmonics": harmonics,
        "e_mv_km": strength * e_mv_km,
        "h_nt": strength * draw.levels.get("hy", 0.0) * rng.random(),
    }


def _begin(method, rate_hz, length_s, earth, frequencies_hz):
    scene = {"sample_rate_hz": rate_hz, "length_s": length_s, "earth": earth, "channels": {}}
    return Draw(method, scene, np.array(sorted(frequencies_hz), dtype=float))


def _levels(names, e_mv_km, h_nt):
    return {name: float(e_mv_km if name.startswith("e") else h_nt) for name in names}


def _tensor_channels(rng):
    return ["ex", "ey", "hx", "hy", *(["hz"] if rng.random() < 0.3 else [])]


def _carriers(method, rng):
    """At 15 to 40 dB in 200 Hz. Named carriers lie at a few kHz, where they cost less and work the same."""
    is_pair, is_automatic = method.startswith("pair"), method.endswith("auto")
    count = rng.integers(1, 4) if is_pair else rng.integers(1, 5)
    if is_automatic:
        known = [ON_AIR[n] for n in rng.permutation(len(ON_AIR))[:count]]
        transmitters = [{"frequency_hz": each.frequency_hz, "listed": False} for each in known]
    else:
        transmitters = [
            {
                "frequency_hz": int(frequency_hz),
                "modulation": pick(rng, ("msk", "msk", "msk", "am", "cw")),
                "baud": pick(rng, (100, 200)),
                "time_code": pick(rng, ("dcf77", "msf", "wwvb")),
            }
            for frequency_hz in rng.choice(np.arange(1520, 5500, 650), count, replace=False)
        ]
    for each in transmitters:
        each["amplitude_nt"] = 1e-3 * log_uniform(rng, 0.5, 2)
        each["bearing_deg"] = rng.uniform(-1, 1) if is_pair else rng.uniform(0, 360)
    frequencies_hz = [each["frequency_hz"] for each in transmitters]
    rate_hz, length_s = (48000, 5.0) if is_automatic else (12000, rng.uniform(6, 14))
    draw = _begin(method, rate_hz, length_s, random_earth(rng, frequencies_hz), frequencies_hz)
    names = ["ex", "hy"] if is_pair else _tensor_channels(rng)
    draw.levels = _levels(names, 1e-3 * draw.impedance(frequencies_hz).mean(), 1e-3)
    noise_per_level = 10 ** (-rng.uniform(15, 40) / 20) / math.sqrt(200)
    _add_rig(rng, draw, noise_per_level)
    draw.scene["transmitters"] = transmitters
    draw.scene["atmosphere"] = {
        "noise_nt": 1e-3 * noise_per_level * rng.random(),
        "sferics_per_s": pick(rng, (0, 3)),
        "sferic_nt": 3e-3,
    }
    if is_automatic and (count == 1 or not is_pair) and rng.random() < 0.5:
        place_station(rng, draw, off_axis_deg=0.0 if is_pair else None)
    return draw


def place_station(rng, draw, off_axis_deg):
    """Somewhere in Europe, with true bearings. A pair is laid `off_axis_deg` from the first transmitter."""
    latitude_deg, longitude_deg = rng.uniform(45, 65), rng.uniform(8, 30)
    draw.scene["station"] = {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg}
    for each in draw.scene["transmitters"]:
        known = next(known for known in ON_AIR if known.frequency_hz == each["frequency_hz"])
        line = Geodesic.WGS84.Inverse(latitude_deg, longitude_deg, known.latitude_deg, known.longitude_deg)
        each["bearing_deg"] = line["azi1"]
    if off_axis_deg is not None:
        azimuth_deg = draw.scene["transmitters"][0]["bearing_deg"] + off_axis_deg
        draw.channels["ex"]["azimuth_deg"] = azimuth_deg % 360
        draw.channels["hy"]["azimuth_deg"] = (azimuth_deg + 90) % 360


def _schedule(rng, choices_hz):
    """Two frequencies for two rounds, so that a change at any time shows at one of them."""
    frequencies_hz = sorted(rng.choice(choices_hz, 2, replace=False).tolist(), reverse=True)
    modulation = pick(rng, ("square", "square", "square", "cw"))
    keys = {"frequencies_hz": frequencies_hz, "modulation": modulation, "step_s": 6, "step_cycles": 0}
    orders = (1, 3, 5, 7, 9) if modulation == "square" else (1,)
    return keys, sorted({order * each for each in frequencies_hz for order in orders})


def _csamt(method, rng):
    """On a half-space, since layers need empymod, which takes longer to start than a hundred draws."""
    source, lines_hz = _schedule(rng, (8, 19, 32, 77, 136, 272))
    earth = {"layers": [{"rho_ohm_m": log_uniform(rng, 3, 1000)}]} | random_distortion(rng)
    draw = _begin(method, 2400, 24.0, earth, [each for each in lines_hz if each < 1080])
    draw.scene["controlled_source"] = source | {"wires_m": [[[-250, 0], [250, 0]]]}
    if method.endswith("geometry"):
        draw.scene["station"] = {"name": "C-1"}
    names = ["ex", "hy"] if rng.random() < 0.5 else ["ex", "ey", "hx", "hy"]
    draw.levels = _levels(names, 1e-2 * draw.impedance(source["frequencies_hz"][-1])[0], 1e-2)
    place_receiver(rng, draw, rng.uniform(10, 25))
    _add_rig(rng, draw, 10 ** (-rng.uniform(40, 70) / 20))
    return draw


def place_receiver(rng, draw, skin_depths):
    """Near broadside, so many skin depths away at the lowest frequency. The current keeps H's level."""
    source, rho_ohm_m = draw.scene["controlled_source"], draw.scene["earth"]["layers"][0]["rho_ohm_m"]
    distance_m = skin_depths * skin_depth_m(rho_ohm_m, draw.frequencies_hz[0])
    source["wires_m"] = [[[-min(250, distance_m / 5), 0], [min(250, distance_m / 5), 0]]]
    source["receiver_m"] = (distance_m * unit_vector(90 + pick(rng, (-1, 1)) * rng.uniform(8, 25))).tolist()
    h_nt = np.linalg.norm(_wire_h(draw.scene, draw.frequencies_hz[0])) * MU0 * 1e9
    source["current_a"] = float(draw.levels["hy"] / h_nt)


def _wire_h(scene, frequency_hz):
    source, rho_ohm_m = scene["controlled_source"], scene["earth"]["layers"][0]["rho_ohm_m"]
    at_frequency = np.array([float(frequency_hz)])
    return half_space_fields(rho_ohm_m, source["wires_m"][0], source["receiver_m"], at_frequency)[2:4, 0]


def _wires(method, rng):
    """Dipole-dipole with a = 100 m, on a polarizable half-space."""
    wires, lines_hz = _schedule(rng, (6, 8, 13, 19, 32))
    earth = {"layers": [{"rho_ohm_m": log_uniform(rng, 10, 5000)}]}
    draw, spacing = _begin(method, 800, 24.0, earth, lines_hz), int(rng.integers(1, 6))
    draw.scene["wires"] = wires | {
        "current_m": [[0, 0], [-100, 0]],
        "potential_m": [[100 * spacing, 0], [100 * spacing + 100, 0]],
        "polarization": [{"m": rng.uniform(0, 0.5), "tau_s": log_uniform(rng, 1e-3, 1), "c": 0.5}],
        "current_a": 1.0,
    }
    factor_m = math.pi * 100 * spacing * (spacing + 1) * (spacing + 2)
    draw.levels = {"vmn": 1000 * earth["layers"][0]["rho_ohm_m"] / factor_m, "iab": 1.0}
    _add_rig(rng, draw, 10 ** (-rng.uniform(40, 70) / 20))
    draw.channels["iab"]["noise"] /= 10
    return draw


def _natural(method, rng):
    """Some 22 bands. H has up to 10 % of noise, which costs a single site 2 % of ρa; with a remote, 30 %."""
    rate_hz, has_remote = pick(rng, (4, 32, 256, 2048)), method.endswith("remote")
    frequencies_hz = np.geomspace(rate_hz / 1000, rate_hz / 4, 22)
    draw = _begin(
        method, rate_hz, NATURAL_SAMPLES / rate_hz, random_earth(rng, frequencies_hz), frequencies_hz
    )
    draw.scene["natural"] = {"polarization": rng.uniform(0, 0.7)}
    highpass_hz, all_hz = rate_hz / 1000, np.geomspace(LOWEST_HZ, rate_hz / 2, 200)
    h_nt = amplitude_nt(all_hz) * all_hz / np.hypot(all_hz, highpass_hz)
    e_mv_km, h_nt = (
        math.sqrt(each**2 @ np.gradient(all_hz)) for each in (h_nt * draw.impedance(all_hz), h_nt)
    )
    draw.levels = _levels(_tensor_channels(rng) + ["rx", "ry"] * has_remote, e_mv_km, h_nt)
    _add_rig(rng, draw, 0.0)
    for name, sensor in draw.channels.items():
        most = 0.1 if name.startswith("h") and not has_remote else 0.3
        sensor |= {"highpass_hz": highpass_hz, "noise_share": log_uniform(rng, 0.01, most)}
    keys = {"min_hz": rate_hz / 1000, "methods": ["mem" if method == "mem" else "fourier"]}
    draw.site_edits.append(lambda site: site["natural"].update(keys))
    return draw


CARRIERS = ("pair", "pair-auto", "tensor", "tensor-auto")
CSAMT = ("csamt", "csamt-geometry")
NATURAL = ("fourier", "fourier-remote", "mem")
METHODS = {
    name: partial(make, name)
    for names, make in ((CARRIERS, _carriers), (CSAMT, _csamt), (("wires",), _wires), (NATURAL, _natural))
    for name in names
}


def truth_of(draw):
    """A function from frequency and element to ohm: what a plane wave gives, or V/I for the wires."""
    scene = draw.checked_scene()
    if scene.wires is not None:
        coupling, its = Coupling(scene.wires), scene.wires.polarization[0]
        ground = ColeCole(scene.earth.layers[0].rho_ohm_m, its.m, its.tau_s, its.c)
        layers = [anisotropic_layer(ground, 1.0, None)]
        return lambda hz, _: complex(coupling.mutual_impedance_ohm(layers, np.array([hz]))[0])

    def value(frequency_hz, element):
        tensor_ohm = ground_response(scene, np.array([frequency_hz]))[0][..., 0]
        if scene.controlled_source is not None:
            return _plain_ratio(tensor_ohm, _wire_h(draw.scene, frequency_hz), element)
        if element == "zs":  # at a wrong rate, an automatic carrier is found beside its true frequency
            nearest = min(scene.transmitters, key=lambda each: abs(each.frequency_hz - frequency_hz))
            return _along(tensor_ohm, nearest.bearing_deg)
        if "ey" in scene.channels:
            return true_value(scene, frequency_hz, element)
        return _along(tensor_ohm, scene.channels["ex"].azimuth_deg or 0.0)

    return value


def _along(tensor_ohm, azimuth_deg):
    return complex(unit_vector(azimuth_deg) @ tensor_ohm @ unit_vector(azimuth_deg + 90))


def _plain_ratio(tensor_ohm, h, element):
    """What one source would give from far away, with H polarized as it is here."""
    e = tensor_ohm @ h
    if element == "zs":
        north, east = np.linalg.eigh(np.outer(h, h.conj()).real)[1][:, -1]
        return complex((e @ [east, -north]) / (h @ [north, east]))
    return complex(e[0] / h[1] if element == "zxy" else e[1] / h[0])
