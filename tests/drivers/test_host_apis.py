"""Real PortAudio on the rig. Other systems' host APIs are played by giving its devices their names."""

import itertools
import json
import sys
import threading
from contextlib import closing

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.drivers.soundcard.process import list_devices, play
from rhophi.drivers.soundcard.source import SoundcardSource
from tests.support.command import starting_with
from tests.support.rig import AudioRig
from tests.support.wire import site_with

DISGUISE = """
import inspect, json, os, sounddevice as audio
devices, stream_init = list(audio.query_devices()), audio._StreamBase.__init__
apis = lambda: {apis!r} + ["ASIO"] * ("SD_ENABLE_ASIO" in os.environ)
real_devices = audio.query_devices
audio.query_hostapis = lambda number: dict(name=apis()[number])
audio.query_devices = lambda *one: real_devices(*one) if one else [
    each | dict(hostapi=number) for number in range(len(apis())) for each in devices
]
for name in ("WasapiSettings", "CoreAudioSettings"):
    def settings(form=inspect.signature(getattr(audio, name)), **given):
        return dict(form.bind(**given).arguments)
    setattr(audio, name, settings)
def note(self, *arguments, extra_settings, **options):
    with open({path!r}, "w") as file:
        json.dump(extra_settings, file)
    stream_init(self, *arguments, **options)
audio._StreamBase.__init__ = note
"""
WINDOWS = ["MME", "Windows DirectSound", "Windows WASAPI", "Windows WDM-KS"]


@pytest.fixture(scope="module")
def running_rig():
    with AudioRig() as started:
        yield started


@pytest.fixture
def rig(running_rig, monkeypatch):
    for name, value in running_rig.env.items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def disguise(rig, tmp_path, monkeypatch):
    """Takes the host APIs, and returns what gives the settings of the last stream."""

    def begin(apis):
        code = DISGUISE.format(apis=apis, path=str(tmp_path / "settings"))
        monkeypatch.setenv("PYTHONPATH", starting_with(tmp_path, code)["PYTHONPATH"])
        return lambda: json.loads((tmp_path / "settings").read_text())

    return begin


def opened(**keys):
    return closing(SoundcardSource(site_with({"device": "rig", "sample_rate_hz": 48000} | keys)))


@pytest.mark.parametrize(
    ("apis", "chosen", "settings"),
    [
        (WINDOWS, "Windows WASAPI", {"exclusive": True}),
        (
            ["Core Audio"],
            "Core Audio",
            {"change_device_parameters": True, "fail_if_conversion_required": True},
        ),
    ],
)
def test_capture_and_playback_take_the_way_that_does_not_resample(disguise, tmp_path, apis, chosen, settings):
    last_settings = disguise(apis)
    with opened() as source:
        assert (source.info.device, last_settings()) == (f'"rig" ({chosen})', settings)
    (tmp_path / "settings").unlink()
    play([np.zeros((480, 2), np.float32)], "speaker", 2, 48000)
    assert last_settings() == settings


def test_asio_is_loaded_only_on_request_and_listed_on_windows(disguise, monkeypatch):
    disguise(WINDOWS)
    with opened(host_api="asio") as source:
        assert source.info.device == '"rig" (ASIO)'
    assert [each.host_api for each in list_devices() if each.name == "rig"] == WINDOWS
    monkeypatch.setattr(sys, "platform", "win32")
    assert [each.host_api for each in list_devices() if each.name == "rig"] == [*WINDOWS, "ASIO"]


def test_the_rate_is_the_one_that_alsa_gave(rig, caplog):
    """The rig has every whole rate, so only a fraction makes ALSA choose another."""
    with opened(sample_rate_hz=48000.9) as source:
        assert source.info.sample_rate_hz == 48000
        assert list(itertools.islice(source.blocks(threading.Event()), 2))
    assert "has no rate of 48000.9 Hz; it runs at 48000 Hz" in caplog.text
    with pytest.raises(RhophiError, match=r"plays at 4000 Hz, not 4000\.9"):
        play([], "speaker", 2, 4000.9)
