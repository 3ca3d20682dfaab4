import numpy as np
import pytest

from rhophi.drivers.sample_clock import SampleClock

RATE_HZ, LENGTH = 1000, 50


def lost_samples(arrivals_s):
    clock = SampleClock(RATE_HZ, 0.0)
    starts = [clock.place(LENGTH, arrival_s) for arrival_s in arrivals_s]
    return [int(jump) for jump in np.diff(starts) - LENGTH if jump]


def steady(seconds):
    return np.arange(1, seconds * RATE_HZ // LENGTH + 1) * LENGTH / RATE_HZ


@pytest.mark.parametrize("ppm", [-200, 200])
def test_jitter_and_a_wrong_crystal_are_no_gap(ppm):
    arrivals_s = steady(3600) * (1 + ppm * 1e-6)
    assert (
        lost_samples(
            np.maximum.accumulate(arrivals_s + np.random.default_rng(0).exponential(0.04, len(arrivals_s)))
        )
        == []
    )


@pytest.mark.parametrize("stall_s", [0.5, 3])
def test_a_stall_that_catches_up_is_no_gap(stall_s):
    arrivals_s = steady(10)
    assert lost_samples(np.where(arrivals_s > 2, np.maximum(arrivals_s, 2 + stall_s), arrivals_s)) == []


@pytest.mark.parametrize("loss_s", [0.3, 1.6, 3600])
def test_an_unflagged_loss_becomes_one_gap_of_its_length(loss_s):
    arrivals_s = steady(10)
    assert lost_samples(arrivals_s + loss_s * (arrivals_s > 2)) == [pytest.approx(loss_s * RATE_HZ, abs=10)]


def test_an_overflow_flag_is_always_a_gap():
    clock = SampleClock(RATE_HZ, 0.0)
    assert clock.place(LENGTH, 0.05) == 0
    assert clock.place(LENGTH, 0.10, broken=True) > LENGTH
