"""The tests of the misfit, on gains and noise whose statistics are known."""

import numpy as np
import pytest

from rhophi.dsp.common.jackknife import leave_one_out
from rhophi.dsp.quality.misfit import excess_scatter, modulation_depth

TIME = np.arange(30 * 320).reshape(30, 320)


def complex_noise(std, shape, seed=0):
    return std * np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def scatter_of(blocks, std):
    count = len(blocks)
    replicas = leave_one_out(blocks) / leave_one_out(np.ones(blocks.shape))
    return excess_scatter(replicas, np.array(std**2 / count), np.array(count))


def depth_of(gains):
    spectra = np.fft.fft(gains, norm="forward")
    paired = spectra * np.roll(spectra[..., ::-1], 1, axis=-1)
    return modulation_depth((np.abs(spectra) ** 2).mean(axis=-2), paired.mean(axis=-2), np.array(30))


@pytest.mark.parametrize("count", [5, 12, 60])
def test_noise_has_no_excess_scatter(count):
    assert np.count_nonzero(scatter_of(1 + complex_noise(0.1, (count, 2000)), 0.1)) <= 1


def test_a_gain_that_drops_a_fifth_of_the_time_gives_its_rms():
    gains = 1 - 0.1 * (np.arange(40) % 5 == 0) + complex_noise(0.005, (40,))
    assert scatter_of(gains, 0.005) == pytest.approx(0.04, rel=0.1)


def test_noise_and_a_foreign_tone_are_no_modulation():
    gains = complex_noise(0.2, (200, *TIME.shape))
    assert np.count_nonzero(depth_of(gains)) <= 1
    assert np.count_nonzero(depth_of(gains + 0.3 * np.exp(0.63j * TIME))) <= 1


@pytest.mark.parametrize("cycles", [5.0, 32.0, 38.4])
def test_a_periodic_gain_gives_the_height_of_its_line(cycles):
    gains = 0.04 * (1 + 1j) / np.sqrt(2) * np.cos(2 * np.pi * cycles * TIME / 320)
    assert depth_of(gains + complex_noise(0.1, TIME.shape)) == pytest.approx(0.02, rel=0.2)
