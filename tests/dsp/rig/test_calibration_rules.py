"""A calibration is whole and belongs to its samples, or it is flagged or refused."""

from dataclasses import replace

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.response import Response
from rhophi.core.site import Setup, Site
from rhophi.core.site.corrections import Corrections
from rhophi.core.stream import SensorFacts, StreamInfo
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.calibration.description import describe_chain

CARD = {"full_scale": 1.0}
SERIAL = {"full_scale": 4.5}
TEXT = {"field_units": True}
VOLTS = {"input_units": ("V", "V")}
FIELDS = {"field_units": True, "input_units": ("mV/km", "nT")}
DIPOLE = {"dipole_m": 10, "gain": 100, "volts_full_scale": 2}
COIL = {"mv_per_nt": 50, "gain": 100, "volts_full_scale": 2}
TABLE = {"response": "coil.csv"}
RESPONSES = {
    "filter.csv": Response(np.array([1.0, 1e5]), np.array([0.1j, 1])),
    "coil.csv": Response(np.array([1.0, 1e5]), np.array([50, 50j])),
    "maker.txt": Response(np.array([1.0, 1e5]), np.array([50, 50j]), "mV/nT", coil_serial=365),
    "amplifier.rsp": Response(np.array([1.0, 1e5]), np.array([30, 30j]), "ratio"),
}
FLAT = [(10, 1.0, 0.0), (20000, 1.0, 0.0)]
MATCHED = {"time": "", "sample_rate_hz": 48000, "device": "UMC404", "reference_input": 1}
MATCHED |= {"inputs": [{"input": 2, "delay_s": 2e-5, "driver_delay_s": 0, "points": FLAT}]}


def without(keys, *names):
    return {key: value for key, value in keys.items() if key not in names}


def calibrate(stream, corrections=None, source=None, **channels):
    keys = {name: {"input": n} | each for n, (name, each) in enumerate(channels.items(), 1)}
    responses = {name: RESPONSES[each["response"]] for name, each in keys.items() if "response" in each}
    setup = Setup(Site(channels=keys, source=source or {}), responses)
    setup = replace(setup, corrections=corrections and Corrections(version=1, **corrections))
    return Calibration(setup, StreamInfo("the file", 48000.0, len(keys), 0, **stream))


@pytest.mark.parametrize(
    ("stream", "channels", "words"),
    [
        (CARD, {"ex": without(DIPOLE, "gain"), "hy": COIL}, "ex lacks gain"),
        (CARD, {"ex": without(DIPOLE, "gain"), "hy": {"scale": 1}}, "ex lacks gain"),
        (CARD, {"ex": DIPOLE, "hy": without(COIL, "gain")}, "hy lacks gain"),
        (CARD, {"ex": without(DIPOLE, "volts_full_scale"), "hy": COIL}, "ex lacks volts_full_scale"),
        (CARD, {"ex": DIPOLE, "hy": TABLE}, "add volts_full_scale"),
        (CARD, {"ex": TABLE, "hy": COIL}, "add dipole_m"),
        (CARD, {"ex": DIPOLE, "hy": COIL | {"response": "maker.txt"}}, "count twice"),
        (CARD, {"ex": DIPOLE, "hy": without(COIL, "mv_per_nt") | {"response": "amplifier.rsp"}}, "mv_per_nt"),
        (SERIAL, {"ex": DIPOLE, "hx": COIL, "hy": without(COIL, "gain")}, "hy lacks gain"),
        (TEXT, {"ex": {"dipole_m": 50}, "hy": {}}, "hy lacks mv_per_nt"),
        (TEXT, {"ex": {}, "hy": {"mv_per_nt": 50}}, "ex lacks dipole_m"),
        (TEXT, {"ex": {}, "hx": TABLE, "hy": {}}, "hy lacks mv_per_nt or a coil's response"),
        (TEXT, {"ex": {}, "hx": TABLE | {"scale": 1e3}, "hy": {"scale": 1e3}}, "hy lacks response"),
        (VOLTS, {"ex": {"dipole_m": 50}, "hy": {"scale": 1000}}, "hy is recorded in V and lacks"),
        (VOLTS, {"ex": {"scale": 1}, "hy": {"mv_per_nt": 50}}, "lacks dipole_m"),
        (VOLTS, {"ex": {"dipole_m": 50}, "hy": {"scale": 1, "response": "maker.txt"}}, "set scale = 1000"),
        (FIELDS, {"ex": {"scale": 250}, "hy": {"scale": 0.02}}, "hy is recorded in nT"),
        (FIELDS, {"ex": {}, "hy": TABLE}, "hy is recorded in nT"),
        (
            {"input_sensors": (SensorFacts(), SensorFacts(coil_serial=26))},
            {"ex": {"scale": 1}, "hy": {"response": "maker.txt"}},
            "coil 26, but its response is that of coil 365",
        ),
    ],
)
def test_half_a_chain_names_its_key(stream, channels, words):
    calibration = calibrate(stream, **channels)
    (problem,) = calibration.problems
    assert words in problem.text
    assert [name for name in channels if calibration.flags(name, 1000.0)] == list(problem.channels)


@pytest.mark.parametrize(
    ("stream", "channels"),
    [
        (CARD, {"ex": DIPOLE | {"gain": 1}, "hy": COIL}),
        (CARD, {"ex": without(DIPOLE, "volts_full_scale"), "hy": without(COIL, "volts_full_scale")}),
        (CARD, {"ex": {"dipole_m": 10}, "hy": {"mv_per_nt": 50}}),
        (CARD, {"ex": {"dipole_m": 10, "gain": 100}, "hy": TABLE | {"scale": 0.02}}),
        (CARD, {"ex": DIPOLE, "hy": TABLE | {"volts_full_scale": 2}}),
        (CARD, {"ex": {"scale": 250}, "hy": TABLE}),
        (SERIAL, {"ex": {"dipole_m": 50, "gain": 100}, "hy": {"mv_per_nt": 300}}),
        (VOLTS, {"ex": {"dipole_m": 50}, "hy": TABLE | {"scale": 1000}}),
        (CARD, {"ex": {"scale": 9}, "hx": {"scale": 8}, "hy": {"scale": 8, "response": "filter.csv"}}),
        (TEXT, {"ex": {}, "hx": {}, "hy": {"response": "filter.csv"}}),
        (TEXT, {"ex": {"scale": 10}, "hy": {}}),
        (TEXT, {"ex": {}, "hy": TABLE}),
        (TEXT | {"input_units": ("V", "nT")}, {"ex": {"dipole_m": 50}, "hy": {}}),
        (FIELDS, {"ex": {"scale": 10}, "hy": {"scale": -1.02}}),
        (TEXT | {"input_names": ("e3", "hy")}, {"ex": {}, "hy": {}}),
        (
            TEXT | {"input_sensors": (SensorFacts(azimuth_deg=180), SensorFacts())},
            {"ex": {"scale": -1}, "hy": {}},
        ),
    ],
)
def test_keys_that_are_rightly_left_out(stream, channels):
    assert calibrate(stream, **channels).problems == []


@pytest.mark.parametrize(
    ("stream", "ex", "hy", "words"),
    [
        (TEXT | {"input_names": ("hy", "ex")}, {}, {}, "ex is on input 1, named hy, hy is on input 2"),
        (TEXT | {"input_names": ("ex", "bx_v")}, {}, {}, "hy is on input 2, named bx_v"),
        ({"input_units": ("mV/km", "mV")}, {"dipole_m": 60}, {}, "leave the physical chain out"),
        ({"input_units": ("mV/km", "mV")}, {}, {"mv_per_nt": 800}, "volts_full_scale = 0.001"),
        (VOLTS, {"dipole_m": 60}, TABLE, "add scale"),
        (FIELDS, {}, {"response": "maker.txt"}, "already in nT"),
        ({"input_sensors": (SensorFacts(dipole_m=100), SensorFacts())}, {"dipole_m": 50}, {}, "100 m long"),
        ({"input_sensors": (SensorFacts(azimuth_deg=8), SensorFacts())}, {}, {}, "azimuth_deg = 8"),
        ({"input_sensors": (SensorFacts(chopper=True),) * 2}, {}, TABLE | {"chopper": False}, "chopper on"),
    ],
)
def test_what_a_recording_states_is_overridden_only_on_purpose(stream, ex, hy, words):
    with pytest.raises(RhophiError, match=words):
        calibrate(stream, ex=ex, hy=hy)
    meant = {"overrides_recording": True}
    lines = describe_chain(calibrate(stream, ex=ex | meant, hy=hy | meant))
    assert all(line.endswith("overriding the recording") for line in lines)


def test_a_coil_s_table_on_a_dipole_is_refused():
    with pytest.raises(RhophiError, match="is a coil's"):
        calibrate(CARD, ex=DIPOLE | {"response": "maker.txt"}, hy=COIL)


@pytest.mark.parametrize(
    ("stream", "source", "words"),
    [
        ({"device": '"Scarlett 4i4" (ALSA)'}, {"device": "UMC404"}, "measured on UMC404"),
        ({}, {"device": "Scarlett"}, "come from Scarlett"),
        ({"input_delays_s": (0, -1e-5)}, {}, "another skew_s"),
    ],
)
def test_another_converter_s_calibration_is_refused(stream, source, words):
    with pytest.raises(RhophiError, match=words):
        calibrate(stream, {"card": MATCHED}, source, ex=DIPOLE, hy=COIL)


@pytest.mark.parametrize(
    ("stream", "source"),
    [
        ({}, {}),
        ({}, {"device": "umc"}),
        ({"device": '"IN 1-4 (UMC404HD 192k)" (WASAPI)'}, {"device": "IN 1-4"}),
    ],
)
def test_the_same_card_under_another_name_is_taken(stream, source):
    assert calibrate(stream, {"card": MATCHED}, source, ex=DIPOLE, hy=COIL).problems == []


def test_a_delay_that_was_typed_in_after_calibrating_counts_twice():
    (problem,) = calibrate(CARD, {"card": MATCHED}, ex=DIPOLE, hy=COIL | {"delay_s": 2.1e-5}).problems
    assert "counts twice" in problem.text


def test_a_benchmark_belongs_to_the_keys_and_inputs_that_it_was_measured_with():
    ex, hy = {"scale": 200}, {"scale": 0.02}
    dipole = {"channel": "ex", "points": FLAT, "inputs": (1, 2), "chain": [(1000, 1e4, 0)]}
    file = {"benchmark": {"time": "", "rho_a": 100, "phase_deg": 45, "dipoles": [dipole]}}
    assert calibrate(CARD, file, ex=ex | {"contact_ohm": 1e4, "capacitance_pf": 300}, hy=hy).problems == []
    assert calibrate(CARD, file, ex={"scale": 250}, hy=hy).doubt(("ex", "hy"), 1000) == pytest.approx(0.2)
    assert calibrate(CARD, file, ex=ex, hy=hy | TABLE).problems
    with pytest.raises(RhophiError, match="on other inputs"):
        calibrate(CARD, file, ex=ex | {"input": 2}, hy=hy | {"input": 1})
