"""The lock, the schedule and the error bars, on signals that share no code with the simulator."""

import itertools

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup, Site
from rhophi.core.site.station import StationSettings
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.transmitters import split_carriers
from rhophi.dsp.controlled.receiver import ScheduleReceiver
from rhophi.dsp.pipeline import Pipeline
from rhophi.dsp.quality.verdict.judge import StationJudge
from tests.support.bipole import (
    VECTOR,
    far_pair,
    far_vector,
    hum,
    reading_of,
    receive,
    site_of,
    transmit,
    true_ohm,
    trusted,
    with_noise,
)
from tests.support.scenes import without_time

TENSOR = np.array([[0.2, 1.3], [-0.7, -0.1]])


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def steady(rng, length_s=20):
    return with_noise(transmit(far_pair, 32, length_s, 400), 0.02, rng)


@pytest.mark.parametrize(
    ("frequency_hz", "length_s", "rate_hz", "modulation", "line_count"),
    [
        (0.1, 200, 10, "square", 5),
        (0.4, 400, 1, "cw", 1),
        (32, 10, 44100 / 50, "square", 5),
        (32, 10, 1000, "cw", 1),
        (1000, 4, 3000, "cw", 1),
        (4096, 4, 48000, "square", 3),
        (10000, 4, 22050, "square", 1),
    ],
)
def test_every_odd_harmonic_with_a_drifting_clock(
    frequency_hz, length_s, rate_hz, modulation, line_count, rng
):
    highest = 11 if modulation == "square" else 1
    samples = transmit(
        far_pair, frequency_hz, length_s, rate_hz, ppm=80, ppm_per_s=40 / length_s, highest=highest
    )
    report = receive(with_noise(samples, 1e-3, rng), rate_hz, site_of([frequency_hz], modulation=modulation))
    assert [each.frequency_hz for each in trusted(report)] == pytest.approx(
        frequency_hz * np.arange(1, 2 * line_count, 2)
    )
    for reading in report.readings:
        assert (reading.rho_a, reading.phase_deg) == (
            pytest.approx(100, rel=0.01),
            pytest.approx(45, abs=0.3),
        )
    (carrier,) = report.tables["carriers"]
    assert carrier["locked"]
    assert carrier["clock_error_ppm"] == pytest.approx(100, abs=10)


def test_the_receiver_gives_the_amplitudes_themselves(rng):
    site = site_of([2000])
    calibration = Calibration(Setup(site), StreamInfo("test", 16000, 2, 0))
    receiver = ScheduleReceiver(site, calibration, 16000)
    receiver.feed(Block(0, with_noise(transmit(far_pair, 2000, 4, 16000), 0.01, rng)))
    ((first, third),) = receiver.lines(receiver.listeners[0])
    assert np.abs(first.replicas[0]) == pytest.approx(np.abs(far_pair(2000)), rel=1e-3)
    origin = first.replicas[0, 0] / abs(first.replicas[0, 0])
    assert third.replicas[0] / origin**3 == pytest.approx(far_pair(6000) / 3, rel=5e-3)


@pytest.mark.parametrize("noise_share", [0, 0.5])
def test_a_schedule_is_followed_and_no_harmonic_passes_for_a_fundamental(noise_share, rng):
    sent_hz, step_s = [32, 96, 8, 64, 288, 32], 6.13
    steps = [transmit(far_pair, each, step_s, 1500, cycle=rng.random(), highest=63) for each in sent_hz]
    report = receive(with_noise(np.hstack(steps), noise_share, rng), 1500, site_of([*set(sent_hz), 24, 160]))
    assert [row["frequency_hz"] for row in report.tables["schedule"]] == sent_hz
    for n, row in enumerate(report.tables["schedule"]):
        assert n * step_s - 0.01 <= row["start_s"] < row["end_s"] <= (n + 1) * step_s + 0.01
        assert row["end_s"] - row["start_s"] > step_s / 2
    for label in ("8 Hz", "32 Hz", "64 Hz", "96 Hz", "288 Hz"):
        reading = reading_of(report, label)
        assert abs(reading.value - true_ohm(reading.frequency_hz)) < 4.5 * reading.std
    assert all("no_signal" in reading_of(report, label).flags for label in ("24 Hz", "160 Hz"))
    site = Site(channels={}, station=StationSettings(target_percent=1000))
    verdict = StationJudge(site).verdict([report], [], 40, ended=False)
    assert (verdict.heard, verdict.listed, verdict.meets_target) == (5, 7, False)


def test_the_even_harmonic_of_a_lopsided_square_wave_is_no_fundamental(rng):
    wave = np.sign(np.sin(2 * np.pi * 32.003 * np.arange(40000) / 8000) + 0.1)
    report = receive(with_noise(np.array([wave, wave / 100]), 0.01, rng), 8000, site_of([32, 64, 128]))
    assert [row["frequency_hz"] for row in report.tables["schedule"]] == [32]


@pytest.mark.parametrize("mains_hz", [50, 60, 59.98])
def test_mains_is_never_taken_for_the_transmitter(mains_hz, rng):
    samples = with_noise(hum(mains_hz, [1, 0.01], 20000, 2000, rng), 1e-3, rng)
    for modulation in ("square", "cw"):
        site = site_of([10, 32, 48, 50, 60, 64, 150, 180, 256], modulation=modulation)
        assert trusted(receive(samples, 2000, site)) == []


def test_strong_hum_spoils_only_the_harmonic_that_it_stands_on(rng):
    clean = transmit(far_pair, 30, 10, 2000)
    samples = with_noise(clean, 0.01, rng) + hum(50, 10 * clean.std(axis=1), 20000, 2000, rng)
    report = receive(samples, 2000, site_of([30]))
    assert "interference" in reading_of(report, "30 Hz x5").flags
    assert [each.rho_a for each in trusted(report)] == pytest.approx([100] * 4, rel=0.02)
    assert reading_of(receive(with_noise(clean, 0.01, rng), 2000, site_of([30])), "30 Hz x5").flags == ""


def test_noise_alone_gives_no_value(rng):
    for _ in range(4):
        white = rng.standard_normal((2, 4000))
        for noise in (white, white[0] + 0.01 * white, np.cumsum(rng.standard_cauchy((2, 4000)), axis=1)):
            report = receive(noise, 200, site_of([1, 4, 32]))
            assert all(each.value is None and "no_signal" in each.flags for each in report.readings)


def spiky(samples, rng):
    noisy = with_noise(samples, 0.05, rng)
    for row, clean in zip(noisy, samples, strict=True):
        row[rng.integers(len(row), size=2)] += 300 * clean.std()
    return noisy


@pytest.mark.parametrize(
    "spoil",
    [
        lambda samples, rng: with_noise(samples, 2, rng, samples.std(axis=1) * [0.01, 1]),
        lambda samples, rng: samples + np.outer([1, -0.03], rng.standard_normal(samples.shape[1])),
        lambda samples, rng: samples + np.cumsum(with_noise(samples, 0.1, rng) - samples + 0.05, axis=1),
        spiky,
    ],
    ids=["noise in H", "coherent noise", "drift", "spikes"],
)
def test_estimates_are_unbiased_and_their_error_bars_honest(spoil, rng):
    clean = transmit(far_pair, 2, 30, 100)
    readings = [reading_of(receive(spoil(clean, rng), 100, site_of([2])), "2 Hz") for _ in range(100)]
    errors = np.array([(each.value - true_ohm(2)) / each.std for each in readings if not each.flags])
    assert len(errors) >= 95
    assert np.sqrt(np.mean(np.abs(errors) ** 2) / 2) == pytest.approx(1, abs=0.15)
    assert abs(errors.mean()) < 0.35


def test_results_do_not_depend_on_block_cuts_or_on_being_asked(rng):
    samples = with_noise(transmit(far_vector(30), 8, 80, 500), 0.3, rng)
    site = site_of([8], VECTOR)
    pipeline = Pipeline(Setup(site), StreamInfo("test", 500, 4, 0), "here")
    cuts = [0, 1, 2, *sorted(rng.integers(3, 40000, 30)), 40000]
    for start, end in itertools.pairwise(cuts):
        pipeline.feed(Block(start, samples[:, start:end]))
        pipeline.fresh_reports()
    (cut,), whole = pipeline.final_reports(), receive(samples, 500, site)
    for name, rows in whole.tables.items():
        assert without_time(cut.tables[name]) == without_time(rows)
    assert len(whole.tables["schedule"]) == 1
    assert whole.tables["carriers"][0]["gate_open_percent"] == 100


def test_two_sources_give_the_tensor_and_the_tipper(rng):
    def fields(azimuth_deg):
        horizontal = far_vector(azimuth_deg, TENSOR)
        return lambda frequency_hz: np.append(
            horizontal(frequency_hz), horizontal(frequency_hz)[2:] @ [0.2, -0.1j]
        )

    samples = np.hstack([transmit(fields(each), 32, 8.1, 400, cycle=rng.random()) for each in (20, 100, 20)])
    noisy = with_noise(samples, 0.01, rng, samples.std(axis=1))
    report = receive(noisy, 400, site_of([32], (*VECTOR, "hz")))
    assert [row["source"] for row in report.tables["schedule"]] == [1, 2, 1]
    for label, frequency_hz in (("32 Hz", 32), ("32 Hz x3", 96)):
        truths = [*TENSOR.ravel() * true_ohm(frequency_hz), 0.2, -0.1j]
        for element, truth in zip(("zxx", "zxy", "zyx", "zyy", "tx", "ty"), truths, strict=True):
            reading = reading_of(report, label, element)
            assert (reading.method, reading.flags) == ("tensor", "")
            assert abs(reading.value - truth) < 4 * reading.std < 0.05 * abs(truth)


def test_sources_in_nearly_one_direction_are_flagged(rng):
    samples = np.hstack([transmit(far_vector(each), 32, 8, 400) for each in (20, 32)])
    report = receive(with_noise(samples, 0.01, rng), 400, site_of([32], VECTOR))
    assert reading_of(report, "32 Hz", "zxx").flags == "ill_conditioned"


def test_a_knocked_coil_is_no_second_source(rng):
    samples = transmit(far_vector(30), 32, 20, 400)
    samples[2, 5000:] *= 0.1
    report = receive(with_noise(samples, 0.02, rng), 400, site_of([32], VECTOR))
    assert {(each.method, each.flags) for each in report.readings} == {("vector", "unstable")}
    assert reading_of(report, "32 Hz", "zs").rho_a == pytest.approx(100, rel=0.01)


def test_a_changing_current_is_harmless_but_a_changing_electrode_is_not(rng):
    wobbling = steady(rng) * (1 + 0.05 * np.sin(np.arange(8000) / 300))
    assert [each.rho_a for each in trusted(receive(wobbling, 400, site_of([32])))] == pytest.approx(
        [100] * 3, rel=0.01
    )
    stepping = steady(rng)
    stepping[0, 4000:] *= 1.015
    assert {each.flags for each in receive(stepping, 400, site_of([32])).readings} == {"unstable"}


def test_faults_are_flagged(rng):
    def flags(samples, listed_hz=32, **settings):
        return receive(samples, 400, site_of([listed_hz]), **settings).readings[0].flags.split()

    assert "clipped" in flags(np.clip(steady(rng), -0.8, 0.8), full_scale=0.8)
    assert {"no_signal", "dead_channel"} <= set(flags(steady(rng) * [[1], [0]]))
    assert "dead_channel" in flags(steady(rng) * np.nan)
    assert flags(steady(rng)[:, :300]) == ["settling"]
    assert flags(steady(rng), listed_hz=32.3) == ["no_signal", "lost_lock"]


def test_no_window_spans_a_gap(rng):
    samples = steady(rng)
    silenced = samples.copy()
    silenced[:, 5000:5103] = 0
    for stream in ([Block(0, samples[:, :5000]), Block(5010, samples[:, 5103:])], silenced):
        report = receive(stream, 400, site_of([32]))
        assert report.readings[0].flags == "gap"
        assert report.readings[0].rho_a == pytest.approx(100, rel=0.003)
        before, after = report.tables["schedule"]
        assert before["end_s"] <= 12.5 < after["start_s"]


@pytest.mark.parametrize(
    ("carriers", "rate_hz", "controlled_hz"),
    [
        ({24000: "msk", 5000: "cw", 7000: "cw"}, 96000, []),
        ({24000: "msk", 20000: "cw", 5000: "cw", 32: "square"}, 96000, [5000, 32]),
        ({2048: "cw", 4096: "cw"}, 48000, [2048, 4096]),
        ({1000: "cw"}, 3000, [1000]),
    ],
)
def test_routing(carriers, rate_hz, controlled_hz):
    site = Site(
        channels={}, carriers=[{"frequency_hz": hz, "modulation": kind} for hz, kind in carriers.items()]
    )
    vlf, controlled = split_carriers(site, rate_hz)
    assert [each.frequency_hz for each in controlled] == controlled_hz
    assert len(vlf) == len(carriers) - len(controlled_hz)


def test_a_frequency_that_the_rate_cannot_hold_is_refused():
    with pytest.raises(RhophiError, match=r"Nyquist.*sample above 523 Hz"):
        receive(np.zeros((2, 10)), 500, site_of([256]))
