"""Recordings and calibrations as recorders and other programs write them. Each is a 100 ohm m half-space."""

import numpy as np
import pytest

import rhophi
from rhophi.core.errors import RhophiError
from tests.support.outside import shared_data


def process(*names):
    folder = shared_data("../cases/files")
    return rhophi.process_file(*(folder / name for name in names))


@pytest.mark.parametrize(
    "names",
    [
        ("audio.toml", "take_Tr1.WAV", "take_Tr2.WAV"),
        ("audio.toml", "take_Tr2.WAV", "take_Tr1.WAV"),
        ("audio.toml", "rf64.WAV"),
        ("audio.toml", "bwf24.WAV"),
        ("cal_keyed.toml", "rec.flac"),
        ("cal_period.toml", "rec.flac"),
        ("cal_metronix.toml", "rec.flac"),
    ],
)
def test_a_carrier(names):
    (row,) = process(*names)
    assert (row["rho_a"], row["phase_deg"]) == (pytest.approx(100, rel=0.01), pytest.approx(45, abs=0.3))
    assert row["flags"] == "settling"  # each lasts 1.5 s
    if names[0] == "audio.toml":
        assert row["time"] == "2024-05-01T10:00:01.500Z"


def test_a_time_column_that_contradicts_the_site_file(caplog):
    rows = [
        row for row in process("text.toml", "rate_column.csv") if row["element"] == "zxy" and row["rho_a"]
    ]
    assert np.median([row["rho_a"] for row in rows]) == pytest.approx(100, rel=0.02)
    assert "steps by 4 s, but the site file says 1 Hz" in caplog.text


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (("cal_binary.toml", "rec.flac"), "Phoenix MTU-5A calibration.*convert it"),
        (("audio.toml", "take_Tr1.WAV"), "if each track has a file of its own"),
    ],
)
def test_a_refusal_names_the_cure(names, message):
    with pytest.raises(RhophiError, match=message):
        process(*names)
