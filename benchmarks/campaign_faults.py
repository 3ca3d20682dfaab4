"""The campaign's faults, each from harmless to gross, and whether physics lets anyone detect it.

A fault is undetectable only if a sound rig on other ground would give the same recording and site file.
That is decided here from the draw, and never from what rhophi finds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.optimize
import tomli_w

from benchmarks.campaign_draws import (
    CARRIERS,
    CSAMT,
    HEADROOM,
    METHODS,
    NATURAL,
    add_hum,
    log_uniform,
    make_anisotropic,
    pick,
    place_receiver,
    place_station,
)
from rhophi.earth.layered import surface_impedance_ohm
from rhophi.simulator.natural_spectrum import amplitude_nt

ALL = tuple(METHODS)
SURFACE = (*CARRIERS, *CSAMT, *NATURAL)
GROUND_OHM_M = (0.01, 1e6)  # from massive sulphide to dry crystalline rock
MIMIC_MISFIT = 0.01  # of |Z|: a third of the 2° from which a reading counts as wrong


@dataclass(frozen=True)
class Fault:
    apply: Callable  # (draw, strength from 0 to 1, rng); it returns UNDETECTABLE if this draw is
    methods: tuple
    reason: str
    is_drawn: bool = True  # otherwise it runs only when it is asked for by name


UNDETECTABLE = "undetectable"
FAULTS = {"none": Fault(lambda *_: None, ALL, "A sound station.")}


def fault(methods):
    """The docstring says what shows the fault, or why nothing can."""

    def register(function):
        FAULTS[function.__name__] = Fault(function, methods, " ".join(function.__doc__.split()))
        return function

    return register


def sample_fault(methods=ALL):
    """For a new fault as `function(samples, rate_hz, strength, rng)`, which counts as detectable.

    It changes the dict of raw rows by channel name in place. A signal's rms is about 1 / HEADROOM.
    It runs only with `--fault NAME`, so adding one leaves the campaign's own draws as they are.
    """

    def register(function):
        def apply(draw, strength, rng):
            draw.sample_edits.append(lambda samples: function(samples, draw.rate_hz, strength, rng))

        FAULTS[function.__name__] = Fault(apply, methods, " ".join(function.__doc__.split()), is_drawn=False)
        return function

    return register


def between(strength, harmless, gross):
    return float(harmless * (gross / harmless) ** strength)


def _name(rng, draw, initials="ehvi"):
    return pick(rng, [name for name in draw.channels if name[0] in initials and name != "hz"])


def _sensor(rng, draw, initials="ehvi"):
    return draw.channels[_name(rng, draw, initials)]


def _some_time_s(rng, draw):
    return draw.length_s * rng.uniform(0.1, 0.9)


def _contact_ohm(draw, omega_r_c):
    """Against 300 pF, for this ωRC at the highest frequency."""
    return omega_r_c / (2 * math.pi * draw.frequencies_hz[-1] * 300e-12)


def _add_source(draw, **keys):
    draw.scene.setdefault("near_sources", []).append(keys)


# The rig changes


@fault(ALL)
def reversal_midway(draw, strength, rng):
    """The ratio of the channels changes in time, and ground does not."""
    on_s = draw.length_s * (1 - between(strength, 0.02, 0.9))
    _sensor(rng, draw)["changes"] = [{"on_s": on_s, "gain_factor": -1}]


@fault(ALL)
def gain_step(draw, strength, rng):
    """The ratio changes in time."""
    factor = (1 + between(strength, 0.01, 2)) ** pick(rng, (-1, 1))
    _sensor(rng, draw)["changes"] = [{"on_s": _some_time_s(rng, draw), "gain_factor": factor}]


@fault(ALL)
def jumping_contact(draw, strength, rng):
    """The ratio scatters more than the noise allows."""
    change = {"contact_ohm": _contact_ohm(draw, between(strength, 0.03, 10)), "share": rng.uniform(0.1, 0.5)}
    change["spell_s"] = draw.length_s / log_uniform(rng, 15, 300)
    _sensor(rng, draw, "ev").update(capacitance_pf=300, changes=[change])


@fault(SURFACE)
def turning_coil(draw, strength, rng):
    """The ratio changes in time."""
    on_s = _some_time_s(rng, draw)
    change = {"on_s": on_s, "ramp_s": (draw.length_s - on_s) * rng.random()}
    _sensor(rng, draw, "h")["changes"] = [
        change | {"turned_deg": between(strength, 2, 70) * pick(rng, (-1, 1))}
    ]


@fault(ALL)
def amplifier_rail(draw, strength, rng):
    """Samples pile up at the rail, and the hum that drives them there modulates the signal."""
    name = _name(rng, draw, "ev")
    sensor, share = draw.channels[name], between(strength, 0.002, 0.4)
    if draw.rate_hz >= 256:
        hum = log_uniform(rng, 10, 100)
        add_hum(rng, draw, hum, 1)
        room = 3 * (1 - strength) ** 2  # for the signal on top of the hum, or no rail would be harmless
        sensor["rail"] = (math.sqrt(2) * hum * math.cos(math.pi * share / 2) + room) / HEADROOM
    else:
        sensor["rail"] = between(strength, 3.5, 0.7) / HEADROOM
    if rng.random() < 0.5:  # then the top is not exactly flat
        sensor["card_noise"] = 1e-4 / HEADROOM


# The rig is steadily wrong


@fault(ALL)
def reversed_cable(draw, strength, rng):
    """The phase is turned by 180°, or E is mirrored against H."""
    _sensor(rng, draw)["gain_factor"] = -1


@fault(ALL)
def swapped_cables(draw, strength, rng):
    """The phase leaves its quadrant, or the tensor's diagonal takes the place of the rest."""
    names = [name for name in draw.channels if name[0] != "r" and name != "hz"]
    draw.scene["swapped"] = [rng.choice(names, 2, replace=False).tolist()]


@fault(SURFACE)
def delay(draw, strength, rng):
    """The phase breaks its quadrant or the dispersion relation. Undetectable if some layered ground gives the
    delayed values within 1 % at all of the draw's frequencies, as for a small delay at a single one."""
    name, turn_deg = _name(rng, draw), between(strength, 1, 150) * pick(rng, (-1, 1))
    delay_s = turn_deg / 360 / draw.frequencies_hz[-1]
    draw.channels[name]["card_skew_samples"] = float(delay_s * draw.rate_hz)
    layers = [layer.as_layer() for layer in draw.checked_scene().earth.layers]
    turn = np.exp(2j * np.pi * draw.frequencies_hz * delay_s * (1 if name[0] == "h" else -1))
    delayed_ohm = surface_impedance_ohm(layers, draw.frequencies_hz) * turn
    return UNDETECTABLE if layers_can_give(draw.frequencies_hz, delayed_ohm) else None


def layers_can_give(frequencies_hz, impedance_ohm):
    """Parker's D+ form: over any layers, Z is a sum of if / (λ + if) with no negative weight."""
    poles_hz = np.geomspace(frequencies_hz[0] / 1e3, frequencies_hz[-1] * 1e3, 120)
    terms = 1j * frequencies_hz[:, None] / (poles_hz + 1j * frequencies_hz[:, None]) / impedance_ohm[:, None]
    terms /= np.linalg.norm(terms, axis=0)
    wanted = np.repeat([1.0, 0.0], len(frequencies_hz))
    weights = scipy.optimize.nnls(np.vstack([terms.real, terms.imag]), wanted, maxiter=10_000)[0]
    return bool(np.abs(terms @ weights - 1).max() < MIMIC_MISFIT)


@fault(SURFACE)
def constant_gain(draw, strength, rng):
    """Undetectable, as a static shift is, unless every ρa leaves 0.01 to 1,000,000 ohm·m."""
    factor = between(strength, 1.02, 3000) ** pick(rng, (-1, 1))
    for name in draw.channels.keys() & {"ex", "ey"}:
        draw.site_edits.append(
            lambda site, name=name: site["channels"][name].update(scale=draw.channels[name]["scale"] * factor)
        )
    rho_a = (factor * draw.impedance(draw.frequencies_hz)) ** 2 / (5 * draw.frequencies_hz)
    return None if rho_a.max() < GROUND_OHM_M[0] or rho_a.min() > GROUND_OHM_M[1] else UNDETECTABLE


@fault(ALL)
def steady_contact(draw, strength, rng):
    """Undetectable: one pole obeys the dispersion relation, as a conductive cover does."""
    _sensor(rng, draw, "ev").update(
        capacitance_pf=300, contact_ohm=_contact_ohm(draw, between(strength, 0.01, 0.6))
    )
    return UNDETECTABLE


@fault(ALL)
def crosstalk(draw, strength, rng):
    """Undetectable: a steady leak of H into E adds to Z, and leaves the coherence whole."""
    share = between(strength, 0.003, 0.2) * pick(rng, (-1, 1))
    leak = (
        {"share": share} if rng.random() < 0.5 else {"share_per_khz": share * 1000 / draw.frequencies_hz[-1]}
    )
    draw.scene["crosstalk"] = [leak | {"source": _name(rng, draw, "hi"), "into": _name(rng, draw, "ev")}]
    return UNDETECTABLE


@fault(ALL)
def wrong_rate(draw, strength, rng):
    """Transmitters and hum are off their frequencies. Undetectable in a recording with neither, which has no
    second clock."""
    fastest = 0.04 if draw.method in CARRIERS else 0.15  # beyond this a carrier would pass Nyquist
    draw.scene["clock_error_ppm"] = 1e6 * between(strength, 0.002, fastest) * pick(rng, (-1, 1))
    return UNDETECTABLE if draw.method in NATURAL and "mains" not in draw.scene else None


# The site file


@fault(SURFACE)
def half_a_chain(draw, strength, rng):
    """The site file gives the coils' gain and not the dipoles'."""
    gain = between(strength, 1.02, 1000)

    def edit(site):
        for name, channel in site["channels"].items():
            scale = channel.pop("scale")
            if name[0] == "e":
                channel.update(dipole_m=10.0, volts_full_scale=scale * gain * 10 / 1e6)
            else:
                channel.update(mv_per_nt=50.0, gain=100.0, volts_full_scale=scale * 100 * 50 / 1e3)

    draw.site_edits.append(edit)


@fault(NATURAL)
def other_order(draw, strength, rng):
    """The recording's header names its columns, and the site file numbers them otherwise."""
    names = list(draw.channels)
    draw.header = names
    while draw.header == names:
        draw.header = rng.permutation(names).tolist()


@fault(SURFACE)
def unnamed_calibration(draw, strength, rng):
    """The card's calibration lies beside the site file, which does not name it."""
    name, gain = _name(rng, draw, "h"), 1 + between(strength, 0.005, 0.3)
    draw.channels[name]["card_gain"] = gain
    inputs = [
        {"input": number, "delay_s": 0.0}
        | {
            "points": [
                [hz, gain if each == name else 1.0, 0.0] for hz in (draw.rate_hz / 1e4, draw.rate_hz / 2)
            ]
        }
        for number, each in enumerate(draw.channels, start=1)
    ]
    card = {"time": "2026-01-01T00:00:00Z", "sample_rate_hz": draw.rate_hz, "reference_input": 1}
    draw.other_files["calibration.toml"] = tomli_w.dumps({"version": 1, "card": card | {"inputs": inputs}})


# Something else in the band


def _local_coupling(rng, draw, size, initials="eh"):
    """A local source has its own ratio of E to H, within five times the ground's, and any phase."""
    names = [name for name in draw.channels if name[0] in initials]
    return {
        "amplitudes": {name: draw.levels[name] * size * log_uniform(rng, 0.45, 2.2) for name in names},
        "phases_deg": {name: rng.uniform(-180, 180) for name in names},
    }


@fault((*CARRIERS, *CSAMT, "wires"))
def tone_beside(draw, strength, rng):
    """The tone is at least four of the record's Fourier lines from the signal, so it beats with it."""
    is_carrier = draw.method in CARRIERS
    offset_hz = log_uniform(rng, 1, 60 if is_carrier else 4) * pick(rng, (-1, 1))
    line_hz = pick(rng, draw.frequencies_hz) if is_carrier else draw.frequencies_hz[0]
    coupling = _local_coupling(rng, draw, between(strength, 0.03, 5), pick(rng, ("hv", "ev", "ehv")))
    _add_source(draw, frequency_hz=float(line_hz + offset_hz), **coupling)


def _add_supply(draw, transmitter, size, rng):
    frequency_hz = transmitter["frequency_hz"] + rng.uniform(-20, 20)
    jitter = {"jitter_hz": log_uniform(rng, 10, 80), "jitter_s": log_uniform(rng, 0.003, 0.05)}
    _add_source(draw, frequency_hz=frequency_hz, **jitter, **_local_coupling(rng, draw, size))


@fault(CARRIERS)
def supply_in_band(draw, strength, rng):
    """Two sources with different ratios share the band, so E does not follow H."""
    _add_supply(draw, pick(rng, draw.scene["transmitters"]), between(strength, 0.03, 5), rng)


@fault(CARRIERS)
def supply_for_transmitter(draw, strength, rng):
    """The transmitter is off, and the switching supply in its place has not its modulation."""
    transmitter = pick(rng, draw.scene["transmitters"])
    transmitter["off_s"] = 0
    _add_supply(draw, transmitter, between(strength, 0.03, 5), rng)


@fault(("fourier", "mem"))
def noise_in_h(draw, strength, rng):
    """The coherence falls, and ρa with it."""
    for name in ("hx", "hy"):
        draw.channels[name]["noise_share"] = between(strength, 0.1, 1.5)


# The source


@fault(("pair-auto",))
def off_axis(draw, strength, rng):
    """The station's position gives the bearings, and they are not along the dipole."""
    make_anisotropic(rng, draw.scene["earth"], log_uniform(rng, 1.5, 4))
    place_station(rng, draw, between(strength, 3, 50) * pick(rng, (-1, 1)))


@fault(CSAMT)
def source_too_close(draw, strength, rng):
    """The geometry says so. Without it, the phase falls towards 0° and ρa rises as the period."""
    place_receiver(rng, draw, between(strength, 8, 0.4))


def _near_field(draw, rng, h_nt, *, reaches_remote):
    """E follows H with no lag, by the ground's |Z| at the frequency where the source is a skin depth away."""
    ratio = draw.impedance(draw.rate_hz * log_uniform(rng, 0.05, 1))[0]
    angle = rng.uniform(0, 2 * math.pi)
    e_angle = angle - math.pi / 2 + rng.uniform(-0.4, 0.4)
    h = {"hx": math.cos(angle), "hy": math.sin(angle), "hz": rng.uniform(-1, 1)}
    e = {"ex": ratio * math.cos(e_angle), "ey": ratio * math.sin(e_angle)}
    remote = {"rx": h["hx"] / 2, "ry": h["hy"] / 2} if reaches_remote else {}
    return {name: float(h_nt * value) for name, value in (h | e | remote).items() if name in draw.channels}


def _natural_nt(frequency_hz):
    return amplitude_nt(np.array([frequency_hz]))[0]


@fault(NATURAL)
def dc_railways(draw, strength, rng):
    """One or two sources of steps, which half of the time reach the remote. They show as steps in time, and
    as a phase near 0° with ρa rising as the period."""
    middle_hz, reaches_remote = draw.rate_hz / 60, rng.random() < 0.5
    for _ in range(rng.integers(1, 3)):
        per_s = draw.rate_hz / log_uniform(rng, 100, 3000)
        density = math.sqrt(4 * per_s) / math.hypot(per_s, 2 * math.pi * middle_hz)
        h_nt = between(strength, 0.03, 5) * _natural_nt(middle_hz) / density
        amplitudes = _near_field(draw, rng, h_nt, reaches_remote=reaches_remote)
        _add_source(draw, waveform="steps", frequency_hz=per_s, amplitudes=amplitudes)


@fault(NATURAL)
def fence(draw, strength, rng):
    """Pulses stand out in time, and come at a steady pace."""
    middle_hz, per_s = draw.rate_hz / 20, draw.rate_hz / log_uniform(rng, 100, 2000)
    width_s = log_uniform(rng, 0.5, 5) / draw.rate_hz
    h_nt = between(strength, 0.03, 10) * _natural_nt(middle_hz) / (width_s * math.sqrt(2 * per_s))
    amplitudes = _near_field(draw, rng, h_nt, reaches_remote=False)
    _add_source(draw, waveform="pulses", frequency_hz=per_s, width_s=width_s, amplitudes=amplitudes)


@fault(NATURAL)
def ac_railway(draw, strength, rng):
    """A line stands above the natural spectrum: 16.7 Hz, or at a slow rate its alias."""
    line_hz = 16.7 if draw.rate_hz > 40 else draw.rate_hz * rng.uniform(0.05, 0.2)
    h_nt = between(strength, 0.1, 30) * _natural_nt(line_hz) * math.sqrt(line_hz / 4)
    amplitudes = _near_field(draw, rng, h_nt, reaches_remote=rng.random() < 0.5)
    jitter = {"jitter_hz": line_hz / 500, "jitter_s": 100 / line_hz}
    _add_source(draw, frequency_hz=line_hz, harmonics=5, amplitudes=amplitudes, **jitter)


# Faults on the samples, run only by name


@sample_fault()
def gain_drift(samples, rate_hz, strength, rng):
    """The first channel's gain drifts steadily, so the ratio changes in time."""
    row = next(iter(samples.values()))
    row *= np.linspace(1, 1 + between(strength, 0.01, 1), len(row))


@sample_fault()
def slipped_samples(samples, rate_hz, strength, rng):
    """From some moment on, one channel lags by up to four samples, so the phase changes in time."""
    row, count = _any_row(samples, rng), round(between(strength, 1, 4))
    at = int(len(row) * rng.uniform(0.1, 0.9))
    row[at + count :] = row[at:-count].copy()


@sample_fault()
def soft_saturation(samples, rate_hz, strength, rng):
    """A core or an amplifier compresses the peaks without a flat top, which makes harmonics."""
    row = _any_row(samples, rng)
    knee = row.std() * between(strength, 10, 0.7)
    row[:] = knee * np.tanh(row / knee)


@sample_fault()
def pumping_gain(samples, rate_hz, strength, rng):
    """An automatic gain control keeps pulling one input down and letting it go."""
    row = _any_row(samples, rng)
    cycles = np.linspace(0, log_uniform(rng, 2, 200), len(row)) + rng.random()
    row *= 1 - between(strength, 0.01, 0.7) * (cycles % 1)


@sample_fault()
def open_connector(samples, rate_hz, strength, rng):
    """A connector opens for short spells, and its input then has only a little noise."""
    row = _any_row(samples, rng)
    spells = rng.random(round(log_uniform(rng, 50, 2000))) < between(strength, 0.005, 0.4)
    is_open = spells[np.arange(len(row)) * len(spells) // len(row)]
    row[is_open] = 0.02 * row.std() * rng.standard_normal(is_open.sum())


@sample_fault()
def wrapped_overflow(samples, rate_hz, strength, rng):
    """Firmware drops the top bit, so a peak comes back with the other sign."""
    row = _any_row(samples, rng)
    limit = np.quantile(np.abs(row), 1 - between(strength, 1e-4, 0.2))
    row[:] = (row + limit) % (2 * limit) - limit


def _any_row(samples, rng):
    return samples[pick(rng, [name for name in samples if name[0] != "r" and name != "hz"])]
