"""Faults are named, and healthy rigs are left in peace."""

import numpy as np
import pytest
import soundfile

from rhophi.core.site import Setup, Site
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.pipeline import Pipeline
from rhophi.dsp.quality.raw import RawCheck
from tests.support.air import shaped
from tests.support.four_channels import NAMES, RATE_HZ, along, examine, fields
from tests.support.outside import shared_data
from tests.support.signals import impedance, noise

TWO = {18300: 25, 20900: 100}
E_SCALE = abs(impedance(100, 0, 20000))
LEVELLED = {name: {"input": n + 1, "scale": E_SCALE if name[0] == "e" else 1} for n, name in enumerate(NAMES)}


def raw(bearings, seed=0, **ground):
    """With gains that bring E and H to a like level, as an operator sets them."""
    return fields(bearings, np.random.default_rng(seed), **ground) / [[E_SCALE], [E_SCALE], [1], [1]]


@pytest.fixture(scope="module")
def two():
    return raw(TWO, ratio=3, strike_deg=20, phases_deg=(40, 52))


def assert_told(samples, bearings, words, flag, channels=LEVELLED):
    readings, (problem,) = examine(samples, bearings, channels)
    assert words in problem.text
    assert all(flag in each.flags or "no_signal" in each.flags for each in readings)


@pytest.mark.parametrize("row", range(4))
def test_an_unplugged_sensor_is_named(two, row):
    samples = two.copy()
    samples[row] = noise(25, RATE_HZ, samples.shape[1], np.random.default_rng(1)) + 0.003 * samples[row ^ 1]
    assert_told(samples, TWO, f"{NAMES[row]}: dead", "dead_channel")


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ((-1, 2, 3, 4), "ex or hy is reversed"),
        ((1, 2, 3, -4), "ex or hy is reversed"),
        ((1, -2, 3, 4), "ey or hx is reversed"),
        ((1, 2, -3, -4), "both coils are reversed"),
        ((2, 1, 3, 4), "ex and ey, or hx and hy, are swapped"),
        ((1, 2, 4, 3), "ex and ey, or hx and hy, are swapped"),
        ((4, 2, 3, 1), "ex and hy are swapped"),
        ((3, 2, 1, 4), "ex and hx are swapped"),
    ],
)
def test_wrong_wiring_is_named(two, inputs, words):
    assert_told(two[np.abs(inputs) - 1] * np.sign(inputs)[:, None], TWO, words, "miswired")


def test_the_sensor_is_named_on_a_turned_layout(two):
    azimuths_deg = dict(zip(NAMES, (40, 130, 40, 130), strict=True))
    channels = {name: LEVELLED[name] | {"azimuth_deg": azimuths_deg[name]} for name in NAMES}
    samples = np.kron(np.eye(2), [along(40), along(130)]) @ two
    assert examine(samples, TWO, channels)[1] == []
    samples[1] = noise(25, RATE_HZ, samples.shape[1], np.random.default_rng(2))
    assert_told(samples, TWO, "ey: dead", "dead_channel", channels)


@pytest.mark.parametrize("bearing_deg", [15, 45, 70])
def test_one_transmitter_shows_a_dead_or_reversed_dipole(bearing_deg):
    bearings = {18300: bearing_deg}
    samples = raw(bearings)
    (problem,) = examine(samples * [[1], [-1], [1], [1]], bearings, LEVELLED)[1]
    assert "ey or hx is reversed" in problem.text
    samples[1] = noise(25, RATE_HZ, samples.shape[1], np.random.default_rng(3))
    assert_told(samples, bearings, "ey: dead", "dead_channel")


def test_a_dead_dipole_is_named_when_it_alone_would_hear_a_transmitter():
    bearings = {18300: 0, 20900: 90}
    samples = raw(bearings)
    samples[1] = noise(25, RATE_HZ, samples.shape[1], np.random.default_rng(3))
    assert_told(samples, bearings, "ey: dead", "dead_channel")


def test_a_single_pair():
    pair = {"ex": LEVELLED["ex"], "hy": LEVELLED["hy"]}
    samples, bearings = raw({18300: 0}), [18300]
    assert examine(samples, bearings, pair)[1] == []
    assert_told(samples * [[-1], [1], [1], [1]], bearings, "ex or hy is reversed", "miswired", pair)
    assert_told(samples[::-1], bearings, "ex and hy are swapped", "miswired", pair)
    assert_told(samples[[1, 1, 2, 3]], bearings, "ex: dead", "dead_channel", pair)
    # A bare coil is a quarter turn off, so without scales the phase proves nothing.
    assert examine(samples[::-1], bearings, {"ex": {"input": 1}, "hy": {"input": 4}})[1] == []


def test_constant_and_clipped_channels(two):
    samples = two / 20
    samples[1], samples[2] = 0.01, np.clip(30 * samples[2], -1, 1)
    problems = examine(samples, TWO, LEVELLED, full_scale=1.0)[1]
    assert [(each.kind, each.channels) for each in problems] == [("dead", ("ey",)), ("clipped", ("hx",))]


@pytest.mark.parametrize(
    ("bearings", "ground"),
    [
        ({18300: 0}, {}),
        ({18300: 90}, {}),
        ({18300: 3}, {"snr_db": 8}),
        ({18300: 0}, {"ratio": 10, "strike_deg": 30}),
        ({18300: 90}, {"ratio": 0.1, "strike_deg": 45}),
        ({18300: 60}, {"ratio": 10}),
        ({18300: 0, 20900: 180}, {"ratio": 10, "strike_deg": 60, "phases_deg": (30, 65)}),
        (TWO, {"ratio": 100, "strike_deg": 35, "phases_deg": (70, 20)}),
        (TWO, {"ratio": 0.01}),
        (TWO, {"phases_deg": (3, 3)}),
        (TWO, {"phases_deg": (87, 87), "snr_db": 10}),
    ],
)
def test_a_healthy_rig_raises_no_alarm(bearings, ground):
    readings, problems = examine(raw(bearings, 4, **ground), bearings, LEVELLED)
    assert problems == []
    assert readings[0].rho_a is not None


def raw_problems(samples, rate_hz):
    check = RawCheck(["hy"], np.array([0.999]), rate_hz)
    check.feed(Block(0, samples[None]))
    return [each.text for each in check.problems()]


def test_a_pretended_rate_is_told_from_a_real_one_and_from_a_gentle_filter():
    from scipy.signal import resample_poly

    real, rate_hz = soundfile.read(shared_data("vlf/recordings/vlf_sample.wav"))
    assert raw_problems(real, rate_hz) == []
    assert raw_problems(shaped(real, rate_hz, lambda hz: (1 + (hz / 21000) ** 8) ** -0.5), rate_hz) == []
    for factor, words in ((4, "above about 24 kHz is empty"), (2, "above about 48 kHz is empty")):
        (text,) = raw_problems(resample_poly(resample_poly(real, 1, factor), factor, 1), rate_hz)
        assert words in text


def test_a_pretended_rate_flags_only_what_lies_beyond_the_true_band():
    from scipy.signal import resample_poly

    h = 0.1 * np.random.default_rng(0).standard_normal(3 * 48000)
    samples = resample_poly([shaped(h, 48000, lambda hz: impedance(300, 45, hz)) / 1e4, h], 4, 1, axis=1)
    site = Site(
        channels={"ex": {"input": 1, "scale": 1e4}, "hy": {"input": 2, "scale": 1}},
        natural={"min_hz": 5000, "max_hz": 40000},
    )
    pipeline = Pipeline(Setup(site), StreamInfo("test", 192000, 2, 0, 1.0), "")
    pipeline.feed(Block(0, samples))
    flags = {
        (each.frequency_hz > 24000, "wrong_rate" in each.flags)
        for each in pipeline.final_reports()[0].readings
    }
    assert flags == {(True, True), (False, False)}


def test_the_real_antenna_over_a_half_space_raises_no_alarm():
    h, rate_hz = soundfile.read(shared_data("vlf/recordings/vlf_sample.wav"))
    e = shaped(h, rate_hz, lambda hz: impedance(300, 45, hz)) / 1e4
    e += 0.1 * np.diff(e).std() * np.random.default_rng(0).standard_normal(len(e))
    site = Site(channels={"ex": {"input": 1, "scale": 1e4}, "hy": {"input": 2, "scale": 1}})
    pipeline = Pipeline(Setup(site), StreamInfo("real", rate_hz, 2, 0, 1.0), "A")
    pipeline.feed(Block(0, np.array([e, h])))
    readings = {each.label: each for each in pipeline.final_reports()[0].readings}
    assert pipeline.problems() == []
    for label in ("GBZ", "HWU", "GQD", "DHO38"):
        assert (readings[label].rho_a, readings[label].flags) == (pytest.approx(300, rel=0.0027), "")


@pytest.mark.parametrize(
    ("inputs", "kind"), [((1, 2, 3, 4), None), ((1, -2, 3, 4), "reversed"), ((2, 1, 3, 4), "swapped")]
)
def test_natural_fields_show_the_wiring_too(inputs, kind):
    rng = np.random.default_rng(5)
    hx, hy = rng.standard_normal((2, 20000))
    ex, ey = (shaped(h, 1000, lambda hz: impedance(100, 45, hz)) for h in (hy, -hx))
    samples = np.array([ex, ey, hx, hy]) + rng.standard_normal((4, 20000)) * [[5], [5], [0.01], [0.01]]
    site = Site(
        channels={name: {"input": n + 1, "scale": 1} for n, name in enumerate(NAMES)}, natural={"min_hz": 20}
    )
    pipeline = Pipeline(Setup(site), StreamInfo("test", 1000, 4, 0), "A")
    pipeline.feed(Block(0, samples[np.abs(inputs) - 1] * np.sign(inputs)[:, None]))
    pipeline.final_reports()
    assert [each.kind for each in pipeline.problems()] == ([kind] if kind else [])


def flat_top_problems(samples):
    check = RawCheck(["ex"], np.array([np.inf]), 1.0)
    check.feed(Block(0, samples[None]))
    return [problem.kind for problem in check.problems()]


def test_clipping_is_found_where_no_limit_is_known():
    wander = np.random.default_rng(0).standard_normal(20000)
    assert flat_top_problems(np.clip(np.round(16000 * wander), -32768, 32767)) == ["flat_topped"]
    phase_rad = 2 * np.pi * np.arange(20000) / 50
    for healthy in (
        wander,
        np.round(3 * wander),
        np.round(30 * wander),
        np.sin(phase_rad).round(6),
        np.sign(np.sin(phase_rad)),
    ):
        assert flat_top_problems(healthy) == []


def test_a_flat_topped_channel_flags_its_readings(two):
    samples = two.copy()
    samples[0] = np.clip(samples[0], *np.percentile(samples[0], [5, 95]))
    assert_told(samples, TWO, "ex is clipped at one level", "clipped")
