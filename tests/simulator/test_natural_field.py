import numpy as np
import pytest
import scipy.signal

from rhophi.core.units import OHM_PER_FIELD_UNIT
from rhophi.simulator.generator import scene_blocks
from rhophi.simulator.natural_spectrum import amplitude_nt
from rhophi.simulator.scene import Scene


def record(rate_hz, length, natural=None, **channels):
    described = {name: {"scale": 1e4} | channels.get(name, {}) for name in ("ex", "hx", "hy", "ry")}
    earth = {"layers": [{"rho_ohm_m": 100}]}
    scene = Scene(sample_rate_hz=rate_hz, earth=earth, channels=described, natural=natural or {})
    return 1e4 * np.hstack([each.samples for each in scene_blocks(scene, length / rate_hz)]).astype(float)


def cross(first, second, rate_hz):
    return scipy.signal.csd(np.diff(first), np.diff(second), rate_hz, nperseg=4096)


def test_spectrum_and_half_space_hold_across_the_seams():
    ex, hx, hy, _ = record(100, 1 << 19, {"polarization": 0})
    frequency_hz, power = (each[20:1800] for each in cross(hy, hy, 100))
    stated = (amplitude_nt(frequency_hz) * 2 * np.sin(np.pi * frequency_hz / 100)) ** 2
    assert (power.real / stated).reshape(-1, 10).mean(axis=1) == pytest.approx(1, abs=0.15)
    true = np.sqrt(2j * np.pi * frequency_hz * 4e-7 * np.pi * 100) / OHM_PER_FIELD_UNIT
    assert cross(hy, ex, 100)[1][20:1800] / power / true == pytest.approx(1, abs=0.01)
    assert np.abs(cross(hy, hx, 100)[1][20:1800] / power).mean() < 0.1


def test_schumann_resonance_and_dead_band():
    below, schumann, above, dead, sferics = amplitude_nt(np.array([5.5, 7.8, 11, 2000, 9000]))
    assert schumann > 1.5 * max(below, above)
    assert dead < sferics / 5


def test_polarization_wanders():
    _, hx, hy, _ = np.diff(record(1000, 1 << 16, {"polarization": 1}), 3)
    squares = ((hx + 1j * hy) ** 2)[:65000].reshape(-1, 100)
    assert np.abs(squares.sum(axis=1)).sum() / np.abs(squares).sum() > 0.8
    assert np.abs(squares.sum()) / np.abs(squares).sum() < 0.4


def test_noise_share_and_bursts_stay_on_their_input():
    bursts = {"bursts_per_s": 0.05, "burst_s": 1, "burst_height": 0.1}
    _, hx, hy, ry = record(100, 1 << 17, hy={"noise_share": 0.4}, hx=bursts)
    assert np.diff(hy - ry).std() / np.diff(ry).std() == pytest.approx(0.4, rel=0.1)
    assert np.mean(np.abs(np.diff(hx)) > 1) == pytest.approx(0.05, rel=0.35)
