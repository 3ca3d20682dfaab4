"""What a writer that is killed leaves behind, and what clears it away."""

import os
import subprocess

from rhophi.formats.new_files import new_file
from tests.support.command import RHOPHI, starting_with, wait_until
from tests.support.surveys import command, record_survey

HALTING_MIDWAY = """
import time
from rhophi.survey.export import tables

def write_csv(columns, rows, stream):
    print("half a table", file=stream, flush=True)
    time.sleep(600)

tables.write_csv = write_csv
"""


def names_in(folder):
    return sorted(each.name for each in folder.iterdir())


def test_the_draft_of_a_killed_export_goes_with_the_next_and_a_living_one_stays(tmp_path):
    survey, out = record_survey(tmp_path / "survey", [{"name": "1", "rho_a": 100}]), tmp_path / "out"
    export = [*RHOPHI, "export", survey, "--out", out / "all.csv"]
    with subprocess.Popen(export, env=starting_with(tmp_path, HALTING_MIDWAY)) as process:
        try:
            (draft,) = wait_until(lambda: [each for each in out.glob("*/*") if each.stat().st_size], 120)
            command("export", survey, "--out", out / "beside.csv")
            assert draft.exists()
        finally:
            process.kill()
    assert not [name for name in names_in(out) if name.startswith(".") or name == "all.csv"]
    command("export", survey, "--out", out / "all.csv")
    assert names_in(out) == ["all.csv", "beside.csv"]


def test_only_the_abandoned_drafts_of_earlier_releases_are_cleared(tmp_path):
    for name in (".unfinished-0123abcd.csv", ".unfinished-thesis.txt", ".unfinished-99999999.h5"):
        (tmp_path / name).touch()
        if not name.endswith("h5"):
            os.utime(tmp_path / name, (1e9, 1e9))
    with new_file(tmp_path / "new.csv", force=False) as draft:
        draft.write_text("whole")
    assert names_in(tmp_path) == [".unfinished-99999999.h5", ".unfinished-thesis.txt", "new.csv"]
