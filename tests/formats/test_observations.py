"""Finished readings from tables, workbooks, Geosoft XYZ, EDI and Zonge AVG."""

import math

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag
from rhophi.core.reading import Measurement, to_reading
from rhophi.core.tables.readings import READING_FIELDS
from rhophi.formats.edi import format_edi
from rhophi.formats.rows import write_csv
from rhophi.interpret.source import impedances
from tests.support.ground import load_observations
from tests.support.outside import shared_data


@pytest.fixture
def load(tmp_path):
    def load(text, *options, name="a.csv", **choices):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return load_observations([tmp_path / name], *options, **choices)

    return load


@pytest.mark.parametrize(
    "text",
    [
        "station,frequency_hz,rho_a,phase_deg\n007,17800,3000,38\n",
        "Stn;Freq (kHz);ρa (Ω·m);φ (°)\n007;17,8;3000;38,0\n",
        "Site,f,App. Res.,Phase\n,kHz,ohm m,mrad\n007,17.8,3000,663.225116\n",
        "Survey of May, frequency 17.8 kHz\n\npoint\tresistivity\tphi\n007\t3000\t38\n",
        f"name,period_s,rhoa,phase (rad)\n007,{1 / 17800},3000,{math.radians(38)}\n",
        "/ VLF-R\n/ Freq NAA 17.8\n/ Station Res Phase\n/ ======= === =====\nLine 10\n007 3000 38\n",
    ],
)
def test_usual_spellings_and_units(load, text):
    (each,) = load(text)
    assert each.station == "007"
    assert (each.frequency_hz, each.rho_a, each.phase_deg) == pytest.approx((17800, 3000, 38))


def test_errors_in_percent_and_both_modes_in_one_row(load):
    xy, yx = load(
        "freq,rho_xy,rho_xy err (%),phase_xy,phase_xy_err,rho_yx,phase_yx\n100,200,5,40,2,300,-130\n"
    )
    assert (xy.element, xy.rho_a_std, xy.phase_std) == ("zxy", pytest.approx(10), 2)
    assert (yx.element, yx.rho_a, yx.folded_phase_deg) == ("zyx", 300, 50)


def test_columns_and_frequency_supply_what_the_file_lacks(load):
    (each,) = load("10 20 7 3000 38 99\n", 24000, "x,y,station,rho_a,phase_deg,-")
    assert (each.easting_m, each.northing_m, each.station, each.frequency_hz) == (10, 20, "7", 24000)
    (each,) = load("station,R1,R2,phase\n1,10,20,38\n", 24000, "rho_a=R2")
    assert (each.rho_a, each.phase_deg) == (20, 38)


def test_a_row_of_means_is_not_a_station(load, caplog):
    assert [each.station for each in load("station,rho,phase\nMean 1,10,40\nB,30,42\nMean,20,41\n")] == [
        "Mean 1",
        "B",
    ]
    assert "line 4 is a summary" in caplog.text


def test_geosoft_lines_and_dummies(load):
    read = load("/ X Y rho phase\nLine 1\n0 0 100 40\n0 5 * 41\nTie 9\n5 0 -9999 42\n", 24000)
    assert [(each.line, each.rho_a) for each in read] == [("1", 100), ("1", None), ("9", None)]


def test_vlf_em_in_percent_or_as_an_ellipse(load):
    assert load("x,In-phase (%),Quadrature (%)\n0,20,-5\n")[0].tipper == pytest.approx(0.2 - 0.05j)
    field = np.real(np.outer([1, 0.6 + 0.3j], np.exp(2j * np.pi * np.arange(360) / 360)))
    axes, sizes, _ = np.linalg.svd(field, full_matrices=False)
    tilt_deg, ellipticity = math.degrees(math.atan(axes[1, 0] / axes[0, 0])), 100 * sizes[1] / sizes[0]
    assert load(f"x,tilt_deg,ellipticity\n0,{tilt_deg},{ellipticity}\n")[0].tipper == pytest.approx(
        0.6 + 0.3j
    )


@pytest.mark.parametrize(
    ("text", "columns", "cure"),
    [
        ("1 2 3\n", None, "--columns x,y"),
        ("1 2 3\n", "rho_a,phase", "names 2 columns"),
        ("1 2 3\n", "rho_a,phase,colour", "not a known column"),
        ("rho,res,phase\n1,2,3\n", None, "mean the same"),
        ("rho,phase\n1,2\n", None, "--frequency"),
        ("/ 24 kHz and 60 kHz, frequency varies\nrho,phase\n1,2\n", None, "--frequency"),
        ("freq,rho,angle\n1,2,3\n", None, "no phase"),
        ("freq,rho,phase\n0,2,3\n", None, "line 2, column freq"),
        (">HEAD\n>FREQ //3\n1 2\n", None, "as many values"),
        ("skp Station Freq Comp Resistivity Phase\n2 1 8 ExHy 5\n", None, "line 2"),
    ],
)
def test_what_is_missing_is_named(load, text, columns, cure):
    with pytest.raises(RhophiError, match=cure):
        impedances(load(text, None, columns))


def test_a_frequency_that_looks_like_kilohertz_is_questioned(load, caplog):
    load("freq,rho,phase\n23.4,100,40\n")
    assert "if that is kHz" in caplog.text


def test_our_own_csv_and_edi_come_back(load, tmp_path):
    readings = [
        to_reading(
            Measurement(100.0, "", "fourier", element, value, 0.01, 0.9, flags), "2026-01-01T00:00:00Z", "-A"
        )
        for element, value, flags in (
            ("zxy", 1 + 2j, {Flag.GAP}),
            ("zyx", -2 - 1j, ()),
            ("tx", 0.1 - 0.2j, ()),
        )
    ]
    with (tmp_path / "own.csv").open("w") as out:
        write_csv(READING_FIELDS, [each._asdict() for each in readings], out)
    for read in (load_observations([tmp_path / "own.csv"]), load(format_edi(readings), name="a.edi")):
        assert [(each.station, each.element) for each in read] == [("-A", "zxy"), ("-A", "zyx"), ("-A", "tx")]
        assert [each.impedance_ohm or each.tipper for each in read] == pytest.approx(
            [1 + 2j, -2 - 1j, 0.1 - 0.2j]
        )
        assert (read[0].rho_a_std, read[2].std) == pytest.approx((readings[0].rho_a_std, 0.01))


@pytest.mark.parametrize(
    ("name", "frequency_hz", "rho_a", "phase_deg"),
    [
        ("1", 23400, (10, 220, 2200), (30, 60, 86)),
        ("3", 23400, (20, 350, 4000), (22, 54, 76)),
        ("4", 16000, (400, 3000, 22000), (21, 28, 40)),
        ("5", 16400, (250, 700, 3000), (32, 62, 78)),
    ],
)
def test_finnish_files_as_saved(name, frequency_hz, rho_a, phase_deg):
    read = load_observations([shared_data(f"vlf/tables/v371412{name}.xyz")])
    assert {each.frequency_hz for each in read} == {frequency_hz}
    assert np.percentile([each.rho_a for each in read], [0, 50, 100]) == pytest.approx(rho_a)
    assert np.percentile([each.phase_deg for each in read], [0, 50, 100]) == pytest.approx(phase_deg)


@pytest.mark.parametrize(
    ("name", "count", "shortest_s", "longest_s"),
    [
        ("15125A_imp.edi", 60, 9.6e-5, 2.86),
        ("15125A_spe.edi", 60, 9.6e-5, 2.86),
        ("IEB0858A_metronix.edi", 73, 0.0052, 1449),
        ("test_LEMI.edi", 35, 5.0, 12570),
        ("tf_edi_empower.edi", 98, 1e-4, 2913),
        ("tf_edi_rho_only.edi", 28, 0.0079, 2731),
        ("tf_edi_no_error.edi", 47, 7.3e-4, 526),
        ("tf_avg.avg", 28, 9.8e-4, 42.7),
    ],
)
def test_soundings_have_their_periods(name, count, shortest_s, longest_s):
    read = load_observations([shared_data(f"mt/transfer_functions/{name}")], element="zyx")
    periods_s = [1 / each.frequency_hz for each in read if each.rho_a]
    assert len(periods_s) == count
    assert (min(periods_s), max(periods_s)) == pytest.approx((shortest_s, longest_s), rel=0.01)


def test_cross_spectra_give_the_impedances_that_their_maker_computed():
    made, spectra = (
        load_observations([shared_data(f"mt/transfer_functions/15125A_{kind}.edi")])
        for kind in ("imp", "spe")
    )
    spectra.sort(key=lambda each: (each.is_tipper, each.element))
    assert [each.impedance_ohm or each.tipper for each in spectra] == pytest.approx(
        [each.impedance_ohm or each.tipper for each in made], rel=1e-3
    )
    assert (spectra[0].latitude_deg, spectra[0].longitude_deg) == pytest.approx((-22.370806, 139.188639))


def test_empower_cross_spectra_come_without_their_counts(tmp_path):
    path = shared_data("mt/musanda/empower.edi")
    assert len(load_observations([path], element="zyx")) == 102
    (tmp_path / "cut.edi").write_bytes(path.read_bytes().replace(b" 4.87634E-09", b"", 1))
    with pytest.raises(RhophiError, match="48 values for 7 channels"):
        load_observations([tmp_path / "cut.edi"])


def test_cross_spectra_give_the_errors_that_mt_metadata_computes():
    path = shared_data("mt/transfer_functions/15125A_spe.edi")
    peer = pytest.importorskip("mt_metadata.transfer_functions").TF(path)
    peer.read()
    of_complex_value = peer.impedance_error.values[:, 0, 1] / abs(peer.impedance.values[:, 0, 1])
    shares = [each.rho_a_std / each.rho_a / 2 for each in load_observations([path], element="zxy")]
    assert shares == pytest.approx(of_complex_value / math.sqrt(2), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "counts", "median", "first_phase_mrad"),
    [("K1", (799, 47, 17), 4352, -581.6), ("K2", (756, 28, 27), 1342, -353.4)],
)
def test_zonge_lines(name, counts, median, first_phase_mrad):
    read = load_observations([shared_data(f"vlf/tables/{name}.AVG")])
    assert (
        len(read),
        len({each.station for each in read}),
        len({each.frequency_hz for each in read}),
    ) == counts
    assert np.median([each.rho_a for each in read]) == pytest.approx(median, abs=1)
    assert read[0].phase_deg == pytest.approx(math.degrees(first_phase_mrad / 1000))
    assert read[0].easting_m == (748846.846 if name == "K1" else None)


def test_workbooks(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    book.active.append(["Notes on the survey"])
    for name in ("north", "south"):
        sheet = book.create_sheet(name)
        for row in (
            ["VLF-R"],
            [],
            [None, "Station", "Rho (ohm m)", "Phase"],
            [None, 10, 1.255, 38],
            [None, 20, 980, 41],
        ):
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    read = load_observations([tmp_path / "a.xlsx"], line="south")
    assert [(each.station, each.rho_a) for each in read] == [("10", 1.255), ("20", 980)]
    real = load_observations([shared_data("vlf/tables/vlf_em_example_data.xlsx")])
    assert (len(real), real[-1].distance_m, real[0].station) == (42, 400, "L3-000")
