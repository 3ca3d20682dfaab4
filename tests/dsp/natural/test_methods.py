"""MEM and the receiver's three detectors, each on the same streams."""

import pickle
from itertools import pairwise

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.stream import Block
from rhophi.dsp.natural.narrowband.detectors import PhaseLockedLoop
from tests.support.soundings import OHM, against_truth, natural_fields, natural_pipeline, rms, two_d_earth

RECEIVER = ["pll", "multiplier", "lissajous"]
METHODS = ["mem", *RECEIVER]
EARTH = two_d_earth(strike_deg=0)
SLOW = {"receiver_hz": [0.3, 0.1], "min_hz": 0.02}


def record(length, rate_hz=1.0, earth=EARTH, **options):
    """Cut from a longer one, so that it is not periodic."""
    fields = natural_fields(earth, 2 * length, rate_hz, **options)
    return {name: samples[:length] for name, samples in fields.items() if name != "hz"}


def run(fields, rate_hz=1.0, methods=METHODS, natural=SLOW, blocks=None, **options):
    pipeline = natural_pipeline(list(fields), rate_hz, {"methods": methods} | natural, **options)
    for block in blocks or [Block(0, np.array(list(fields.values())))]:
        pipeline.feed(block)
    return {report.estimator: report for report in pipeline.final_reports()}


def main_readings(*reports):
    readings = [each for report in reports for each in report.readings if each.element in ("zxy", "zyx")]
    assert readings
    return readings


def assert_true(reports, earth=EARTH, tolerance=0.05):
    for method, report in reports.items():
        readings = [each for each in main_readings(report) if set(each.flags.split()) <= {"gap"}]
        assert len(readings) > len(main_readings(report)) / 2, method
        measured, true, stated = against_truth(readings, earth)
        assert rms(np.abs(measured / true - 1)) < tolerance, method
        assert np.max(np.abs(measured - true) / stated) < 5, method


@pytest.mark.parametrize(
    ("methods", "length", "runs", "options"),
    [
        (RECEIVER, 4000, 30, {"e_noise": 0.2}),
        (RECEIVER, 8000, 20, {"h_noise": 0.4, "remote": True, "earth": two_d_earth()}),
        (["mem"], 256, 30, {"e_noise": 0.25, "earth": two_d_earth()}),
        (["mem"], 4000, 12, {"e_noise": 0.1, "h_noise": 0.4, "remote": True, "earth": two_d_earth()}),
    ],
)
def test_error_bars_match_the_scatter(methods, length, runs, options):
    reports = [run(record(length, seed=100 + seed, **options), methods=methods) for seed in range(runs)]
    for method in methods:
        readings = [each for each in main_readings(*(report[method] for report in reports)) if each.re]
        measured, true, stated = against_truth(readings, options.get("earth", EARTH))
        assert 0.8 < rms(np.abs(measured - true) / stated) / np.sqrt(2) < 1.3
        assert abs(np.mean(measured / true) - 1) < 0.015
        assert {each.method for each in readings} == {method + "-rr" * options.get("remote", False)}


def test_noise_alone_is_never_trusted():
    for seed, length in enumerate([70, 100, 140, 200, 300, 600, 2000, 9000] * 3):
        names = [["ex", "hy"], ["ex", "ey", "hx", "hy"], ["ex", "hy", "ry"]][seed % 3]
        noise = np.random.default_rng(seed).standard_normal((len(names), length))
        reports = run(dict(zip(names, noise.cumsum(axis=1) if seed % 2 else noise, strict=True)))
        assert all(each.flags for report in reports.values() for each in report.readings)


def humming(mains_hz, seconds=40, rate_hz=1024.0):
    earth = two_d_earth(rate_hz, strike_deg=0)
    fields = record(int(seconds * rate_hz), rate_hz, earth, slope=0.5)
    angle = 2 * np.pi * (mains_hz + 0.03) * np.arange(len(fields["ex"])) / rate_hz
    for row, samples in enumerate(fields.values()):
        samples += 10 * samples.std() * sum(np.sin(n * angle + row + n) / n**2 for n in (1, 3, 5))
    return fields, earth


HUMMED = {"receiver_hz": [32, 128, 170, 256], "min_hz": 20, "integration_s": 3}


@pytest.mark.parametrize(
    ("mains_hz", "keys"), [(50, {}), (60, {}), (60, {"notches_hz": [60, 120, 180, 240, 300]})]
)
def test_mains_is_notched(mains_hz, keys):
    fields, earth = humming(mains_hz)
    assert_true(run(fields, 1024.0, natural=HUMMED | keys), earth, 0.02)


def test_hum_in_a_band_without_its_notch_is_flagged():
    reports = run(humming(60)[0], 1024.0, ["multiplier"], HUMMED | {"notches_hz": []})
    flagged = {each.frequency_hz for each in main_readings(*reports.values()) if "interference" in each.flags}
    assert flagged == {128, 170, 256}


def test_block_cuts_and_early_reports_change_nothing():
    fields = humming(50, seconds=36)[0]
    whole = Block(0, np.array(list(fields.values())))
    pipeline = natural_pipeline(list(fields), 1024.0, {"methods": METHODS} | HUMMED)
    cuts = [0, 1, 2, *sorted(np.random.default_rng(0).integers(3, whole.length, 40)), whole.length]
    for number, (start, end) in enumerate(pairwise(cuts)):
        pipeline.feed(whole.between(start, end))
        if number in (0, 20):
            pipeline.final_reports()
    assert pipeline.final_reports() == list(run(fields, 1024.0, natural=HUMMED).values())


@pytest.mark.parametrize("gap_length", [100, 1000])
def test_a_pause_does_no_harm(gap_length):
    fields = record(16000)
    samples = np.array(list(fields.values()))
    later = samples[:, 8000 + gap_length :] + 0.3 * samples.std(axis=1, keepdims=True)
    assert_true(run(fields, blocks=[Block(0, samples[:, :8000]), Block(8000 + gap_length, later)]))


def test_nothing_spans_a_gap():
    """Each piece has offsets of its own, and pieces too short for a filter give nothing at all."""
    fields = record(12000)
    samples, rng = np.array(list(fields.values())), np.random.default_rng(0)

    def pieces(length):
        starts = range(0, 12000, length + 1)
        return [Block(n, samples[:, n : n + length] + 1e6 * rng.standard_normal((4, 1))) for n in starts]

    assert_true(run(fields, blocks=pieces(1500)))
    assert all(each.re is None for each in main_readings(*run(fields, blocks=pieces(32)[:40]).values()))


@pytest.mark.parametrize("names", [("ex", "ey"), ("hx", "hy")])
def test_bursts_are_kept_out(names):
    fields, rng = record(20000), np.random.default_rng(1)
    for name in names:
        level = 100 * fields[name].std()
        for start in range(10, 20000, 2500):
            fields[name][start : start + 40] += level * rng.standard_normal(40)
    assert_true(run(fields), tolerance=0.02)


@pytest.mark.parametrize("name", ["ex", "hy"])
@pytest.mark.parametrize("value", [0.0, 0.3, np.nan])
def test_a_dead_channel_gives_no_value(name, value):
    fields = record(2000) | {name: np.full(2000, value)}
    for reading in main_readings(*run(fields).values()):
        assert "dead_channel" in reading.flags
        assert reading.re is None


def test_clipping_is_flagged():
    fields = record(3000)
    level = np.quantile(np.abs(fields["ex"]), 0.98)
    fields["ex"] = fields["ex"].clip(-level, level)
    reports = run(fields, channels={"ex": {"clip_level": level}})
    assert all("clipped" in each.flags for each in main_readings(*reports.values()))


def test_noise_in_h_is_flagged():
    assert all(
        "low_coherence" in each.flags for each in main_readings(*run(record(8000, h_noise=0.5)).values())
    )


def test_a_polarized_field_across_the_strike_gives_the_tensor_until_it_is_linear():
    tensor = np.array([[6, 10], [-10, 0.0]])  # a real tensor is what a near source gives
    for mixing, flags in ((0.5, "near_source"), (1, "ill_conditioned")):
        h = np.array([[1, mixing], [mixing, 1]]) @ np.random.default_rng(0).standard_normal((2, 6000))
        fields = dict(zip(("ex", "ey", "hx", "hy"), [*tensor @ h, *h], strict=True))
        for reading in main_readings(*run(fields, natural=SLOW | {"min_hz": 0.1}).values()):
            assert reading.flags == flags
            true = 10 * OHM if reading.element == "zxy" else -10 * OHM
            assert reading.re == (None if mixing == 1 else pytest.approx(true, rel=0.01))


def test_turned_and_delayed_sensors_are_calibrated():
    fields, angle = record(8001), np.radians(30)
    for x, y in (("ex", "ey"), ("hx", "hy")):
        turned = (fields[x] + 1j * fields[y]) * np.exp(-1j * angle)
        fields[x], fields[y] = turned.real, turned.imag
    fields = {name: samples[:-1] / 5 if name == "ex" else samples[1:] for name, samples in fields.items()}
    channels = {name: {"azimuth_deg": 30 if name.endswith("x") else 120} for name in fields}
    channels["ex"] |= {"scale": 5, "delay_s": 1}
    assert_true(run(fields, channels=channels), tolerance=0.02)


def tone(frequency_hz, phase_deg, seconds, rate_hz=256.0):
    angle = 2 * np.pi * frequency_hz * np.arange(int(seconds * rate_hz)) / rate_hz
    noise = 0.01 * np.random.default_rng(0).standard_normal((2, len(angle)))
    return {"ex": 7 * np.cos(angle + np.radians(phase_deg)) + noise[0], "hy": np.cos(angle) + noise[1]}


@pytest.mark.parametrize(
    ("phase_deg", "flags"),
    [(20, ""), (90, ""), (130, "unusual_phase"), (-45, "unusual_phase"), (-135, "suspect_wiring")],
)
def test_a_tone_off_centre_is_read_in_every_quadrant(phase_deg, flags):
    reports = run(tone(33, phase_deg, 10), 256.0, RECEIVER, {"receiver_hz": [32], "integration_s": 3})
    for reading in main_readings(*reports.values()):
        assert reading.flags == flags
        assert reading.phase_deg == pytest.approx(phase_deg, abs=0.3)
        assert reading.rho_a == pytest.approx(0.2 * 7**2 / 33, rel=0.01)


def test_the_band_has_a_q_of_ten():
    """Two equal tones with E in opposite phase: the mean of E H* over that of H H* gives their powers."""
    centre, edge = tone(32, 0, 60), tone(32 * 1.05, 180, 60)
    fields = {name: centre[name] + edge[name] for name in centre}
    (reading,) = run(fields, 256.0, ["multiplier"], {"receiver_hz": [32]})["multiplier"].readings
    ratio = reading.re / OHM / 7
    assert (1 - ratio) / (1 + ratio) == pytest.approx(0.5, abs=0.07)


def test_the_timer_runs_only_while_the_gate_is_open():
    fields = tone(32, 45, 30)
    for name, samples in tone(32, 0, 10).items():
        fields[name][2560:5120] = samples / 100
    for integration_s, flags, count in ((25, "settling", 0), (7, "", 2)):
        reports = run(fields, 256.0, RECEIVER, {"receiver_hz": [32], "integration_s": integration_s})
        for report in reports.values():
            (timer,), (reading,) = report.tables["receiver"], report.readings
            assert 16 < timer["gate_open_s"] < 20  # the filter and the loop take a moment at each edge
            assert (timer["integrations"], reading.flags) == (count, flags)
            assert reading.phase_deg == pytest.approx(45, abs=0.3)


def test_the_loop_pulls_in_follows_and_drops_out():
    h = np.exp(1j * (2.5 + 0.3 * np.arange(200)))
    h[100:] = np.exp(2j * np.pi * np.random.default_rng(0).random(100))
    oscillator = PhaseLockedLoop().reference(h, np.ones(200, bool))
    assert not oscillator[:4].any()
    np.testing.assert_allclose(oscillator[60:100], h[60:100], atol=1e-4)
    assert np.count_nonzero(oscillator[105:]) < 5


def test_memory_stops_growing():
    pipeline = natural_pipeline(["ex", "hy"], 1.0, {"methods": METHODS, "receiver_hz": [0.1], "min_hz": 0.1})
    rng, sizes = np.random.default_rng(0), []
    for start in range(0, 400000, 50000):
        pipeline.feed(Block(start, rng.standard_normal((2, 50000))))
        sizes.append(len(pickle.dumps(pipeline)))
    assert max(sizes[4:]) < 1.5 * max(sizes[:4])


def test_default_frequencies_are_those_that_fit():
    reports = run(record(100, 1000.0), 1000.0, ["pll"], {})
    assert list(reports) == ["pll"]
    assert [each.frequency_hz for each in reports["pll"].readings[::4]] == [256, 128, 32, 8, 2]


@pytest.mark.parametrize(
    ("names", "keys", "message"),
    [
        (["ex", "hy"], {}, "list your own in .natural. receiver_hz"),
        (["ex", "hy"], {"receiver_hz": [0.45]}, "highest band is 0.4 Hz"),
        (["hz", "hy"], SLOW, "measures impedance"),
    ],
)
def test_a_receiver_that_cannot_work_says_why(names, keys, message):
    with pytest.raises(RhophiError, match=message):
        natural_pipeline(names, 1.0, {"methods": ["pll"]} | keys)
