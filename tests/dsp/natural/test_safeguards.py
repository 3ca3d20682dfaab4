"""Safeguards that ordinary records do not need, each on a record that goes wrong without it."""

import numpy as np
import pytest

from rhophi.core.stream import Block
from tests.support.soundings import against_truth, natural_fields, natural_pipeline, rms, sound, two_d_earth

EARTH = two_d_earth()


@pytest.mark.parametrize("seed", [0, 1])
def test_a_short_strong_source_that_nearly_fits_cannot_take_over(seed):
    """For 0.5 % of the time a source is up to 60 times the natural field, with rho_a 12 % too high.

    Its residuals drown in the noise of E, so only its leverage gives it away. It holds most of the record's
    power, and weighting by residuals alone leaves rho_a 5 % high.
    """
    length = 2**17
    fields = natural_fields(EARTH, length, seed=seed, slope=0.5, e_noise=0.7)
    source = natural_fields(lambda hz: 1.06 * EARTH(hz), length, seed=seed + 100, slope=0.5, e_noise=0)
    envelope = np.zeros(length)
    envelope[length // 2 :][: length // 200] = 60 * np.hanning(length // 200)
    mixed = {name: fields[name] + envelope * source[name] for name in ("ex", "ey", "hx", "hy")}
    measured, true, _ = against_truth(sound(mixed).readings, EARTH, 0.03, 0.25)
    assert np.mean(np.abs(measured / true)) ** 2 == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("slope", "spike_count", "remote"), [(1.0, 2000, True), (0.5, 1500, False)])
def test_error_bars_cover_what_many_repairs_do_to_a_quiet_record(slope, spike_count, remote):
    """The holes mix neighbouring frequencies alike in every window, so the scatter does not show it."""
    length = 2**16
    fields = natural_fields(EARTH, length, slope=slope, e_noise=0.003, remote=remote)
    del fields["hz"]
    fields["ex"][np.random.default_rng(0).choice(length, spike_count, replace=False)] += (
        100 * fields["ex"].std()
    )
    measured, true, stated = against_truth(sound(fields).readings, EARTH, 0.06, 0.25)
    assert 0.5 < rms(np.abs(measured - true) / stated) / np.sqrt(2) < 1.35


def longest_period_s(gap_length, piece_count=16, length=2**16):
    fields = natural_fields(EARTH, length, slope=0.3)
    samples, pipeline = np.array(list(fields.values())), natural_pipeline(list(fields))
    piece_length = length // piece_count
    for start in range(0, length, piece_length):
        pipeline.feed(Block(start, samples[:, start : start + piece_length - gap_length]))
    return max(1 / each.frequency_hz for each in pipeline.final_reports()[0].readings if each.re is not None)


def test_a_gap_of_16_samples_costs_no_long_period():
    assert longest_period_s(16) == longest_period_s(0) > 2000


@pytest.mark.parametrize("gap_length", [1000, 1600])
def test_no_period_is_made_up_across_gaps_that_take_much_of_the_record(gap_length):
    """The pieces last under 4096 s, and a band needs several of its periods within one piece."""
    assert longest_period_s(gap_length) < 4096 / 4


@pytest.mark.parametrize("slope", [0.3, 1.0])
@pytest.mark.parametrize(("gap_length", "jump"), [(40, 0), (300, 0), (300, 0.1), (600, 1), (300, 100)])
def test_a_pause_costs_no_long_period_and_a_jump_across_it_does_no_harm(slope, gap_length, jump):
    def usable_values(seed, gap_length, jump):
        fields = natural_fields(EARTH, 15500, slope=slope, seed=seed)
        samples, pipeline = np.array(list(fields.values())), natural_pipeline(list(fields))
        offsets = jump * samples.std(axis=1) * np.random.default_rng(seed).standard_normal(len(samples))
        pipeline.feed(Block(0, samples[:, :7750]))
        pipeline.feed(Block(7750 + gap_length, samples[:, 7750 + gap_length :] + offsets[:, None]))
        return [each for each in pipeline.final_reports()[0].readings if each.flags in ("", "gap")]

    runs = [usable_values(seed, gap_length, jump) for seed in range(2)]
    measured, true, stated = against_truth([each for run in runs for each in run], EARTH, 0, 1 / 80)
    assert rms(np.abs(measured - true) / stated) / np.sqrt(2) < 1.35
    if jump < 1:
        longest_hz = min(each.frequency_hz for each in usable_values(0, 0, 0))
        assert min(each.frequency_hz for each in runs[0]) == longest_hz
