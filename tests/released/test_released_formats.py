"""What each release stored must open whole. A new format version adds an archive; none is ever changed."""

import json
import zipfile
from pathlib import Path

import pytest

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
