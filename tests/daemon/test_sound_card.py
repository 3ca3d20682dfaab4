"""The daemon on real PortAudio."""

import signal
from datetime import datetime

import numpy as np
import psutil
import pytest
import soundfile

from tests.support.command import ANY_PORT, Daemon, mistake, query, results, rhophi, starting_with, wait_until
from tests.support.rig import AudioRig
from tests.support.scenes import EARTH, assert_published_answer, without_time

SCENE = f"""
sample_rate_hz = 192000
length_s = 7
{EARTH}
transmitters = [{{ frequency_hz = 17800, bearing_deg = 30 }}, {{ frequency_hz = 21400, bearing_deg = 110 }}]
[channels]
ex = {{ scale = 200, noise = 0.02 }}
ey = {{ scale = 200, noise = 0.02 }}
hx = {{ scale = 0.02, noise = 1e-6 }}
hy = {{ scale = 0.02, noise = 1e-6, delay_s = 5.2e-6 }}
"""


@pytest.fixture
def rig():
    with AudioRig() as started:
        yield started


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    """The scene's samples, and a site file for them on the rig."""
    folder = tmp_path_factory.mktemp("played")
    (folder / "scene.toml").write_text(SCENE)
    rhophi("simulate", "scene.toml", "--out", "played.wav", cwd=folder)
    site = (folder / "played.toml").read_text().replace('"file"', '"soundcard"')
    (folder / "site.toml").write_text(site.replace('path = "played.wav"', 'device = "rig"'))
    return soundfile.read(folder / "played.wav", dtype="int32")[0], folder / "site.toml"


def test_a_played_scene_is_published_stored_recorded_and_replayed(rig, played, tmp_path):
    frames, site = played
    with Daemon(tmp_path, "run", site, "--out", "survey", env=rig.env) as daemon:
        daemon.receive("status")
        player = rig.play(frames)
        messages = [daemon.settled()]
        while player.poll() is None:
            messages.append(daemon.receive("impedance"))
        daemon.receive("status", lambda status: not any(status["peak_levels"].values()))
        finals = daemon.finish(signal.SIGINT)

    assert len(messages) >= 6
    for message in messages:
        assert_published_answer(message["readings"][0])
    assert [each["seq"] for each in messages] == list(range(messages[0]["seq"], messages[-1]["seq"] + 1))
    times_s = [datetime.fromisoformat(each["time"]).timestamp() for each in messages]
    assert np.median(np.diff(times_s)) <= 0.5

    stored = query(tmp_path / "survey", "select * from readings")
    for row in stored:
        del row["report_id"]
    assert all(reading in stored for message in messages for reading in message["readings"])
    assert results("export", tmp_path / "survey") == finals
    assert_published_answer(finals[0])
    assert [row["element"] for row in finals] == ["zs", "zs", "zxx", "zxy", "zyx", "zyy"]

    (segment,) = (tmp_path / "survey" / "raw").glob("*.wav")
    recorded = soundfile.read(segment)[0]
    onset = np.flatnonzero(recorded[:, 0])[0]
    np.testing.assert_array_equal(recorded[onset : onset + len(frames)], frames / 2**31)

    replayed = results("replay", tmp_path / "survey", "--speed", "max", "--publish", ANY_PORT)
    assert without_time(finals) == without_time(replayed)
    assert replayed[0]["time"] == finals[0]["time"]


@pytest.mark.parametrize("fault", ["SIGKILL", "SIGSTOP"], ids=["killed", "frozen"])
def test_the_watchdog_reports_a_dead_audio_server_and_resumes_after_a_gap(rig, played, tmp_path, fault):
    with Daemon(tmp_path, "run", played[1], "--out", "survey", env=rig.env) as daemon:
        daemon.receive("impedance")
        rig.server.send_signal(getattr(signal, fault))
        daemon.problem("stopped delivering")
        rig.kill()
        rig.start()
        status = daemon.resumed()
        assert "gap" in daemon.finish()[0]["flags"]
    assert 'from the sound card "rig" (ALSA)' in daemon.log
    assert status["gap_s"] > 2
    assert sum(gap["length_s"] for gap in query(tmp_path / "survey", "select * from gaps")) >= status["gap_s"]
    assert len(list((tmp_path / "survey" / "raw").glob("*.wav"))) >= 2


def test_a_rate_that_the_sound_server_fakes_and_a_forgotten_calibration_are_told(rig, played, tmp_path):
    (tmp_path / "site.toml").write_text(played[1].read_text().replace("192000", "384000"))
    (tmp_path / "calibration.toml").touch()
    with (
        rig.play(played[0], repeats=4) as player,
        Daemon(tmp_path, "run", "site.toml", env=rig.env) as daemon,
    ):
        daemon.problem("the band above about 96 kHz is empty")
        player.kill()
    assert "calibration.toml is not used" in daemon.log


def test_no_capture_process_outlives_a_killed_daemon(rig, played, tmp_path):
    with Daemon(tmp_path, "run", played[1], env=rig.env) as daemon:
        children = psutil.Process(daemon.process.pid).children
        (child,) = wait_until(lambda: len(found := children()) == 1 and found)  # systemd-inhibit gives up
        rig.server.send_signal(signal.SIGSTOP)
        daemon.process.kill()
        wait_until(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE, timeout_s=10)


def test_simulate_plays_on_an_audio_output(rig, played, tmp_path):
    (tmp_path / "scene.toml").write_text(SCENE.replace("bearing_deg = 30", "bearing_deg = 45"))
    with Daemon(tmp_path, "run", played[1], env=rig.env) as daemon:
        rhophi("simulate", "scene.toml", "--play", "speaker", "--seconds", 3, cwd=tmp_path, env=rig.env)
        assert daemon.finish()[0]["rho_a"] > 0
    assert query(tmp_path / "survey", "select locked from final_carriers")[1]["locked"]


def test_devices_lists_the_rig_and_a_missing_or_ambiguous_device_is_named(rig, played, tmp_path):
    assert "rig" in [row["device"] for row in results("devices", env=rig.env)]
    (tmp_path / "site.toml").write_text(played[1].read_text().replace('"rig"', '"UMC404HD"'))
    message = mistake("run", "site.toml", "--publish", ANY_PORT, cwd=tmp_path, env=rig.env)
    assert 'no sound card matches "UMC404HD"' in message
    assert '"rig"' in message
    (tmp_path / "site.toml").write_text(played[1].read_text().replace('"rig"', '"e"'))
    message = mistake("run", "site.toml", "--publish", ANY_PORT, cwd=tmp_path, env=rig.env)
    assert 'matches "speaker" (ALSA) and "default" (ALSA)' in message
    assert not (tmp_path / "survey").exists()


@pytest.mark.posix("a PortAudio of the system's; on Windows, sounddevice brings its own")
def test_a_missing_portaudio_library_is_named(played, tmp_path):
    env = starting_with(tmp_path, "import ctypes.util\nctypes.util.find_library = lambda name: None\n")
    assert "libportaudio2" in mistake("run", played[1], "--publish", ANY_PORT, cwd=tmp_path, env=env)
    assert "PortAudio library is missing" in rhophi("devices", env=env, status=2).stderr
