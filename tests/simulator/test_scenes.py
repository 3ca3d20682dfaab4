"""The simulator against formulas, measured with plain FFTs and not with the receiver."""

import numpy as np
import pytest
import scipy.signal

from rhophi.formats.toml_model import parse_toml
from rhophi.simulator.generator import scene_blocks
from rhophi.simulator.scene import Scene

RATE_HZ = 48000
HALF_SPACE = "earth.layers = [{ rho_ohm_m = 100 }]\n"
PAIR = "channels.ex = { scale = 100 }\nchannels.hy = { scale = 0.01 }\n"
TONE = 'transmitters = [{ frequency_hz = 10000, modulation = "cw" }]\n'


def render(text, seconds=2):
    scene = parse_toml(f"sample_rate_hz = {RATE_HZ}\n{text}", Scene, "test")
    return np.concatenate([block.samples for block in scene_blocks(scene, seconds)], axis=1).astype(float)


def phasors(samples, frequency_hz):
    return (
        2
        * samples
        @ np.exp(-2j * np.pi * frequency_hz * np.arange(samples.shape[1]) / RATE_HZ)
        / samples.shape[1]
    )


def half_space(rho_ohm_m, frequency_hz):
    return np.sqrt(5j * frequency_hz * rho_ohm_m)


def test_a_tone_has_no_seam_and_follows_the_clock_error():
    samples = render(HALF_SPACE + PAIR + TONE + "clock_error_ppm = 100")
    seen_hz = 10000 / 1.0001
    # Each sample of a pure tone follows from the two before it.
    residual = samples[:, 2:] - 2 * np.cos(2 * np.pi * seen_hz / RATE_HZ) * samples[:, 1:-1] + samples[:, :-2]
    assert np.abs(residual).max() < 1e-6
    e, h = phasors(samples, seen_hz) * [100, 0.01]
    assert abs(h) == pytest.approx(np.sqrt(2) * 1e-3, rel=1e-4)
    assert e / h == pytest.approx(half_space(100, 10000), rel=1e-4)


def test_rotated_anisotropy_and_tipper():
    earth = (
        HALF_SPACE
        + "earth.layers_across = [{ rho_ohm_m = 900 }]\nearth.strike_deg = 30\nearth.tipper_y = [0.2, -0.1]\n"
    )
    channels = "".join(f"channels.{name} = {{ scale = 100 }}\n" for name in ("ex", "ey", "hx", "hy", "hz"))
    ex, ey, hx, hy, hz = phasors(render(earth + channels + TONE), 10000)
    along, across = half_space(100, 10000), half_space(900, 10000)
    assert abs(hx / hy) < 1e-6
    assert ex / hy == pytest.approx(0.75 * along + 0.25 * across, rel=1e-4)
    assert ey / hy == pytest.approx(np.sqrt(3) / 4 * (along - across), rel=1e-4)
    assert hz / hy == pytest.approx(0.2 - 0.1j, rel=1e-4)


def test_skew_polarity_and_response_turn_the_phase():
    plain = phasors(render(HALF_SPACE + PAIR + TONE), 10000)
    spoilt = PAIR.replace("0.01", "0.01, delay_s = 1e-5, invert = true, lowpass_hz = 10000")
    ratio = phasors(render(HALF_SPACE + spoilt + TONE), 10000) / plain
    assert ratio == pytest.approx([1, -np.exp(-0.2j * np.pi) / (1 + 1j)], rel=1e-4)


def test_msk_is_two_tones_with_a_steady_envelope_and_no_phase_jump():
    h = render(HALF_SPACE + PAIR + "transmitters = [{ frequency_hz = 12000, baud = 200 }]", seconds=3)[1]
    analytic = scipy.signal.hilbert(h)[4000:-4000]
    offset_hz = np.angle(analytic[1:] / analytic[:-1]) * RATE_HZ / (2 * np.pi) - 12000
    assert np.ptp(np.abs(analytic)) < 0.01 * np.abs(analytic).mean()
    assert np.abs(offset_hz).max() < 65
    assert np.median(np.abs(offset_hz)) == pytest.approx(50, abs=0.5)
    assert 0.4 < np.mean(offset_hz > 0) < 0.6


@pytest.mark.parametrize(
    ("code", "low", "share"), [("dcf77", 0.15, 0.15), ("msf", 0, 0.15), ("wwvb", 0.141, 0.5)]
)
def test_time_codes_dip_once_a_second(code, low, share):
    transmitter = f'transmitters = [{{ frequency_hz = 12000, modulation = "am", time_code = "{code}" }}]'
    h = render(HALF_SPACE + PAIR + transmitter, seconds=20)[1]
    envelope = np.sqrt(np.mean(h.reshape(-1, 48) ** 2, axis=1)) / 0.1
    assert np.percentile(envelope, 5) == pytest.approx(low, abs=0.005)
    assert np.mean(envelope < 0.5) == pytest.approx(share, rel=0.3)
    assert set(np.diff(np.flatnonzero(np.diff((envelope < 0.5).astype(int)) == 1))) <= {999, 1000, 1001}


def test_noise_densities_and_mains_levels():
    text = (
        HALF_SPACE
        + PAIR.replace("0.01", "0.01, noise = 3e-6")
        + "atmosphere.noise_nt = 4e-6\nmains.h_nt = 0.003"
    )
    samples = render(text, seconds=4)
    frequency_hz, density = scipy.signal.welch(samples * [[100], [0.01]], RATE_HZ, nperseg=1024)
    band = (frequency_hz > 5000) & (frequency_hz < 20000)
    assert np.sqrt(density[1, band].mean()) == pytest.approx(5e-6, rel=0.02)
    assert np.mean(density[0, band] / (5 * 100 * frequency_hz[band])) == pytest.approx(4e-6**2, rel=0.04)
    assert abs(phasors(samples, 150)[1]) * 0.01 == pytest.approx(np.sqrt(2) * 0.001, rel=0.02)


def test_sferics_reach_both_fields_and_clipping_holds():
    samples = render(
        HALF_SPACE + PAIR.replace("0.01", "0.01, clip_level = 0.5") + "atmosphere.sferics_per_s = 20", 10
    )
    assert np.abs(samples[1]).max() == 0.5
    hits = np.abs(samples).reshape(2, -1, 240).max(axis=2) > [[0.005], [0.05]]
    assert hits[1].sum() == pytest.approx(200, rel=0.25)
    assert (hits[0] & hits[1]).sum() > 0.9 * hits[1].sum()


def test_the_seed_alone_decides_the_samples():
    text = HALF_SPACE + PAIR + "transmitters = [{ frequency_hz = 12000 }]\natmosphere.noise_nt = 1e-6\n"
    np.testing.assert_array_equal(render(text, 1), render(text, 2)[:, :RATE_HZ])
    assert not np.allclose(render(text, 1), render(text + "seed = 1", 1))
