"""A rail that the card's noise has blurred, and hum as a second clock."""

import numpy as np
import pytest
from scipy.signal import lfilter

from rhophi.core.stream import Block
from rhophi.dsp.quality.raw import RawCheck
from tests.support.soundings import sound

RNG = np.random.default_rng(0)
STEPS = np.arange(60_000)
NOISE = RNG.standard_normal((3, len(STEPS)))
SQUARE = np.sign(np.sin(2 * np.pi * STEPS / 201.3))


def is_clipped(samples, rate_hz):
    check = RawCheck(["ex"], np.array([np.inf]), rate_hz)
    check.feed(Block(0, samples[None]))
    return [each.kind for each in check.problems()] == ["flat_topped"]


@pytest.mark.parametrize("rate_hz", [256, 24000])
@pytest.mark.parametrize(("hum", "rail"), [(0, 1.5), (30, 29.5), (100, 95)])
def test_a_rail_before_the_cards_noise_is_found(hum, rail, rate_hz):
    wave = NOISE[0] + hum * np.sin(0.31 * STEPS)
    assert is_clipped(np.clip(wave, -rail, rail) + 2e-4 * NOISE[1], rate_hz)
    assert not is_clipped(wave + 2e-4 * NOISE[1], rate_hz)


@pytest.mark.parametrize("rate_hz", [256, 24000])
@pytest.mark.parametrize("noise", [1e-6, 1e-4, 1e-2])
def test_clean_sines_and_square_waves_are_no_rail(noise, rate_hz):
    sines = [np.sin(2 * np.pi * STEPS / period) for period in (7, 24, 48, 96, 100.37, 128, 192, 1000)]
    rounded = [lfilter([1 - pole], [1, -pole], SQUARE) for pole in (0, 0.5, 0.8, 0.85, 0.9, 0.95)]
    assert not any(is_clipped(wave + noise * NOISE[0], rate_hz) for wave in sines + rounded)


@pytest.mark.parametrize(
    ("lines_hz", "is_suspect"),
    [([50], False), ([60.2], False), ([], False), ([50, 44], False), ([44], True), ([56.5], True)],
)
@pytest.mark.parametrize("method", ["fourier", "mem", "multiplier"])
def test_hum_off_both_grids_cautions_a_sounding(lines_hz, is_suspect, method):
    hum = sum(3 * np.sin(2 * np.pi * each * STEPS / 512) for each in lines_hz)
    e = np.fft.irfft(np.fft.rfft(NOISE[0]) * np.sqrt(500j * np.fft.rfftfreq(len(STEPS), 1 / 512)))
    natural = {"min_hz": 2, "max_hz": 100, "methods": [method]}
    report = sound({"ex": e + 100 * hum + NOISE[1], "hy": NOISE[0]}, 512, natural=natural)
    assert {"suspect_rate" in each.flags for each in report.readings if each.value} == {is_suspect}
