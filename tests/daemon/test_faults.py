"""Power cuts, sleep, clock steps, bad disks and bad clients, against the real daemon."""

import random
import signal
import sqlite3
import time
from contextlib import closing
from datetime import datetime

import numpy as np
import pytest
import soundfile
import zmq

from rhophi.core.errors import RhophiError
from rhophi.core.site.source import SourceSettings
from rhophi.core.stream import StreamInfo
from rhophi.daemon.client import send_command
from rhophi.daemon.recorder import RESERVE_BYTES
from rhophi.drivers.recordings import open_recordings
from rhophi.formats.segment import read_segment_header
from rhophi.formats.site_file import restore_site
from rhophi.survey.batch import process_recordings
from rhophi.survey.raw_visits import find_raw_visits
from rhophi.survey.results import SurveyResults
from rhophi.survey.store import Store
from tests.support.command import Daemon, query, wait_until
from tests.support.crashes import SITE, kill_and_check
from tests.support.disks import fill, small_disk
from tests.support.faults import SettableClock, suspend
from tests.support.rig import RATE_HZ, AudioRig
from tests.support.scenes import PAIR_SCENE, assert_published_answer


@pytest.fixture(scope="module")
def rig():
    with AudioRig() as started:
        yield started


def capturing(folder, env, inputs=4):
    (folder / "site.toml").write_text(SITE.replace("inputs = 4", f"inputs = {inputs}"))
    return Daemon(folder, "run", "site.toml", env=env)


def simulating(folder, out, speed):
    (folder / "scene.toml").write_text(PAIR_SCENE)
    return Daemon(folder, "demo", "--scene", "scene.toml", "--out", out, "--speed", speed)


def seconds_of(text):
    return datetime.fromisoformat(text).timestamp()


def test_killing_at_random_moments_loses_two_seconds_at_most(rig, tmp_path):
    moments = random.Random(0)
    for number in (1, 2, 3):
        assert max(kill_and_check(tmp_path, rig, moments.uniform(0, 2.5), number)) > 0


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_orderly_end_loses_nothing(rig, tmp_path, how):
    with capturing(tmp_path, rig.env) as daemon:
        daemon.receive("impedance")
        signalled_s = time.time()
        (final,) = daemon.finish(how)
    (visit,) = query(tmp_path / "survey", "select * from visits")
    raw_s = sum(soundfile.info(path).duration for path in (tmp_path / "survey" / "raw").glob("*.wav"))
    assert raw_s == pytest.approx(seconds_of(visit["end_time"]) - seconds_of(visit["start_time"]), abs=0.002)
    assert final["time"] == visit["end_time"]
    assert seconds_of(final["time"]) > signalled_s - 0.5  # what the sound system itself still held


def test_samples_lost_without_a_flag_in_a_suspend_lie_within_a_gap_and_the_rest_is_kept(tmp_path):
    counter = np.arange(1, 20 * RATE_HZ, dtype=np.int32) << 8  # 24 bits pass through the rig exactly
    with AudioRig(channels=2) as rig, capturing(tmp_path, rig.env, inputs=2) as daemon:
        player = rig.play(np.column_stack([counter, -counter]))
        daemon.receive("status", lambda status: any(status["peak_levels"].values()))
        suspend(daemon, 4)
        daemon.receive("status", lambda status: status["gap_count"])
        wait_until(lambda: abs(seconds_of(daemon.request(command="status")["time"]) - time.time()) < 1)
        finals = daemon.finish()
        player.kill()
        player.wait()
    survey = tmp_path / "survey"
    assert sum(gap["length_s"] for gap in query(survey, "select * from gaps")) > 1

    def losses(samples):
        return np.count_nonzero(np.diff(samples[samples > 0]) * 2**23 != 1)

    segments = [
        (read_segment_header(path)[0], soundfile.read(path)[0][:, 0])
        for path in sorted(survey.glob("raw/*.wav"))
    ]
    assert not any(losses(samples) for header, samples in segments if header.fault is None)
    assert any(losses(samples) for header, samples in segments if header.fault == "spliced")
    (recording,) = open_recordings([survey], SourceSettings())
    assert recording.sample_count == sum(len(samples) for header, samples in segments if header.fault is None)
    (replayed,) = process_recordings(restore_site(recording.site_files), [recording])
    assert (replayed.time, replayed.readings[0].flags) == (finals[0]["time"], finals[0]["flags"])
    with SurveyResults(survey) as results:
        assert [visit.lack for visit in find_raw_visits(results)] == [None]


@pytest.mark.parametrize("step_s", [3600, -3600])
def test_a_clock_step_is_reported_and_corrects_the_visit_without_costing_a_sample(rig, tmp_path, step_s):
    clock = SettableClock(tmp_path)
    with capturing(tmp_path, rig.env | clock.env) as daemon:
        began_s = seconds_of(daemon.receive("impedance")["time"])
        clock.step(step_s)
        daemon.problem(f"by {step_s:+} s")
        daemon.request(command="next")
        message = daemon.receive("impedance", lambda message: message["station"] == "2")
        assert seconds_of(message["time"]) - time.time() == pytest.approx(step_s, abs=60)
        daemon.finish()
    first, _ = query(tmp_path / "survey", "select * from visits")
    assert seconds_of(first["start_time"]) - began_s == pytest.approx(step_s, abs=60)
    assert not query(tmp_path / "survey", "select * from gaps where length_s > 60")


def test_a_filling_disk_warns_gives_up_raw_first_and_keeps_final_readings(tmp_path, monkeypatch):
    monkeypatch.setenv("RHOPHI_RESCUE", str(tmp_path / "disk"))  # as on a laptop with one disk
    with (
        small_disk(tmp_path / "disk", RESERVE_BYTES + 40_000_000) as disk,
        simulating(tmp_path, disk, 4) as daemon,
    ):
        status = daemon.receive("status", lambda status: status["measured_s"] > 1 and status["problems"])
        assert "more minutes" in status["problems"][0]
        assert status["disk_left_s"] == pytest.approx(40e6 / (8 * 48000) - status["measured_s"], abs=10)
        (disk / "photos").write_bytes(bytes(40_000_000))
        daemon.problem("raw samples are not being recorded")
        stored = daemon.settled()["time"]
        wait_until(lambda: query(disk, "select time from final_readings")[0]["time"] >= stored)
        recorded = {path: path.stat().st_size for path in (disk / "raw").glob("*.wav")}

        fill(disk / "films")
        # The write-ahead log has some room of its own, which notes use up.
        wait_until(lambda: not daemon.request(command="note", text="x" * 2000)["ok"])
        assert daemon.problem("readings are not being saved")["unrecorded_s"] > 0
        assert_published_answer(daemon.settled()["readings"][0])
        daemon.request(command="next")
        daemon.settled("2")
        (disk / "films").unlink()
        finals = daemon.finish(status=1)
        assert [row["rho_a"] for row in query(disk, "select * from final_readings")] == [
            row["rho_a"] for row in finals
        ]
        assert len(finals) == 2
        assert all(path.stat().st_size >= size > 0 for path, size in recorded.items())


def test_a_stalled_database_delays_saving_but_not_readings(tmp_path):
    with simulating(tmp_path, "survey", 2) as daemon:
        daemon.settled()
        with closing(sqlite3.connect(tmp_path / "survey" / "survey.db", isolation_level=None)) as other:
            other.execute("begin immediate")
            daemon.problem("not responding")
            during = daemon.settled()
            assert "not responding" in daemon.request(command="profile")["error"]
        daemon.finish()
    assert query(tmp_path / "survey", f"select * from reports where seq = {during['seq']}")


@pytest.mark.posix("SIGSTOP")
def test_a_stalled_subscriber_and_an_oversized_or_unanswered_request_stop_nothing(tmp_path):
    with simulating(tmp_path, "survey", 4) as daemon, zmq.Context() as context:
        context.linger = 0
        with context.socket(zmq.SUB) as stalled, context.socket(zmq.REQ) as greedy:
            stalled.rcvhwm, stalled.rcvbuf = 1, 1024
            stalled.subscribe(b"")
            stalled.connect(daemon.publish)
            greedy.connect(daemon.control)
            greedy.send(b'{"command": "next", "text": "' + bytes(20_000_000) + b'"}')
            daemon.process.send_signal(signal.SIGSTOP)
            with pytest.raises(RhophiError, match="no daemon answers"):
                send_command(daemon.control, "status", timeout_s=0.1)
            daemon.process.send_signal(signal.SIGCONT)
            assert send_command(daemon.control, "status", timeout_s=30)["ok"]
            status = daemon.receive("status", lambda status: status["measured_s"] > 10)
            assert (status["station"], status["problems"]) == ("1", [])
            assert_published_answer(daemon.finish()[0])


def test_the_database_is_set_to_survive_a_power_cut(tmp_path):
    with closing(Store(tmp_path)) as store:
        settings = [
            store._db.execute(f"pragma {name}").fetchone()[0] for name in ("journal_mode", "synchronous")
        ]
    assert settings == ["wal", 2]  # 2 is FULL


def test_a_rounded_sample_period_does_not_add_up():
    month_s = 30 * 86400
    assert StreamInfo("a card", 192000.0, 2, 10**18).time_ns(192000 * month_s) == 10**18 + month_s * 10**9
