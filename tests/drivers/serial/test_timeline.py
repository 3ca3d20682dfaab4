"""Each sample's value is its true index, so a block must hold its own indexes, give or take the clock."""

from itertools import pairwise

import numpy as np
import pytest

from rhophi.drivers.serial.framer import ScanRun
from rhophi.drivers.serial.rate_check import RateCheck
from rhophi.drivers.serial.timeline import ClockedTimeline, StampedTimeline

RATE_HZ, READ = 250, 10
START_S = 1.8e9


def run_of(indexes, modulus=None, after_damage=False):
    return ScanRun(np.array([indexes], float), indexes[0] % modulus if modulus else None, after_damage)


def steady(first, end, modulus=None, rate_hz=RATE_HZ):
    jitter_s = np.random.default_rng(first).uniform(0, 0.03, end - first)
    return [
        ([run_of(range(n, n + READ), modulus)], (n + READ) / rate_hz + jitter_s[n - first])
        for n in range(first, end, READ)
    ]


def placed(arrivals, modulus=None):
    timeline, blocks = ClockedTimeline(RATE_HZ, modulus), []
    for runs, arrival_s in arrivals:
        blocks += timeline.place(runs, START_S + arrival_s) if runs else timeline.interrupt()
    blocks += timeline.interrupt()
    assert sum(block.length for block in blocks) == sum(
        run.samples.size for runs, _ in arrivals for run in runs
    )
    blocks = [block for block in blocks if block.fault != "spliced"]
    indexes = np.concatenate([np.arange(block.start_index, block.end_index) for block in blocks])
    truth = np.concatenate([block.samples[0] for block in blocks])
    assert np.all(np.diff(indexes) > 0)
    np.testing.assert_array_equal(np.diff(indexes) > 1, np.diff(truth) > 1, "gaps must lie at the losses")
    return indexes, truth


@pytest.mark.parametrize("lost", [1, 37, 255, 256, 257, 512, 25_600, 100_000])
def test_a_counter_and_the_clock_size_a_loss_exactly(lost):
    indexes, truth = placed(steady(0, 500, 256) + steady(500 + lost, 1500 + lost, 256), 256)
    np.testing.assert_array_equal(indexes, truth)
    assert len(truth) >= 1500 - 2 * READ


@pytest.mark.parametrize("lost", [60, 10_000])
def test_without_a_counter_the_clock_shows_a_loss_behind_withheld_scans(lost):
    after = steady(500 + lost, 1500 + lost)
    spliced = ([run_of([*range(500, 508), 498 + lost, 499 + lost])], (500 + lost) / RATE_HZ)
    indexes, truth = placed([*steady(0, 500), spliced, *after])
    assert np.abs(indexes - truth).max() <= 0.03 * RATE_HZ


def test_damage_is_a_gap_even_if_the_clock_shows_none():
    damaged = ([run_of(range(501, 510), after_damage=True)], 510 / RATE_HZ)
    indexes, truth = placed([*steady(0, 500), damaged, *steady(510, 600)])
    assert np.abs(indexes - truth).max() <= 1


@pytest.mark.parametrize("modulus", [None, 256])
def test_a_stall_with_everything_buffered_is_no_gap(modulus):
    burst = [(runs, 7.0) for runs, _ in steady(500, 1750, modulus)]
    indexes, _ = placed(steady(0, 500, modulus) + burst + steady(1750, 2500, modulus), modulus)
    assert indexes.tolist() == list(range(2500))


@pytest.mark.parametrize("resumed", [1700, 1750])
def test_a_backlog_with_an_unmarked_loss_inside_or_behind_it_is_set_aside(resumed):
    backlog = steady(500, 800) + (steady(resumed, 1750) if resumed < 1750 else [])
    indexes, truth = placed(steady(0, 500) + [(runs, 7.0) for runs, _ in backlog] + steady(1750, 2500))
    assert np.abs(indexes - truth).max() <= 0.03 * RATE_HZ
    assert len(truth) >= 1250 - 2 * READ


@pytest.mark.parametrize("modulus", [None, 256])
@pytest.mark.parametrize("error", [-0.025, 0.025])
def test_a_poor_oscillator_makes_no_gap(error, modulus):
    indexes, _ = placed(steady(0, 50_000, modulus, RATE_HZ * (1 + error)), modulus)
    assert indexes.tolist() == list(range(50_000))


@pytest.mark.parametrize("reconnected", [False, True])
def test_a_counter_that_starts_again_leaves_the_gap_to_the_clock(reconnected):
    after = [([ScanRun(run.samples, run.position - 1000)], at_s) for [run], at_s in steady(1000, 2000, 2**32)]
    indexes, truth = placed(steady(0, 500, 2**32) + [([], 0)] * reconnected + after, 2**32)
    assert np.abs(indexes - truth).max() <= 0.03 * RATE_HZ


def test_a_device_clock_that_steps_back_is_a_gap_and_a_warning(caplog):
    runs = [ScanRun(np.zeros((1, 10)), position) for position in (1000, 1010, 1050, 900, 910)]
    blocks = StampedTimeline(1000).place(runs, START_S)
    assert [later.start_index - earlier.end_index for earlier, later in pairwise(blocks)] == [0, 30, 1, 0]
    assert "went back" in caplog.text


@pytest.mark.parametrize(("true_hz", "expected_hz"), [(251, None), (240, 240), (500, 500)])
def test_a_wrong_rate_is_measured(true_hz, expected_hz):
    check = RateCheck(RATE_HZ)
    for runs, arrival_s in steady(0, 25 * true_hz, rate_hz=true_hz):
        check.count(runs, arrival_s)
    check.interrupt()
    assert check.wrong_rate_hz == (expected_hz and pytest.approx(expected_hz, rel=0.003))


@pytest.mark.parametrize(
    ("modulus", "arrivals"),
    [
        (None, steady(0, 3000) + steady(4000, 12_000)),
        (None, steady(0, 11_000) + steady(11_500, 13_500) + steady(14_000, 20_000)),
        (256, [each for number, each in enumerate(steady(0, 12_000, 256)) if number % 10]),
    ],
    ids=["one", "two in a row", "many that a counter shows"],
)
def test_losses_are_no_wrong_rate(modulus, arrivals):
    check = RateCheck(RATE_HZ, modulus)
    for runs, arrival_s in arrivals:
        check.count(runs, arrival_s)
        assert check.wrong_rate_hz is None


def test_the_measured_rate_is_logged_once(caplog):
    caplog.set_level("INFO")
    check = RateCheck(RATE_HZ)
    for runs, arrival_s in steady(0, 50_000, rate_hz=251):
        check.count(runs, arrival_s)
    (message,) = caplog.messages
    assert float(message.split()[-2]) == pytest.approx(251, abs=0.2)
