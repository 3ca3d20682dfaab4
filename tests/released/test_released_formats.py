"""What each release stored must open whole. A new format version adds an archive; none is ever changed."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

from rhophi.core.marks import Marks
from rhophi.core.position import Position
from rhophi.core.site import SiteFiles
from rhophi.core.stream import StreamInfo, Visit
from rhophi.dsp.calibration.chain import Calibration
from rhophi.formats.journal import Journal
from rhophi.formats.site_file import restore_site
from tests.support.command import ANY_PORT, results

ARCHIVES = sorted(Path(__file__).parent.glob("*[0-9].zip"))


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.stem)
def test_the_survey_its_raw_segment_and_its_calibration_open(archive, tmp_path):
    """Two seconds over 100 ohm m, through a coil's response table and a card with skew and a wrong gain."""
    with zipfile.ZipFile(archive) as files:
        files.extractall(tmp_path)
    (stored,) = json.loads((tmp_path / "readings.json").read_text("utf-8"))
    (exported,) = results("export", "survey", cwd=tmp_path)
    assert exported.items() >= stored.items()
    (visit,) = results("export", "survey", "--table", "visits", cwd=tmp_path)
    assert (visit["station"], visit["latitude_deg"]) == ("L1-Øst 1", -0.5)

    (replayed,) = results("replay", "survey", "--speed", "max", "--publish", ANY_PORT, cwd=tmp_path)
    (processed,) = results("process", "field.toml", "survey", cwd=tmp_path)
    for row in (replayed, processed):
        assert (row["station"], row["time"], row["flags"]) == (stored["station"], stored["time"], "")
        assert (row["rho_a"], row["phase_deg"]) == (pytest.approx(100, rel=0.01), pytest.approx(45, abs=0.3))


def test_a_calibration_file_with_crosstalk_and_a_benchmark_s_chain_opens():
    """Of a card with -50 dB between its inputs, the second of them 3 % strong and a sample late."""
    site = "channels = { ex = { input = 1, scale = 93914.855 }, hy = { input = 2, scale = 1 } }"
    file = (Path(__file__).parent / "calibration-of-all-parts.toml").read_text("utf-8")
    setup = restore_site(SiteFiles(f'{site}\ncalibration.file = "c.toml"', {"c.toml": file}))
    calibration, frequency_hz = Calibration(setup, StreamInfo("test", 48000, 2, 0, 1.0)), np.array([19600.0])
    raw = np.array([1 + 30 * 10**-2.5, (30 + 10**-2.5) * 1.03 * np.exp(-2j * np.pi * 19600 / 48000)])
    ex, hy = calibration.factors(frequency_hz)[:, 0] * (calibration.unmixing(frequency_hz)[0] @ raw)
    assert (ex / hy, calibration.problems) == (pytest.approx(93914.855 / 30, rel=0.001), [])


def test_a_journal_with_every_kind_of_mark_opens():
    """A visit that was resumed twice, the second time with the sensors moved."""
    journal = Journal.read(Path(__file__).parent)
    first, second = journal.visits.values()
    assert first.marks == Marks(False, "fence", Position(-0.5, -67.25, 12), "typed")
    assert (second.marks, journal.running) == (Marks(True, layout={"ex": {"dipole_m": 8}}), None)
    assert second.visit.station == "L2-Øst 2"
    parts = [journal.visit_at("5f0c2b7e", Visit(1, "L1-Øst 1"), index) for index in (0, 1000, 5000)]
    assert [(each.station[-1], each.clock_offset_s) for each in parts] == [
        ("1", 259200.5),
        ("1", 259800),
        ("2", 259800),
    ]
    assert journal.revisions[1].site_files == SiteFiles("natural = {}\n", {"coil.csv": "1,2,3\n"})
