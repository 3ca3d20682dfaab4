"""The small files of ../shared/cases/files, each written from a formula, through their commands."""

import logging

import pytest

from rhophi.core.errors import RhophiError
from tests.support.ground import rows
from tests.support.outside import SHARED_DATA

CASES = SHARED_DATA.parent / "cases" / "files"
BOSTICK = "--bostick --details"
AT_100_HZ = f"--frequency 100 --element zxy {BOSTICK}"
FRASER = "fraser_in_phase_percent"
CLEAN_LINE = {
    FRASER: [-10.5, 1.9, 38.2, 62.8, 38.2, 1.9, -10.5],
    "distance_m": [37.5 + 25 * n for n in range(7)],
}
HALF_SPACE = {"rho_a": 100, "rho": 100}

pytestmark = pytest.mark.skipif(not CASES.exists(), reason="needs ../shared/cases/files")


@pytest.fixture(autouse=True)
def in_the_folder(monkeypatch, caplog):
    monkeypatch.chdir(CASES)
    caplog.set_level(logging.INFO, "rhophi")


def results(command):
    words = [
        each for word in command.split() for each in (sorted(CASES.glob(word)) if "*" in word else [word])
    ]
    return rows(*words)


@pytest.mark.parametrize(
    ("command", "expected", "said"),
    [
        ("vlf-em line_ok.csv --frequency 24000", CLEAN_LINE, ""),
        (f"invert units_row_kohm.csv {BOSTICK}", {"rho_a": [1250, 1420], "frequency_hz": 23400}, ""),
        (f"invert units_row_ms.csv {BOSTICK}", {"frequency_hz": [1000, 100, 10]}, ""),
        (f"invert z_field_units.csv {BOSTICK}", HALF_SPACE, ""),
        (f"invert error_percent_row.csv {BOSTICK}", {"rho_a_std": 100}, ""),
        ("vlf-em percent_cells.xlsx --frequency 24000", CLEAN_LINE, ""),
        ("vlf-em xy_in_degrees.csv --frequency 24000", CLEAN_LINE, "look like degrees"),
        (f"invert edi_ohm.edi {BOSTICK} --element zxy", HALF_SPACE, "read in ohm"),
        ("vlf-em stations_chained.csv --station-unit 1 --frequency 24000", CLEAN_LINE, ""),
        (f"invert edi_rotated {AT_100_HZ}", {"station": ["A1", "A2"], "rho_a": 100}, "turned to north"),
        (f"invert edi_rotated/b.edi {AT_100_HZ}", {"rho_a": 1000}, "x towards 90°"),
        (f"invert edi_hemisphere.edi {AT_100_HZ}", {"latitude_deg": -23.5, "longitude_deg": -70.25}, ""),
        (
            f"invert avg_stn_order.avg --frequency 64 {BOSTICK}",
            {"easting_m": [500000, 500050], "northing_m": 4000000},
            "",
        ),
        (
            f"invert avg_midpoints.avg --frequency 64 {BOSTICK}",
            {"easting_m": [500025, 500075], "elevation_m": [105, 115]},
            "",
        ),
        (f"invert edi_refelev.edi {AT_100_HZ}", {"latitude_deg": 46.5, "elevation_m": 500}, ""),
        (f"invert edi_zero_head.edi {AT_100_HZ}", {"latitude_deg": 46.5, "elevation_m": 500}, ""),
        (f"invert edi_periods {AT_100_HZ}", {"frequency_hz": [100, 100.4]}, "P2 has no reading at 100 Hz"),
        ("invert edi_minus_iwt.edi --smooth", {"rho": 100}, "exp(-iwt)"),
        (f"invert edi_bare_comment.edi {BOSTICK}", HALF_SPACE, ""),
        (f"invert edi_inf_variance.edi {BOSTICK}", {"rho_a": [100] * 8}, "without an error"),
        (f"invert edi_empty_frequency.edi {BOSTICK}", {"frequency_hz": [100, 10, 1] * 2}, "no frequency"),
        (f"invert edi_one_bad {BOSTICK}", {"station": ["A1"] * 8 + ["A2"] * 8, "rho_a": 100}, "b.edi"),
        (f"invert avg_remote.avg {BOSTICK}", {"element": ["zxy"] * 2, "rho_a": 100}, "rxxr"),
        (f"invert avg_extra_column.avg {BOSTICK}", HALF_SPACE, "without a heading"),
        (f"invert avg_joined_heading.avg {BOSTICK}", HALF_SPACE | {"station": "100"}, ""),
        ("vlf-em gem_dump.txt --frequency 24000", {FRASER: CLEAN_LINE[FRASER], "line": "100N"}, ""),
        (
            "vlf-em gem_walking.txt --columns x=1,y=2,frequency_khz=12,in_phase=13,quadrature=14",
            {FRASER: CLEAN_LINE[FRASER]},
            "only the magnetometer",
        ),
        (
            "invert sip04.csv --wires --dipole-dipole 10:2 --columns re=6,im=7",
            {"m": 0.3, "tau_s": 0.1, "c": 0.5},
            "the table below line 9 is left out",
        ),
        ("invert sip_fuchs.dat --wires --dipole-dipole 10:2", {"rho0": 1500, "m": 0.3}, "phase in mrad"),
        (f"invert z_columns.dat {BOSTICK}", HALF_SPACE | {"element": ["zxy", "zyx"] * 4}, "mV/km/nT"),
        (f"invert egbert.zss {BOSTICK}", HALF_SPACE | {"latitude_deg": [46.5] * 4}, ""),
        (f"invert modem.dat {BOSTICK}", HALF_SPACE | {"latitude_deg": [46.5] * 4}, ""),
    ],
)
def test_values(command, expected, said, caplog):
    found = results(command)
    for name, values in expected.items():
        wanted = values if isinstance(values, list) else [values] * max(len(found), 1)
        share, least = (
            0.02 if "sip" in command else 1e-3,
            {"m": 0.4, "percent": 0.1}.get(name.partition("_")[2].split("_")[-1]),
        )
        near = {"abs": least} if least else {"rel": share}
        wanted = wanted if isinstance(wanted[0], str) else pytest.approx(wanted, **near)
        assert [row[name] for row in found] == wanted, name
    assert said in caplog.text


@pytest.mark.parametrize(
    ("command", "peaks", "said"),
    [
        ("vlf-em dummy_9999.csv --frequency 24000", [62.8], "-9999 means no value"),
        ("vlf-em avg_heading0/*.avg", [69.2], ""),
        ("vlf-em avg_heading90/*.avg", [69.2], "x towards 90°"),
        ("vlf-em blank_position.csv --frequency 24000", [62.8], "station 10 has no place"),
        ("vlf-em merged_line_cells.xlsx --frequency 24000", [62.8, -62.8], ""),
        ("vlf-em gem_dump.txt", [62.8, 31.4], ""),
        ("vlf-em gem_walking.txt", [62.8, 31.4], ""),
    ],
)
def test_fraser_peaks(command, peaks, said, caplog):
    lines = {}
    for row in results(command):
        lines.setdefault((row["line"], row["frequency_hz"]), []).append(row[FRASER] or 0)
    assert [max(each, key=abs) for each in lines.values()] == pytest.approx(peaks, abs=0.1)
    assert said in caplog.text


def test_a_map_goes_on_without_the_station_that_has_no_x(caplog):
    cells = results("tipper-map tipmap.csv --rho 1000")
    assert (len(cells), sum(row["flags"] == "not_measured" for row in cells) <= 1) == (36, True)
    assert "station 1 has no place" in caplog.text


def test_two_soundings_with_one_dataid():
    tops = {row["station"]: row["rho"] for row in results("invert edi_same_dataid --smooth --element zxy")}
    assert tops == pytest.approx({"S1": 10, "S2": 1000}, rel=0.01)


def test_a_tem_file_is_named():
    with pytest.raises(RhophiError, match="is a Zonge TEM file"):
        results(f"invert avg_tem.avg {BOSTICK}")
