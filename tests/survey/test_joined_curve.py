"""Several runs of one station, through the real commands."""

import numpy as np
import pytest

from rhophi.core.tables.readings import Reading
from tests.support.command import results, rhophi
from tests.support.field_records import write_site
from tests.support.soundings import fates, natural_fields, two_d_earth

EARTH = two_d_earth()
NAMES = ("ex", "ey", "hx", "hy")


def record(folder, length, ex_gain=1.0, ey_gain=1.0):
    fields = natural_fields(EARTH, length, seed=length)
    fields["ex"] *= ex_gain
    fields["ey"] *= ey_gain
    folder.mkdir()
    np.savetxt(folder / "A.txt", np.transpose([fields[name] for name in NAMES]))
    return folder / "A.txt"


@pytest.fixture
def site(tmp_path):
    return write_site(tmp_path, 1, dict.fromkeys(NAMES, "scale = 1"))


def keys_of(rows):
    return [(row["frequency_hz"], row["element"]) for row in rows]


def test_each_band_takes_the_better_run(tmp_path, site):
    paths = record(tmp_path / "long", 16000), record(tmp_path / "short", 2000)
    rows = results("process", site, *paths, "--out", tmp_path / "survey")
    alone = results("process", site, paths[0])
    assert keys_of(rows) == keys_of(alone)
    assert [row["re"] for row in rows[:60]] == [row["re"] for row in alone[:60]]
    assert set(fates([Reading(**row) for row in rows], EARTH, 0.005)) == {"good"}
    assert len(results("export", tmp_path / "survey")) > 1.5 * len(rows)  # repeats keep their rows
    from_survey = rhophi("export", tmp_path / "survey", "--format", "edi").stdout
    fresh = rhophi("process", site, *paths, "--format", "edi").stdout
    assert from_survey.partition(">FREQ")[2] == fresh.partition(">FREQ")[2] != ""


def test_runs_that_disagree_are_cautioned_and_covered(tmp_path, site):
    rows = results("process", site, record(tmp_path / "wrong", 16000, 1.2), record(tmp_path / "right", 8000))
    readings = [Reading(**row) for row in rows if row["frequency_hz"] > 0.01]
    assert {(each.element, each.flags) for each in readings} == {
        ("zxx", "parts_differ"),
        ("zxy", "parts_differ"),
        ("zyx", ""),
        ("zyy", ""),
    }
    assert set(fates(readings, EARTH)) == {"good", "cautioned"}


def test_a_run_with_a_reversed_cable_yields_to_a_sound_one(tmp_path, site):
    rows = results("process", site, record(tmp_path / "wrong", 16000, -1), record(tmp_path / "right", 8000))
    assert set(fates([Reading(**row) for row in rows], EARTH, 0.01)) == {"good"}


def test_two_places_whose_files_share_a_name_keep_their_own_curves(tmp_path, site):
    paths = record(tmp_path / "hill", 4000, 3, 3), record(tmp_path / "valley", 3000)
    alone = [row["rho_a"] for path in paths for row in results("process", site, path)]
    together = results("process", site, *paths, "--out", tmp_path / "survey")
    assert [row["rho_a"] for row in together] == alone
    assert [row["rho_a"] for row in results("export", tmp_path / "survey")] == alone


def test_a_joined_curve_whose_runs_disagree_is_not_called_good(tmp_path, site):
    paths = record(tmp_path / "wrong", 4000, 1.2), record(tmp_path / "right", 3000)
    verdicts = results("process", site, *paths, "--table", "verdict")
    assert [(row["level"], row["flags"]) for row in verdicts] == [("doubtful", "parts_differ")] * 2
