"""Processing that is held up while a source that cannot wait goes on, against the real daemon."""

import pytest

from tests.support.command import Daemon, results, starting_with
from tests.support.faults import HELD_PROCESSING
from tests.support.scenes import PAIR_SCENE, assert_published_answer, without_time
from tests.support.surveys import command

HELD_UP = f"""{HELD_PROCESSING}
import rhophi.daemon.backlog
rhophi.daemon.backlog._LIVE_BLOCKS = 3
"""


def held_up(folder, *more):
    (folder / "scene.toml").write_text(PAIR_SCENE)
    return Daemon(
        folder, "demo", "--scene", "scene.toml", "--speed", 4, *more, env=starting_with(folder, HELD_UP)
    )


def behind(daemon, least_s):
    def is_behind(status):
        words = [each.split() for each in status["problems"] if "s behind" in each]
        return words and float(words[0][2]) >= least_s

    return daemon.receive("status", is_behind)


@pytest.mark.parametrize("ends_while_behind", [False, True])
def test_what_was_skipped_is_named_and_made_up_at_its_own_station(tmp_path, ends_while_behind):
    with held_up(tmp_path, "--out", "survey") as daemon:
        daemon.settled()
        (tmp_path / "hold").touch()
        reached_s = float(behind(daemon, 2)["problems"][-1].split()[2])
        assert daemon.request(command="next")["station"] == "2"
        behind(daemon, reached_s + 6)
        if ends_while_behind:
            daemon.request(command="quit")
        (tmp_path / "hold").unlink()
        if not ends_while_behind:
            assert daemon.problem("were made up from the raw samples")["unprocessed_s"] == 0
        finals = daemon.finish(None) if ends_while_behind else daemon.finish()
    assert [row["station"] for row in finals] == ["1", "2"]
    for row in finals:
        assert_published_answer(row)
    command("simulate", tmp_path / "scene.toml", "--out", tmp_path / "a.wav", "--seconds", 0.1)
    assert without_time(results("process", tmp_path / "a.toml", tmp_path / "survey")) == without_time(finals)


def test_without_raw_samples_the_skip_is_a_problem_and_a_flag(tmp_path):
    with held_up(tmp_path) as daemon:
        daemon.receive("impedance")
        (tmp_path / "hold").touch()
        assert daemon.problem("skipped")["unprocessed_s"] > 0
        (tmp_path / "hold").unlink()
        daemon.receive("impedance", lambda message: "gap" in message["readings"][0]["flags"])
        assert "skipped" in daemon.receive("status")["verdict"]["wrong"]
