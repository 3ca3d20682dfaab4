"""The real daemon on a pseudo-terminal, fed with bytes built from each protocol's description."""

import re

import numpy as np
import tomli_w

from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings import open_recordings
from tests.support.command import ANY_PORT, mistake, rhophi
from tests.support.wire import SOURCES, needs_terminals, scripted_port, true_scans, wire_bytes

pytestmark = needs_terminals

PAIR = {"channels": {"ex": {"input": 1}, "hy": {"input": 2}}, "natural": {}}
COMMANDS = {"ads1256": {"start_commands": ["P0\n", "F7\n", "D"], "stop_command": "s"}}
SECONDS = {"dataq": 0.3, "cyton": 1.2, "ads1256": 3, "frames": 0.6, "lemi424": 300, "lemi025": 300}


def record(folder, name, act, sections=PAIR):
    source = SOURCES[name] | COMMANDS.get(name, {}) | {"device": str(folder / "port")}
    (folder / "site.toml").write_text(tomli_w.dumps({"source": source} | sections))
    with scripted_port(folder / "port", act) as script:
        options = ["--headless", "--publish", ANY_PORT, "--seconds", str(SECONDS[name])]
        result = rhophi("run", "site.toml", *options, cwd=folder)
    [recording] = open_recordings([folder / "survey"], SourceSettings())
    blocks = list(recording.blocks())
    indexes = [index for block in blocks for index in range(block.start_index, block.end_index)]
    scans = np.concatenate([block.samples for block in blocks], axis=1).T
    return recording.info, indexes, scans, script.heard, result.stderr


def with_a_loss(name):
    """Frames 100 to 109 are missing, with garbage in their place."""
    return wire_bytes(name, range(100)) + b"\xa0\xa5\x5aL0\xff\r\n" + wire_bytes(name, range(110, 400))


def once_opened(data):
    """Opening a port empties it. That shows as room, once the terminal has been filled."""

    def act(script):
        script.send(b"\n" * 200_000)
        script.send(data)

    return act


def test_dataq(tmp_path):
    def act(script):
        script.be_started("dataq")
        script.send(wire_bytes("dataq", range(400)))

    info, indexes, scans, heard, _ = record(tmp_path, "dataq", act)
    assert (info.sample_rate_hz, info.full_scale, indexes) == (1000, 2, list(range(300)))
    assert scans.tolist() == true_scans("dataq", indexes)
    set_up = (
        rb"stop\r.*encode 0\rps \d\rslist 0 512\rslist 1 513\rslist 2 8\r.*dec (\d+)\rsrate (\d+)\rstart\r"
    )
    decimation, divisor = map(int, re.fullmatch(set_up, heard).groups())
    assert decimation * divisor == 60_000
    assert decimation <= 512
    assert divisor >= 375


def test_cyton(tmp_path):
    def act(script):
        script.be_started("cyton")
        script.send(with_a_loss("cyton"))

    info, indexes, scans, heard, log = record(tmp_path, "cyton", act)
    assert (info.sample_rate_hz, info.full_scale, indexes) == (250, 0.1875, [*range(99), *range(110, 300)])
    np.testing.assert_allclose(scans, true_scans("cyton", indexes), rtol=1e-12)
    assert heard == b"sv" + b"".join(b"x%d060000X" % channel for channel in range(1, 9)) + b"b"
    assert "gap of 0.044 s" in log


def test_ads1256(tmp_path):
    def act(script):
        script.until(b"F7\n")
        script.send(b"DRATE is set to 130\r\n")
        script.until(b"D")
        script.send(with_a_loss("ads1256"))

    _, indexes, scans, heard, _ = record(tmp_path, "ads1256", act)
    assert heard == b"sP0\nF7\nD"
    assert scans[:200].tolist() == true_scans("ads1256", [*range(1, 99), *range(111, 213)])
    assert np.flatnonzero(np.diff(indexes) > 1).tolist() == [97]


def test_frames(tmp_path):
    _, indexes, scans, _, _ = record(tmp_path, "frames", once_opened(with_a_loss("frames")))
    assert indexes == [*range(100), *range(110, 300)]
    np.testing.assert_allclose(scans, true_scans("frames", indexes), rtol=1e-12)


def test_lemi424(tmp_path):
    sections = {"channels": {"ex": {}, "hy": {}}, "natural": {}}
    info, indexes, scans, _, _ = record(tmp_path, "lemi424", once_opened(with_a_loss("lemi424")), sections)
    assert (info.time_text(0), indexes) == ("2024-02-29T23:00:00.000Z", [*range(99), *range(110, 300)])
    assert scans.tolist() == true_scans("lemi424", indexes)


def test_lemi036_is_recorded_though_it_cannot_be_processed(tmp_path):
    sections = {"channels": {"hx": {}, "hy": {}, "hz": {}}}
    info, indexes, scans, _, log = record(tmp_path, "lemi025", once_opened(with_a_loss("lemi025")), sections)
    assert (info.time_text(0), indexes) == ("2024-02-29T22:59:59.700Z", [*range(990), *range(1100, 3000)])
    assert scans.tolist() == true_scans("lemi025", [*range(99), *range(110, 300)])
    assert "raw samples only" in log
    assert "give no impedance" in mistake("process", "site.toml", "survey", cwd=tmp_path)
