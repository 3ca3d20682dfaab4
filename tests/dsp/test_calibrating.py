"""Calibrations against cards and rigs whose errors are known."""

from dataclasses import replace

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup, Site
from rhophi.core.site.corrections import Benchmark, Card, Corrections
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.calibration.benchmark import match_dipole, pair_setups
from rhophi.dsp.calibration.card import CommonSignal
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.pipeline import Pipeline
from tests.support.air import shaped
from tests.support.four_channels import NAMES, RATE_HZ, fields
from tests.support.signals import impedance

INFO = StreamInfo("test", RATE_HZ, 2, 0, 1.0)
PAIR = {"ex": {"input": 1, "scale": 1}, "hy": {"input": 2, "scale": 1}}
TIME_S = np.arange(3 * RATE_HZ) / RATE_HZ


def bench_signal(kind):
    if kind == "noise":
        return 0.1 * np.random.default_rng(0).standard_normal(len(TIME_S))
    if kind == "sweep":
        return 0.5 * np.sin(2 * np.pi * (500 + 3700 * TIME_S) * TIME_S)
    tones_hz = {"tones": [1000, 5000, 12000, 17000, 21000], "tone": [17000]}[kind]
    return 0.5 * np.sin(2 * np.pi * np.outer(TIME_S, tones_hz)).mean(axis=1)


def match(samples, info=INFO, block_length=50000):
    signal = CommonSignal(info, [0, 1], np.full(2, 0.999))
    noisy = np.array(samples) + 1e-4 * np.random.default_rng(1).standard_normal((2, len(samples[0])))
    for start in range(0, noisy.shape[1], block_length):
        signal.feed(Block(start, noisy[:, start : start + block_length]))
    return signal.matches()[0]


@pytest.mark.parametrize("kind", ["noise", "sweep", "tones", "tone"])
@pytest.mark.parametrize(("gain", "skew"), [(1.03, 1), (-0.9, -2.4)])
def test_the_correction_undoes_the_card(kind, gain, skew):
    def card(hz):
        return gain * np.exp(-2j * np.pi * hz * skew / RATE_HZ) / (1 + 1j * hz / 150000)

    signal = bench_signal(kind)
    found = match([signal, shaped(signal, RATE_HZ, card)])
    measured = Card(time="", sample_rate_hz=RATE_HZ, reference_input=1, inputs=[found.curve])
    calibration = Calibration(
        Setup(Site(channels=PAIR), corrections=Corrections(version=1, card=measured)), INFO
    )
    frequency_hz = np.array([17000.0] if kind == "tone" else [2000.0, 9000.0, 17000.0, 20500.0])
    ex, hy = calibration.factors(frequency_hz)
    assert hy * card(frequency_hz) / ex == pytest.approx(1, abs=0.002)
    assert calibration.covers("hy", frequency_hz).all()
    assert calibration.covers("hy", np.array(23500.0)) == (kind == "noise")
    if kind != "tone":
        assert found.curve.delay_s * RATE_HZ == pytest.approx(skew + 0.05, abs=0.01)  # the pole adds to it


def test_skew_that_the_driver_knows_is_not_counted_again():
    signal = bench_signal("noise")
    found = match([signal, np.roll(signal, 1)], replace(INFO, input_delays_s=(0.0, 1 / RATE_HZ)), 777)
    assert found.curve.delay_s * RATE_HZ == pytest.approx(0, abs=0.001)


def test_what_is_no_common_signal_is_refused():
    signal = bench_signal("noise")
    ground = shaped(signal, RATE_HZ, lambda hz: impedance(100, 45, hz)) / 3000
    for samples, words in (
        ([signal, signal[::-1]], "do not carry the same signal"),
        ([signal, 0 * signal], "do not carry the same signal"),
        ([signal, np.clip(5 * signal, -1, 1)], "input 2 is clipped"),
        ([signal[:5000], signal[:5000]], "too little signal"),
        ([ground, signal], "unplug the sensors"),
        (
            fields({18300: 0, 22600: 10}, np.random.default_rng(3), snr_db=40)[[0, 3]] / [[3e4], [10]],
            "unplug",
        ),
    ):
        with pytest.raises(RhophiError, match=words):
            match(samples)


def test_a_calibration_of_another_rate_or_other_inputs_is_refused():
    signal = bench_signal("noise")
    card = Card(time="", sample_rate_hz=RATE_HZ, reference_input=1, inputs=[match([signal, signal]).curve])
    setup = Setup(Site(channels=PAIR), corrections=Corrections(version=1, card=card))
    with pytest.raises(RhophiError, match="measured at 48000 Hz"):
        Calibration(setup, replace(INFO, sample_rate_hz=96000))
    moved = replace(setup, site=Site(channels=PAIR | {"hy": {"input": 3}}))
    with pytest.raises(RhophiError, match="does not cover input 3"):
        Calibration(moved, replace(INFO, input_count=4))


@pytest.mark.parametrize("names", [("ex", "hy"), NAMES])
def test_a_benchmark_carries_over_to_other_ground(names):
    rng, bearings, info = np.random.default_rng(2), {18300: 35, 20900: 130}, StreamInfo("test", RATE_HZ, 4, 0)

    def rig(samples):
        errors = (0.02j, -1.3, 1, 1)
        return Block(
            0,
            np.array(
                [shaped(row, RATE_HZ, lambda _, e=e: e) for row, e in zip(samples, errors, strict=True)]
            ),
        )

    scale = {"scale": 1} if names == NAMES else {}  # a pair needs no other calibration
    setup = Setup(Site(channels={name: {"input": NAMES.index(name) + 1} | scale for name in names}))
    block, curves = rig(fields(bearings, rng, snr_db=40)), []
    for dipole, pair in pair_setups(setup).items():
        station = Pipeline(pair, info, "benchmark")
        station.feed(block)
        with pytest.raises(RhophiError, match="--frequency 18300"):
            match_dipole(dipole, station.final_reports(), 100, 60, None)
        curves.append(match_dipole(dipole, station.final_reports(), 100, 45, None).curve)
    benchmark = Benchmark(time="", rho_a=100, phase_deg=45, dipoles=curves)
    pipeline = Pipeline(replace(setup, corrections=Corrections(version=1, benchmark=benchmark)), info, "B")
    pipeline.feed(rig(fields(bearings, rng, phases_deg=(30, 30), snr_db=40) * [[2], [2], [1], [1]]))
    for reading in pipeline.final_reports()[0].readings[:2]:
        assert (reading.rho_a, reading.flags) == (pytest.approx(400, rel=0.01), "")
        assert reading.phase_deg == pytest.approx(30, abs=0.3)
