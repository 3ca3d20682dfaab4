"""What release 0.1.0 itself wrote and sent.

The archive holds a survey with rows in every table, a benchmark calibration with its recording, the last
message of each topic while that recording was replayed, and the first of its shared samples.
"""

import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import soundfile

from rhophi.formats import shared_samples
from tests.support.command import Daemon
from tests.support.surveys import command

BOOKKEEPING = {"_sqlite_migrations", "reports", "last_reports", "report_id", "visit_id", "row_id"}


@pytest.fixture
def folder(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("0.1.0-all-tables.zip")) as files:
        files.extractall(tmp_path)
    return tmp_path


def stored_rows(path):
    """Straight from SQLite: of results the final rows, and of the survey's own records all."""
    with closing(sqlite3.connect(path)) as db:
        db.row_factory = sqlite3.Row
        kinds = dict(db.execute("select name, type from sqlite_master").fetchall())
        return {
            name: [
                {key: value for key, value in dict(row).items() if key not in BOOKKEEPING}
                for row in db.execute(f"select * from {'final_' * (f'final_{name}' in kinds)}{name}")
            ]
            for name, kind in kinds.items()
            if kind == "table" and name not in BOOKKEEPING
        }


def test_every_table_is_exported_as_it_was_stored(folder):
    tables = stored_rows(folder / "survey" / "survey.db")
    assert len(tables) == 19
    for name, stored in tables.items():
        exported = json.loads(command("export", folder / "survey", "--table", name, "--format", "json"))
        assert stored, name
        assert len(exported) == len(stored), name
        for row, expected in zip(exported, stored, strict=True):
            assert {key: row[key] for key in expected} == expected, name


def test_a_benchmark_calibration_gives_the_benchmark_back(folder):
    rows = json.loads(command("process", folder / "benchmark.toml", folder / "field.wav", "--format", "json"))
    (row,) = [each for each in rows if each["element"] == "zxy"]
    assert (row["rho_a"], row["phase_deg"]) == (pytest.approx(500, rel=0.003), pytest.approx(30, abs=0.1))


def test_shared_samples_are_understood_and_sent_alike(folder):
    stream, header, samples = (
        (folder / "shared" / name).read_bytes() for name in ("stream.json", "samples.json", "samples.bin")
    )
    description = shared_samples.decode_description([b"stream", stream])
    block = shared_samples.decode_samples([b"samples", header, samples], description)
    recorded, rate_hz = soundfile.read(folder / "field.wav", dtype="float32")
    assert (description.visit.station, description.info.sample_rate_hz) == ("L1-010", rate_hz)
    assert block.length > 0
    np.testing.assert_array_equal(block.samples.T, recorded[block.start_index : block.end_index])

    ((topic, sent_header, sent_samples),) = shared_samples.encode_samples(description, block)
    assert (topic, sent_samples) == (b"samples", samples)
    assert_has_the_fields(json.loads(sent_header), json.loads(header))
    assert_has_the_fields(json.loads(shared_samples.encode_description(description)[1]), json.loads(stream))


def assert_has_the_fields(now, released, place="the message"):
    """Fields may be added. Those of the release stay, with their kind of value."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert key in now, f"{place} lost {key}"
            assert_has_the_fields(now[key], value, key)
        assert now.get("version") == released.get("version")
    elif isinstance(released, list) and released and now:
        assert_has_the_fields(now[0], released[0], place)
    elif now is not None and released is not None:
        assert type(now) is type(released) or {type(now), type(released)} == {int, float}, place


def test_the_daemon_sends_every_topic_and_field_of_the_release(folder):
    released = {path.stem: json.loads(path.read_bytes()) for path in (folder / "messages").iterdir()}
    scene = """\
        sample_rate_hz = 4000
        earth = { layers = [{ rho_ohm_m = 100 }], tipper_y = [0.2, -0.1] }
        transmitters = [{ frequency_hz = 1000, baud = 100 }]
        channels = { ex = { scale = 10 }, hy = { scale = 0.01 }, hz = { scale = 0.01 } }
    """
    (folder / "scene.toml").write_text(scene)
    site = (folder / "benchmark.toml").read_text("utf-8")
    site = site.replace('"file"', '"simulator"').replace("field.wav", "scene.toml")
    (folder / "site.toml").write_text(site, "utf-8")
    with Daemon(folder, "run", "site.toml", "--out", "new") as daemon:
        for topic, message in released.items():
            sent = daemon.receive(topic, lambda each: each.get("rows", each.get("readings", True)))
            assert_has_the_fields(sent, message, topic)
