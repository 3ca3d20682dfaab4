import shutil
import sqlite3
import subprocess
from contextlib import closing

import psutil
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failures
from rhophi.core.site import SiteFiles
from rhophi.formats.site_file import restore_site
from rhophi.survey.reprocess import reprocess_survey
from tests.support.command import RHOPHI, Daemon, query, rhophi, wait_until
from tests.support.ground import load_observations
from tests.support.scenes import PAIR_SCENE
from tests.support.surveys import SITE, command, exported, record_survey

CORRECTED = SITE.replace("dipole_m = 10", "dipole_m = 20")
STATIONS = [
    {"name": "L1-1", "rho_a": 100, "position": (60, 10, 5), "note": "first"},
    {"name": "L1-2", "rho_a": 800, "rejected": True},
    {"name": "L1-3", "rho_a": 3000, "gap": 1, "offset_s": -3600.5},
    {"name": "L1-1", "rho_a": 110},
]


@pytest.fixture
def survey(tmp_path):
    (tmp_path / "site.toml").write_text(CORRECTED)
    return record_survey(tmp_path / "survey", STATIONS)


def reprocess(survey, *more):
    command("reprocess", survey, "--site", survey.parent / "site.toml", "--jobs", 1, *more)


def resistivities(survey, *more):
    return [float(row["rho_a"]) for row in exported(survey, "--element", "zxy", *more)]


def test_a_dipole_twice_as_long_gives_a_quarter_of_the_resistivity(survey):
    before, visits = exported(survey), query(survey, "select * from visits")
    old = resistivities(survey)
    assert old == pytest.approx([100, 800, 3000, 110], rel=0.01)

    done = rhophi("reprocess", survey, "--site", survey.parent / "site.toml", "--jobs", 2)

    assert "revision 1 holds 4 of 4 visits" in done.stderr
    quarters = pytest.approx([each / 4 for each in old], rel=1e-5)
    assert resistivities(survey) == quarters
    assert [
        row["rho_a"] for row in query(survey, "select * from final_readings where element = 'zxy'")
    ] == quarters
    assert [each.rho_a for each in load_observations([survey], element="zxy")] == quarters
    for key in ("time", "station", "flags", "latitude_deg", "note", "visit"):
        assert [row[key] for row in exported(survey)] == [row[key] for row in before]
    assert query(survey, "select * from visits") == visits
    (repeat,) = exported(survey, "--table", "repeats")
    assert (repeat["revision"], float(repeat["rho_a_change_percent"])) == ("1", pytest.approx(10, abs=1))

    assert exported(survey, "--revision", 0) == before
    assert [each.rho_a for each in load_observations([survey], element="zxy", revision=0)] == old
    assert [row["revision"] for row in exported(survey, "--history", "--element", "zxy")] == list("00001111")


def test_a_survey_of_the_real_daemon_counts_as_complete_and_can_go_on(tmp_path):
    (tmp_path / "scene.toml").write_text(PAIR_SCENE + "dropouts = [{ at_s = 1, length_s = 0.3 }]")
    with Daemon(tmp_path, "demo", "--scene", "scene.toml", "--out", "survey", "--speed", 8) as daemon:
        daemon.receive("status", lambda status: status["measured_s"] > 3)
        daemon.request(command="next")
        daemon.settled("2")
        (tmp_path / "site.toml").write_text(SITE)
        with pytest.raises(RhophiError, match="another rhophi is writing"):
            reprocess(tmp_path / "survey")
        finals = daemon.finish()
    (run,) = query(tmp_path / "survey", "select site_file from runs")
    (tmp_path / "site.toml").write_text(run["site_file"].replace("scale = 200", "scale = 100"))
    reprocess(tmp_path / "survey")
    record_survey(tmp_path / "survey", STATIONS[:1])
    expected = [*(row["rho_a"] / 4 for row in finals), 100]
    assert resistivities(tmp_path / "survey") == pytest.approx(expected, rel=0.005)


def test_missing_and_partial_raw_data_keep_the_earlier_result(survey, caplog):
    old = resistivities(survey)
    first, _, _, after_gap, _ = sorted((survey / "raw").glob("*.wav"))
    first.write_bytes(b"")
    after_gap.write_bytes(after_gap.read_bytes()[: -12 * 4000])
    reprocess(survey)
    assert "visit 1 to L1-1: its raw data are missing, so it keeps" in caplog.text
    assert "visit 3 to L1-3: 0.25 s of its raw data are missing, so it keeps" in caplog.text
    second = [old[0], old[1] / 4, old[2], old[3] / 4]
    assert resistivities(survey) == pytest.approx(second, rel=1e-5)
    assert "still with an earlier calibration: L1-1, L1-3" in caplog.text

    reprocess(survey, "--partial")
    assert resistivities(survey) == pytest.approx([old[0], *(each / 4 for each in old[1:])], rel=0.01)
    assert resistivities(survey, "--revision", 1) == pytest.approx(second, rel=1e-5)


def test_a_visit_with_a_remote_site_is_not_reduced_to_a_single_one(survey, caplog):
    with closing(sqlite3.connect(survey / "survey.db")) as db, db:
        db.execute("insert into link (paired_s, report_id) select 4, max(id) from reports where visit_id = 1")
    reprocess(survey)
    assert "visit 1 to L1-1 used another site" in caplog.text
    assert resistivities(survey) == pytest.approx([100, 200, 750, 27.5], rel=0.01)


def test_runs_with_different_rigs_must_be_named(survey):
    record_survey(survey, [{"name": "L2-1", "rho_a": 900}], SITE.replace("dipole_m = 10", "dipole_m = 30"))
    with pytest.raises(RhophiError, match=r"2 \(L2-1 to L2-1\) differ.*--run"):
        reprocess(survey)
    reprocess(survey, "--run", 1)
    assert resistivities(survey) == pytest.approx([25, 200, 750, 27.5, 100], rel=0.01)


def test_measuring_on_with_the_old_site_file_is_pointed_out(survey, caplog):
    reprocess(survey)
    record_survey(survey, [{"name": "right", "rho_a": 10}], CORRECTED)
    record_survey(survey, [{"name": "wrong", "rho_a": 10}])
    exported(survey)
    assert caplog.messages[-1].endswith("still with an earlier calibration: wrong")


def test_mistakes_change_nothing(survey):
    before = exported(survey, "--history")
    (survey.parent / "site.toml").write_text(SITE.replace("input = 3", "input = 4"))
    with pytest.raises(RhophiError, match="uses input 4"):
        reprocess(survey)
    shutil.rmtree(survey / "raw")
    with pytest.raises(RhophiError, match="no raw data"):
        reprocess(survey)
    with pytest.raises(RhophiError, match="no survey"):
        reprocess(survey.parent / "typo")
    assert not (survey.parent / "typo").exists()
    assert (exported(survey, "--history"), query(survey, "select * from revisions")) == (before, [])


def test_an_interruption_half_way_leaves_the_survey_whole(survey):
    before, seen = exported(survey, "--history"), []

    def interrupt_the_third(*_):
        seen.append(exported(survey, "--history"))
        if len(seen) == 3:
            raise KeyboardInterrupt

    setup = restore_site(SiteFiles(CORRECTED))
    with pytest.raises(KeyboardInterrupt):
        reprocess_survey(
            survey, setup, [], Failures(), partial=False, jobs=1, on_progress=interrupt_the_third
        )
    assert [*seen, exported(survey, "--history")] == [before] * 4


def test_a_killed_command_leaves_no_worker_and_no_change(survey):
    before = exported(survey, "--history")
    arguments = [*RHOPHI, "reprocess", survey, "--site", survey.parent / "site.toml", "--jobs", "1"]
    with psutil.Popen(arguments, stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: any(each.num_threads() > 1 for each in process.children()))
        workers = process.children()
        process.kill()
    wait_until(lambda: not any(map(is_alive, workers)))
    assert exported(survey, "--history") == before


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
