"""What a table says about its numbers: units, missing values, empty cells, and which rows are one station."""

import logging
import math
import zipfile

import pytest
from openpyxl import Workbook

from rhophi.core.errors import RhophiError
from rhophi.formats.catalogue import parse_catalogue
from rhophi.formats.wire_spectra import read_wire_table
from tests.support.ground import load_observations, rows


@pytest.fixture
def save(tmp_path, caplog):
    caplog.set_level(logging.INFO, "rhophi")

    def save(text, name="a.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.fixture
def column(save):
    return lambda text, field, *options: [
        getattr(it, field) for it in load_observations([save(text)], *options)
    ]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("station,freq (MHz),rho (kΩ·m),phase [rad]\nA,0.02,1.5,0.7\n", None),
        ("station,freq (mHz),rho/ohm-cm,phase in mrad\nA,2e7,150000,700\n", None),
        ("station,T (µs),rho_kohm_m,phase_mrad\nA,50,1.5,700\n", None),
        ("station freq rho phase\nkHz kohm m mrad\nA 20 1.5 700\n", None),
        ("# station freq rho phase\n# - kHz kohm-m mrad\nA 20 1.5 700\n", None),
        ("/ Station Freq Res Phase\n/ kHz kohm-m mrad\nLine 1\nA 20 1.5 700\n", None),
        (
            "# Frequency in kHz, resistivity in kohm m, phases in mrad\nstation,f,rho,phi\nA,20,1.5,700\n",
            None,
        ),
        ("station,freq,rho,phase,q\nA,20 kHz,1.5 kohm m,700 mrad,1\n", None),
        ("a,b (kHz),R_NAA (kohm m),P_NAA_mrad\nA,20,1.5,700\n", "station,frequency_hz,rho_a,phase_deg"),
        ("station,freq,R1,phase\n,kHz,kohm-m,mrad\nA,20,1.5,700\n", "rho_a=R1"),
        ("station,freq,rho,phase\n,kHz,kiloohmish,mrad\nA,20,1.5,700\n", "rho_a_kohm_m=rho"),
    ],
)
def test_a_unit_counts_wherever_it_is_stated(save, text, columns):
    (each,) = load_observations([save(text)], None, columns)
    assert (each.frequency_hz, each.rho_a, math.radians(each.phase_deg)) == pytest.approx((20000, 1500, 0.7))


@pytest.mark.parametrize(
    ("text", "columns", "cause"),
    [
        ("freq,rho,phase\nHz,mS/m,deg\n1,2,3\n", None, "'mS/m', which is not a known unit"),
        ("freq,rho (log ohm m),phase\n1,2,3\n", None, "not a known unit"),
        ("freq,rho,phase\nHz,ohm m,ms\n1,2,3\n", None, "'ms', which is not a known unit"),
        ("freq,R1,phase\nHz,mS/m,deg\n1,2,3\n", "rho_a=R1", "not a known unit"),
        ("freq (Hz),rho,phase\nkHz,,deg\n1,2,3\n", None, "'kHz' stands below"),
        ("station freq rho phase\nmrad kHz\nA 1 2 3\n", None, "unclear which column"),
        ("x,in_phase\n0,12%\n1,0.15\n", None, "not a number"),
    ],
)
def test_a_unit_that_cannot_be_used_is_refused(save, text, columns, cause):
    with pytest.raises(RhophiError, match=cause):
        load_observations([save(text)], None, columns)


def test_a_place_in_an_unknown_unit_costs_only_itself(column, caplog):
    assert column("distance,rho,phase\nchains,ohm m,deg\n2,100,45\n", "distance_m") == [None]
    assert "'chains'" in caplog.text


@pytest.mark.parametrize(
    ("text", "field", "expected"),
    [
        ("rho (kohm m),rho_err,phase\n2,0.1,45\n", "rho_a_std", [100]),
        ("rho,phase_mrad,phase_err\n2,700,17.4533\n", "phase_std", [1]),
        ("rho,rho_err,phase\n200,5%,45\n", "rho_a_std", [10]),
        ("rho rho_err phase\nohm-m % deg\n200 5 45\n", "rho_a_std", [10]),
        ("rho rho_err % phase\n200 5 45\n", "rho_a_std", [10]),
        ("x_km,y,rho,phase\n1,2,100,45\n", "northing_m", [2000]),
        ("x,in_phase_ratio,quadrature\n0,0.2,0.1\n", "im", [0.1]),
        ("lat,lon (W),rho,phase\n23°30'00\"S,70,1,45\n23 15 S,70,1,45\n", "latitude_deg", [-23.5, -23.25]),
        ("lat,lon (W),rho,phase\n23.5,70.25,1,45\n23.2,-70.5,1,45\n", "longitude_deg", [-70.25, -70.5]),
        ("x,y,rho,phase\n-33.51234,151.21234,1,45\n", "latitude_deg", [-33.51234]),
        ("x,y,rho,phase\n0.0125,0,1,45\n0.025,0,1,45\n", "easting_m", [0.0125, 0.025]),
        ("freq,element,re,im\nHz,,mV/km/nT,\n10,zxy,50,50\n10,tx,0.2,0.1\n", "re", [0.0628319, 0.2]),
        ("freq,zxy_re,zxy_im\n10,0.0628319,0.0628319\n", "rho_a", [100]),
        ("# exp(-iwt)\nfreq,rho,phase\n10,100,-40\n", "phase_deg", [40]),
        ("freq,rotation,rho_xy,phase_xy\n10,30,100,40\n", "azimuth_deg", [30]),
        # Codes for no value, and real values that look like them.
        ("x,tilt_deg\n0,45\n1,999\n2,-999.25\n", "re", [1, None, None]),
        ("x,in_phase\n0,-9999\n", "re", [None]),
        ("x,rho,phase\n0,100,45\n1,99999,45\n", "rho_a", [100, None]),
        ("x,rho,phase\n0,4000,45\n1,9999,45\n2,999,45\n", "rho_a", [4000, 9999, 999]),
        ("x,rho,phase\n-999,1,45\n-974,1,45\n", "easting_m", [-999, -974]),
        ("x,elev,rho,phase\n0,-9999,1,45\n5,1e32,1,45\n9,120,1,45\n", "elevation_m", [None, None, 120]),
        ("lat,lon,rho,phase\n0,0,1,45\n46.5,7,1,45\n", "latitude_deg", [None, 46.5]),
        ("x,y,rho,phase\n0,0,1,45\n500000,4000000,1,45\n", "easting_m", [None, 500000]),
        ("x,y,rho,phase\n0,0,1,45\n", "easting_m", [0]),
        ("# missing value: -1\nx,in_phase\n0,-1\n1,-2\n", "re", [None, -0.02]),
        # Empty cells.
        ("station,freq,rho,phase\nA,100,1,45\nB,,2,45\nC,10,1,45\n", "station", ["A", "C"]),
        ("station,freq,rho,phase\nA,100,1,45\nB,,2,45\n", "frequency_hz", [100, 100]),
        ("station,in_phase,quad\nA,12%,3%\nB,-5%,1%\n", "re", [0.12, -0.05]),
        ("line,x,rho,phase\nL1,0,1,45\n,5,1,45\nL2,0,1,45\n,5,1,45\n", "line", ["L1", "L1", "L2", "L2"]),
        ("line,x,rho,phase\nL1,0,1,45\nL1,2,1,45\n,5,1,45\nL1,9,1,45\n", "line", ["L1"] * 4),
        ("station,x,f,rho,phase\nA,7,100,1,45\n,,10,1,45\nB,9,100,1,45\n,,10,1,45\n",
         "easting_m", [7, 7, 9, 9]),
        ("station,rho,phase\nA,1,45\n,2,45\n", "station", ["A", "row 2"]),
        # One name at two places, and one place by two fixes.
        ("station,x,y,rho,phase\nA,0,0,1,45\nA,0,50,1,45\nA,3,2,1,45\n", "station", ["A", "A (2)", "A"]),
        ("freq,element,rho,phase\n1,xy,1,45\n1,yx,1,45\n2,xy,1,45\n", "station", ["a"] * 3),
        # Several tables.
        ("x,rho,phase\n0,1,45\nx,phase,rho\n5,45,2\n", "rho_a", [1, 2]),
        ("Site 1\nf,rho,phase\n1,1,45\n2,1,45\n\nSite 2\nf,rho,phase\n1,2,45\n2,2,45\n", "line",
         ["table 1", "table 1", "table 2", "table 2"]),
        ("frequency 16 kHz\nx rho phase\n0 1 45\n\nfrequency 24 kHz\nx rho phase\n0 1 45\n", "frequency_hz",
         [16000, 24000]),
    ],
)  # fmt: skip
def test_what_a_column_holds(column, text, field, expected):
    near = [pytest.approx(each, rel=1e-5) if isinstance(each, int | float) else each for each in expected]
    assert column(text, field) == near


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("station,freq,rho,phase\nA,100,1,45\nB,,2,45\nC,10,1,45\n", "1 readings have no frequency"),
        ("x,rho,phase,colour\n0,1,45,red\n", "not used: colour"),
        ("x,rho,phase\n0,1,-45\n", "time convention"),
        ("# exp(-iwt)\nx,rho,phase\n0,1,45\n", "stay as they are"),
        ("x,in_phase\n0,0.12\n1,-0.2\n", "in_phase_ratio"),
        ("x,rho,phase\n0,1,45\n\nx,height\n0,5\n", "the table below line 2 is left out"),
    ],
)
def test_what_is_left_out_or_doubtful_is_said(save, caplog, text, said):
    load_observations([save(text)])
    assert said in caplog.text


def test_a_bad_file_costs_only_itself(save, caplog, tmp_path):
    good, bad = save("rho,phase\n100,45\n"), save("rho,phase\nx,45\n1,2\n", "b.csv")
    assert [each.rho_a for each in load_observations([bad, good])] == [100]
    assert "a file is left out" in caplog.text
    with pytest.raises(RhophiError, match="check the path"):
        load_observations([good, tmp_path / "mistyped.csv"])


def test_a_near_frequency_is_never_another_transmitter(column, caplog):
    text = "station,f,rho,phase\nA,24000,1,45\nA,24100,2,45\nB,24100,3,45\nB,16000,4,45\n"
    assert column(text, "rho_a", 24000) == [1]
    assert "station B has no reading" in caplog.text


def test_soundings_with_slightly_different_bands_make_one_line(save):
    table = "".join(f"{25 * n},{hz * (1 + n / 1000)},{n * n}\n" for n in range(5) for hz in (10, 100))
    found = rows("vlf-em", save("distance,freq,in_phase\n" + table), "--frequency", 100)
    assert [row["fraser_in_phase_percent"] for row in found] == pytest.approx([-12, -20])


def test_workbook_formats_and_merged_cells(tmp_path):
    book = Workbook()
    for row in (
        ["Line", "x", "In-phase", "Quad"],
        ["L1", 0, 0.125, 4],
        [None, 5, 0.25, 5],
        ["L2", 0, 0.5, 6],
    ):
        book.active.append([None, *row])
    book.active.merge_cells("B2:B3")
    for row in (2, 3, 4):
        book.active[f"D{row}"].number_format = "0%"
        book.active[f"E{row}"].number_format = '0"%"'
    book.save(tmp_path / "a.xlsx")
    read = load_observations([tmp_path / "a.xlsx"])
    assert [each.line for each in read] == ["L1", "L1", "L2"]
    assert [each.tipper for each in read] == pytest.approx([0.125 + 0.04j, 0.25 + 0.05j, 0.5 + 0.06j])


def test_percent_cells_of_an_open_document(tmp_path):
    names = " ".join(
        f'xmlns:{it}="urn:oasis:names:tc:opendocument:xmlns:{it}:1.0"' for it in ("office", "table")
    )
    cell = (
        '<table:table-cell office:value-type="{}" office:{}="{}" table:number-columns-repeated="{}"/>'.format
    )
    heading = "".join(cell("string", "string-value", name, 1) for name in ("x", "in_phase", "quadrature"))
    values = cell("float", "value", 5, 1) + cell("percentage", "value", 0.25, 2)
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {names}><table:table table:name="S"><table:table-row>{heading}'
            f"</table:table-row><table:table-row>{values}</table:table-row></table:table>"
            "</office:document-content>",
        )
    (each,) = load_observations([tmp_path / "a.ods"])
    assert (each.easting_m, each.tipper) == (5, 0.25 + 0.25j)


def test_a_wire_spectrum_takes_units_and_codes_alike(save, caplog):
    points = read_wire_table(save("period,re,im\nms,mohm,\n100,1500,-20\n10,-9999,-9999\n,1,1\n"), None)
    assert [(each.frequency_hz, each.value) for each in points] == [(10, 1.5 - 0.02j)]
    assert "line 4, 5 lacks a value" in caplog.text


def test_a_catalogue_takes_units_alike():
    text = "call_sign,frequency,lat,lon,power\n,kHz,,,MW\nOWN,21.5,44 39 N,67 17 W,1.2\n"
    (own,) = (each for each in parse_catalogue(text, "a.csv") if each.call_sign == "OWN")
    assert (own.frequency_hz, own.longitude_deg, own.power_kw) == pytest.approx((21500, -67.28333, 1200))
