import numpy as np
import pytest

from rhophi.core.stream import Block
from rhophi.dsp.carriers.channelizer import Channelizer
from rhophi.dsp.carriers.frames import FRAME_LENGTH


def baseband(rate_hz, carrier_hz, tone_hz, first_index=0):
    """Frames of a tone with amplitude 0.5 and phase 1 at sample 0, whose frequency is a whole number."""
    channelizer = Channelizer(
        rate_hz,
        np.array([float(carrier_hz)]),
        lambda hz: np.ones((1, len(hz))),
        np.eye(1),
        np.array([np.inf]),
    )
    cycles = (first_index % rate_hz + np.arange(2 * rate_hz)) * tone_hz % rate_hz / rate_hz
    frames = list(channelizer.frames(Block(first_index, 0.5 * np.cos(2 * np.pi * cycles + 1)[None])))
    frames += channelizer.flush()
    assert len(frames) >= 5
    assert frames[0].baseband.shape == (1, 1, FRAME_LENGTH)
    return np.concatenate([frame.baseband[0, 0] for frame in frames])


@pytest.mark.parametrize("rate_hz", [44100, 48000, 88200, 96000, 176400, 192000, 384000])
@pytest.mark.parametrize("days", [0, 30])
def test_amplitude_and_phase_are_exact_across_frames_and_after_days(rate_hz, days):
    np.testing.assert_allclose(
        baseband(rate_hz, 19583, 19583, days * 86400 * rate_hz + 17), 0.5 * np.exp(1j), atol=5e-4
    )


@pytest.mark.parametrize("tone_hz", [51, 19003, 20191, 40001])
def test_signals_outside_the_channel_are_80_db_down(tone_hz):
    assert np.abs(baseband(192000, 19583, tone_hz)).max() < 0.5e-4
