"""The simulator's faults against formulas, measured with plain sums and not with the receiver."""

import numpy as np
import pytest
import scipy.signal

from rhophi.core.errors import RhophiError
from rhophi.formats.toml_model import parse_toml
from rhophi.simulator.scene import Scene, load_scene
from rhophi.simulator.site import scene_site_files
from tests.simulator.test_scenes import HALF_SPACE, PAIR, RATE_HZ, TONE, half_space, phasors, render

FOUR = PAIR + "channels.ey = { scale = 100 }\nchannels.hx = { scale = 0.01 }\n"


def pair(ex="", hy=""):
    return HALF_SPACE + PAIR.replace("= 100", f"= 100{ex}").replace("= 0.01", f"= 0.01{hy}")


def ratio(samples, start_s=0.0, end_s=2.0):
    """Ex over Hy at 10 kHz, as a share of the truth."""
    e, h = phasors(samples[:, round(start_s * RATE_HZ) : round(end_s * RATE_HZ)], 10000) * [100, 0.01]
    return e / h / half_space(100, 10000)


def contact(ohm, pf):
    return 1 / (1 + 2j * np.pi * 10000 * ohm * pf * 1e-12)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("gain_factor = -1", -contact(1e4, 300)),
        ("gain_factor = 1.2", 1.2 * contact(1e4, 300)),
        ("contact_ohm = 3e4", contact(3e4, 300)),
        ("capacitance_pf = 1300", contact(1e4, 1300)),
        ("turned_deg = 60", 0.5 * contact(1e4, 300)),
        ("card_skew_samples = 1.2", -1j * contact(1e4, 300)),
    ],
)
def test_a_change_replaces_the_flaws_that_it_names_for_its_time(change, expected):
    ex = f", contact_ohm = 1e4, capacitance_pf = 300, changes = [{{ on_s = 0.5, off_s = 1.5, {change} }}]"
    samples = render(pair(ex) + TONE)
    found = [ratio(samples, *span) for span in ((0, 0.5), (0.5, 1.5), (1.5, 2))]
    assert found == pytest.approx([contact(1e4, 300), expected, contact(1e4, 300)], rel=1e-4)


def test_spells_take_their_share_of_the_time_and_cross_the_seams_whole():
    change = ", changes = [{ gain_factor = 0, share = 0.2, spell_s = 0.01 }]"
    is_off = (render(pair(change) + TONE, 10)[0] == 0).reshape(-1, 480)[:, 1:-1]
    assert (is_off.all(axis=1) == is_off.any(axis=1)).all()
    assert is_off.mean() == pytest.approx(0.2, abs=0.04)  # three errors of 1000 spells


def test_a_ramp_fades_a_change_in():
    samples = render(pair(", changes = [{ gain_factor = 2, on_s = 0.5, ramp_s = 1 }]") + TONE)
    found = [ratio(samples, *span) for span in ((0, 0.5), (0.7, 0.8), (1.5, 2))]
    assert found == pytest.approx([1, 1.25, 2], rel=1e-3)


def test_hum_drives_an_amplifier_into_its_rail_and_takes_that_share_of_the_signal():
    hum = "mains = { e_mv_km = 30, harmonics = 1, frequency_hz = 49.7 }\n"
    rail = 0.9 * 0.3 * np.sqrt(2)
    samples = render(pair(f", rail = {rail}") + TONE.replace(" }", ", amplitude_nt = 1e-4 }") + hum)
    assert np.abs(samples[0]).max() == pytest.approx(rail)
    assert ratio(samples) == pytest.approx(2 / np.pi * np.arcsin(0.9), abs=0.005)


def test_the_cards_noise_comes_after_the_rail():
    samples = render(pair(", rail = 1e-9, card_noise = 0.001") + TONE)
    assert samples[0].std() == pytest.approx(0.001, rel=0.01)


def test_swapped_cables_and_galvanic_distortion():
    plain = render(HALF_SPACE + FOUR + TONE)
    assert (render(HALF_SPACE + FOUR + TONE + 'swapped = [["EX", "hy"]]') == plain[[3, 1, 2, 0]]).all()
    distorted = render(HALF_SPACE + FOUR + TONE + "earth.distortion = [[1.5, 0.1], [-0.3, 1]]")
    assert phasors(distorted, 10000)[:2] / phasors(plain, 10000)[0] == pytest.approx([1.5, -0.3], rel=1e-4)


def test_crosstalk_is_resistive_and_capacitive_with_no_seam():
    leak = 'crosstalk = [{ source = "hy", into = "ex", share = 0.003, share_per_khz = 0.001 }]'
    plain = render(pair() + TONE)
    leaked = render(pair() + TONE + leak) - plain
    expected = (0.003 + 0.01j) * phasors(plain, 10000)[1]
    wave = (expected * np.exp(2j * np.pi * 10000 * np.arange(plain.shape[1]) / RATE_HZ)).real
    assert np.abs(leaked[0] - wave)[64:].max() < 1e-3 * abs(expected)
    assert not leaked[1].any()


def test_the_bench_drives_one_input_at_a_time():
    leak = 'crosstalk = [{ source = "hy", into = "ex", share = 0.01 }]\n'
    ex, hy = render(pair() + leak + 'same_signal = "noise"\ndriven = ["ex", "hy"]\ndriven_s = 1')
    assert not hy[:RATE_HZ].any()
    assert [ex[:RATE_HZ].std(), hy[RATE_HZ:].std()] == pytest.approx([0.1, 0.1], rel=0.02)
    assert ex[RATE_HZ:] == pytest.approx(0.01 * hy[RATE_HZ:], abs=1e-8)
    assert load_scene("skewed").driving("all").driven == ["ex", "hy"]
    with pytest.raises(RhophiError, match="some of ex,hy"):
        load_scene("skewed").driving("ex,hz")


def test_a_converter_a_tenth_slow_and_a_transmitter_that_is_off():
    h = phasors(render(pair() + TONE + "clock_error_ppm = -1e5"), 10000 / 0.9)[1]
    assert abs(h) == pytest.approx(np.sqrt(2) * 0.1, rel=1e-4)
    assert not render(pair() + TONE.replace(" }", ", off_s = 0 }")).any()


def test_a_tone_reaches_each_channel_by_its_own_factor_through_the_sensor():
    source = "{ frequency_hz = 16.5, amplitudes = { ex = 2, hy = 0.001 }, phases_deg.ex = 30, harmonics = 3 }"
    samples = render(pair(hy=", highpass_hz = 5") + f"near_sources = [{source}]", 4)[:, 2 * RATE_HZ :]
    for hz, rms in ((16.5, 2), (49.5, 2 / 3)):
        e, h = phasors(samples, hz) * [100, 0.01]
        assert abs(e) == pytest.approx(rms * np.sqrt(2), rel=1e-3)
    assert e / h == pytest.approx(2000 * np.exp(1j * np.pi / 6) * (5 + 49.5j) / 49.5j, rel=1e-3)


def test_a_switching_supply_jitters_with_no_jump():
    source = "{ frequency_hz = 12000, jitter_hz = 40, jitter_s = 0.005, amplitudes.ex = 1 }"
    analytic = scipy.signal.hilbert(render(pair() + f"near_sources = [{source}]", 4)[0])[4000:-4000]
    offset_hz = np.angle(analytic[1:] / analytic[:-1]) * RATE_HZ / (2 * np.pi) - 12000
    assert offset_hz.std() == pytest.approx(40, rel=0.08)
    assert np.abs(np.diff(offset_hz)).max() < 10


def test_a_fence_keeps_its_period_and_its_area_from_its_start():
    source = '{ waveform = "pulses", frequency_hz = 10, width_s = 1e-5, on_s = 1, amplitudes.ex = 50 }'
    ex = render(pair() + f"near_sources = [{source}]", 3)[0].reshape(30, -1)
    assert np.abs(ex[:10]).max() < 1e-6
    assert ex[10:].sum(axis=1) * 100 / RATE_HZ == pytest.approx(np.full(20, 50e-5), rel=1e-3)


def test_a_railways_steps_reach_the_remote_too_and_decay_in_a_coil():
    channels = pair(hy=", highpass_hz = 2") + "channels.ry = { scale = 0.01 }\n"
    source = '{ waveform = "steps", frequency_hz = 100, amplitudes = { ex = 5, hy = 0.001, ry = 0.0002 } }'
    ex, hy, ry = render(channels + f"near_sources = [{source}]", 4)
    assert np.count_nonzero(np.abs(np.diff(ex)) > 1e-5) == pytest.approx(400, abs=60)
    assert ex.std() == pytest.approx(0.05, rel=0.15)
    assert ry == pytest.approx(0.4 * ex, abs=1e-6)
    coil = scipy.signal.lsim(([1, 0], [1, 4 * np.pi]), 2 * ex[:40000], np.arange(40000) / RATE_HZ)[1]
    assert hy[:40000] == pytest.approx(coil, abs=1e-3)


def test_the_site_file_is_told_of_no_fault():
    faulty = load_scene("loose-contact").changed(swapped=[("ex", "hy")])
    assert scene_site_files(faulty, {}) == scene_site_files(load_scene("radiohm"), {})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (pair() + 'swapped = [["ex", "ey"]]', "swapped names ey"),
        (pair() + "near_sources = [{ frequency_hz = 1e6, amplitudes.ex = 1 }]", "Nyquist"),
        (pair(", changes = [{ on_s = 2, off_s = 1 }]"), "later than on_s"),
        (pair() + "channels.hz.turned_deg = 3", "hz has no azimuth"),
    ],
)
def test_a_fault_that_cannot_be_played_is_refused(text, message):
    with pytest.raises(RhophiError, match=message):
        parse_toml(text, Scene, "test")
