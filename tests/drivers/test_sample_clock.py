"""Each sample's value is its true index, so a loss within a block shows."""

import re

import numpy as np
import pytest

from rhophi.drivers.sample_clock import SampleClock

RATE_HZ, LENGTH = 1000, 100


def captured(seconds, lost=range(0)):
    """The blocks, and when the last sample of each was taken."""
    kept = np.delete(np.arange(seconds * RATE_HZ), lost)
    blocks = kept[: len(kept) // LENGTH * LENGTH].reshape(-1, 1, LENGTH)
    return blocks, (blocks[:, 0, -1] + 1) / RATE_HZ


def gaps(blocks, arrivals_s, overflow_at=None, **options):
    """The lengths of the gaps that processing sees, after checking that each lies at a loss and all do."""
    clock, placed = SampleClock(RATE_HZ, 0.0, **options), []
    for number, (samples, arrival_s) in enumerate(zip(blocks, arrivals_s, strict=True)):
        placed += clock.place(samples, arrival_s, overflow=number == overflow_at)
    placed += clock.interrupt()
    np.testing.assert_array_equal([block.samples for block in placed], blocks, "raw samples were lost")
    sound = [block for block in placed if block.fault is None]
    indexes = np.concatenate([np.arange(block.start_index, block.end_index) for block in sound])
    truth = np.concatenate([block.samples[0] for block in sound])
    np.testing.assert_array_equal(np.diff(indexes) > 1, np.diff(truth) > 1)
    assert np.abs(indexes - truth).max() <= 10
    return [int(step) - 1 for step in np.diff(indexes) if step > 1]


def stalled(arrivals_s, length_s, speed=np.inf):
    """Nothing arrives for a while from 2 s on, then the backlog at `speed` times real time."""
    backlog_s = np.cumsum(arrivals_s > 2) * LENGTH / RATE_HZ
    return np.where(arrivals_s > 2, np.maximum(arrivals_s, 2 + length_s + backlog_s / speed), arrivals_s)


@pytest.mark.parametrize("ppm", [-200, 200])
def test_jitter_and_a_wrong_crystal_are_no_gap_and_the_rate_is_logged(ppm, caplog):
    caplog.set_level("INFO")
    blocks, taken_s = captured(1300)
    jitter_s = np.random.default_rng(0).exponential(0.04, len(blocks))
    assert gaps(blocks[:-9], np.maximum.accumulate(taken_s / (1 + ppm * 1e-6) + jitter_s)[:-9]) == []
    logged_ppm = [float(each) for each in re.findall(r"\((\S+) ppm", caplog.text)]
    assert logged_ppm == pytest.approx([ppm, ppm], abs=10)


@pytest.mark.parametrize(("stall_s", "speed"), [(0.5, np.inf), (3, np.inf), (1, 1.3)])
def test_a_stall_that_catches_up_is_no_gap(stall_s, speed):
    blocks, taken_s = captured(10)
    assert gaps(blocks, stalled(taken_s, stall_s, speed)) == []


def test_a_block_on_time_is_never_held():
    clock = SampleClock(RATE_HZ, 0.0)
    for samples, taken_s in zip(*captured(2), strict=True):
        assert len(clock.place(samples, taken_s + 0.14)) == 1


@pytest.mark.parametrize("first", [2000, 2001, 2050, 2099])
@pytest.mark.parametrize("count", [160, 1600, 600_000])
def test_an_unflagged_loss_lies_within_one_gap(first, count):
    (gap,) = gaps(*captured(10 + count // RATE_HZ, range(first, first + count)))
    assert count <= gap <= count + 1.3 * RATE_HZ


@pytest.mark.parametrize("first", [2030, 2700, 3400], ids=["oldest", "middle", "newest"])
def test_a_loss_anywhere_in_a_backlog_lies_within_one_gap(first):
    blocks, taken_s = captured(10, range(first, first + 1600))
    assert len(gaps(blocks, stalled(taken_s, 3))) == 1


@pytest.mark.parametrize("second", range(2500, 4000, 130))
def test_a_second_loss_soon_after_is_kept_out_too(second):
    assert gaps(*captured(10, [*range(2030, 2330), *range(second, second + 400)]))


@pytest.mark.parametrize("count", [1, 40, 1600])
def test_an_overflow_flag_is_always_a_gap_and_may_mean_a_loss_within_its_block(count):
    assert len(gaps(*captured(10, range(2050, 2050 + count)), overflow_at=20)) == 1


def test_blocks_still_in_doubt_at_the_end_are_kept_but_not_processed():
    assert gaps(*captured(3, range(2050, 2450))) == []


def polled(taken_s, period_s):
    """As a driver hands them over that looks at the card so often."""
    return np.ceil(taken_s / period_s) * period_s


@pytest.mark.parametrize("period_s", [0.001, 0.0101, 1 / 64])
@pytest.mark.parametrize("first", [6000, 6050, 6099])
@pytest.mark.parametrize("count", [35, 100, 140, 1600])
def test_without_an_overflow_flag_a_loss_of_35_ms_lies_within_one_gap(period_s, first, count):
    blocks, taken_s = captured(14, range(first, first + count))
    (gap,) = gaps(blocks, polled(taken_s, period_s), is_only_guard=True)
    assert count <= gap <= count + 3.3 * RATE_HZ


@pytest.mark.parametrize("period_s", [1 / 64, 0.0213, 3 / 64, 0.051, 1 / 16, 0.0853, 0.128])
@pytest.mark.parametrize("ppm", [-200, 200])
def test_nor_is_a_coarse_driver_a_stall_or_a_busy_spell_a_loss_then(period_s, ppm):
    blocks, taken_s = captured(200)
    busy_s = np.where((taken_s > 100) & (taken_s < 102.5), 0.1, 0)
    jitter_s = np.random.default_rng(1).exponential(0.005, len(blocks)) + busy_s
    arrivals_s = stalled(polled(taken_s / (1 + ppm * 1e-6), period_s) - 50, 2) + 50
    arrivals_s = np.maximum.accumulate(arrivals_s + jitter_s * (period_s < 0.05))
    assert gaps(blocks[:-9], arrivals_s[:-9], is_only_guard=True) == []
