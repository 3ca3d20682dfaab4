import inspect
import json
import re
import subprocess
import sys
import tomllib
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import rhophi
from tests.support.command import Daemon, reserved_port
from tests.support.scenes import PAIR_SCENE, RHO_A
from tests.support.surveys import RATE_HZ, SITE, command, record_survey, station_samples

PAGE = (Path(__file__).parents[1] / "docs" / "python.md").read_text("utf-8")
ARRAYS, FILE, SURVEY, DAEMON, MODEL, HAND_OVER = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def printed_by(example):
        exec(example, {})
        return capsys.readouterr().out.split()

    return printed_by


def test_the_page_lists_exactly_what_is_public():
    listed = dict(re.findall(r"^\| `(\w+)(\(.*?\))?` \|", PAGE.partition("\n## ")[0], re.MULTILINE))
    assert sorted(listed) == sorted(rhophi.__all__)
    for name, parameters in listed.items():
        if parameters:
            own = inspect.signature(getattr(rhophi, name)).parameters.values()
            bare = inspect.Signature([each.replace(annotation=each.empty) for each in own])
            assert str(bare).replace("'", '"') == parameters


def test_importing_loads_no_library():
    script = "import sys, rhophi; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "pydantic", "scipy", "zmq", "sqlite3"} & set(loaded.split())


def test_the_example_with_arrays(run):
    assert run(ARRAYS) == ["zxy", "100", "45"]


def test_the_example_with_a_file(run):
    command("simulate", "radiohm", "--seconds", 3)
    (expected, *_) = json.loads(command("process", "radiohm.toml", "radiohm.wav", "--format", "json"))
    assert run(FILE)[:2] == [expected["label"], str(expected["rho_a"])]


def test_the_example_with_a_survey(run):
    stations = [
        {"name": "L1-1", "rho_a": 50, "position": (60, 10)},
        {"name": "2", "rho_a": 9, "rejected": True},
    ]
    record_survey(Path("survey"), stations)
    assert run(SURVEY) == ["L1", "L1-1", "60.0", "50"]
    survey = rhophi.open_survey("survey")
    assert [len(survey.rows(name)) for name in survey.tables() if name in ("visits", "vlf_em")] == [2, 2]


def test_the_example_with_a_model(run):
    assert run(MODEL) == ["2996", "38.0", "5.0", "4000"]


def test_the_example_that_hands_over(run):
    record_survey(Path("survey"), [{"name": name, "rho_a": 50} for name in ("L1-1", "L1-2", "L2-1")])
    run(HAND_OVER)
    assert Path("L1.png").read_bytes().startswith(b"\x89PNG")
    assert Path("L1.csv").read_text() == command("export", "survey", "--line", "L1", "--element", "zxy")


def test_the_example_with_a_daemon(run, tmp_path):
    (tmp_path / "scene.toml").write_text(PAIR_SCENE)
    with Daemon(tmp_path, "demo", "--scene", "scene.toml", "--speed", 4) as daemon:
        station, rho_a = run(DAEMON.replace("tcp://127.0.0.1:5556", daemon.publish))
        assert (station, float(rho_a)) == ("1", pytest.approx(RHO_A, rel=0.05))
        messages = rhophi.subscribe(daemon.publish)
        next(messages)
        daemon.request(command="quit")
        assert list(messages)[-1]["final"]
    with reserved_port() as port, pytest.raises(rhophi.RhophiError, match="start a daemon"):
        next(rhophi.subscribe(f"tcp://127.0.0.1:{port}", timeout_s=0.1))


@pytest.mark.posix("ipc:// sockets")
def test_a_local_socket_without_a_daemon_is_told(tmp_path):
    with pytest.raises(rhophi.RhophiError, match="start a daemon"):
        next(rhophi.subscribe(f"ipc://{tmp_path}/none", timeout_s=0.1))


def test_arrays_go_by_name_and_nan_is_a_gap():
    site = tomllib.loads(SITE.replace("input = 1", "input = 9"))
    channels = dict(zip(["hz", "hy", "ex"], station_samples(250, 0)[::-1], strict=True))
    channels["hy"][30000:30100] = np.nan
    row = rhophi.process_arrays(site, channels, RATE_HZ, start_time=datetime(2026, 1, 2, tzinfo=UTC))[0]
    assert (row["rho_a"], row["time"]) == (pytest.approx(250, rel=0.01), "2026-01-02T00:00:04.000Z")
    assert "gap" in row["flags"]


@pytest.mark.parametrize(
    ("hy", "rate_hz", "message"),
    [
        (None, RATE_HZ, "an array for each"),
        (np.ones(8), RATE_HZ, "same length"),
        (np.ones(9) * 1j, RATE_HZ, "real numbers"),
        (np.full(9, np.nan), RATE_HZ, "no samples"),
        (np.ones(9), 0, "positive"),
    ],
)
def test_bad_arrays_are_explained(hy, rate_hz, message):
    channels = {"ex": np.ones(9), "hz": np.ones(9)} | ({} if hy is None else {"hy": hy})
    with pytest.raises(rhophi.RhophiError, match=message):
        rhophi.process_arrays(tomllib.loads(SITE), channels, rate_hz)
