"""EDI, EMTF XML, Z-files, ModEM, AVG and GEM dumps: their units, axes and places."""

import cmath
import logging
import math
from pathlib import Path

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.units import OHM_PER_FIELD_UNIT
from tests.support.ground import load_observations
from tests.support.inputs import AVG, EDI, EMTF_XML, GEM, MODEM, Z_FILE
from tests.support.outside import shared_data

TENSOR = np.array([[3 + 1j, 50 + 40j], [-20 - 30j, -2 + 4j]])  # at 10 Hz in mV/km/nT, with x north
TIPPER = np.array([0.2 - 0.1j, -0.3 + 0.05j])
ELEMENTS = ("zxx", "zxy", "zyx", "zyy", "tx", "ty")
TRUTH = dict(zip(ELEMENTS, [*TENSOR.ravel(), *TIPPER], strict=True))


@pytest.fixture
def load(tmp_path, caplog):
    caplog.set_level(logging.INFO, "rhophi")

    def load(*texts, suffix=".edi"):
        for number, text in enumerate(texts):
            (tmp_path / f"{number}{suffix}").write_text(text, encoding="utf-8")
        return load_observations([tmp_path if len(texts) > 1 else tmp_path / f"0{suffix}"])

    return load


def values(observations):
    return {
        it.element: it.tipper if it.is_tipper else it.impedance_ohm / OHM_PER_FIELD_UNIT
        for it in observations
    }


def as_measured(ex_deg, ey_deg, hx_deg, hy_deg):
    """The transfer functions between two source fields, as sensors along these azimuths see them."""

    def seen(field, *azimuths_deg):
        return np.array(
            [math.cos(it) * field[0] + math.sin(it) * field[1] for it in np.radians(azimuths_deg)]
        )

    h = np.array([[1, 0.3j], [0.5, -1]])
    outputs = np.vstack([seen(TENSOR @ h, ex_deg, ey_deg), TIPPER @ h])
    return dict(zip(ELEMENTS, (outputs @ np.linalg.inv(seen(h, hx_deg, hy_deg))).ravel(), strict=True))


def edi(name, x_deg, stated, option="", elements=ELEMENTS):
    measured = as_measured(x_deg, x_deg + 90, x_deg, x_deg + 90)
    blocks = (
        f">{it}R {option} //1\n{measured[it].real}\n>{it}I //1\n{measured[it].imag}\n>{it}.VAR //1\n2\n"
        for it in elements
    )
    return f">HEAD\nDATAID={name}\n{stated}\n>FREQ //1\n10\n{''.join(blocks)}>END\n"


@pytest.mark.parametrize(
    ("stated", "option"),
    [
        (">=MTSECT\n>ZROT //1\n30", "ROT=ZROT"),
        (">=MTSECT\n>ANGLES //1\n30", "ROT=ANGLES"),
        (">=MTSECT", "ROT=30.0"),
        (">HMEAS ID=1 CHTYPE=HX X = 0. AZM = 30.\n>=MTSECT", "ROT=NONE"),
        (">HMEAS ID=1 CHTYPE=HX\n  AZM=30\n>=MTSECT", ""),
    ],
)
def test_stations_in_different_axes_turn_to_north(load, stated, option):
    turned = [each for each in load(edi("A", 0, ""), edi("B", 30, stated, option)) if each.station == "B"]
    assert values(turned) == pytest.approx(TRUTH)
    assert {each.azimuth_deg for each in turned} == {0}
    assert turned[-1].std == pytest.approx(1)  # equal, independent errors stay the same


def test_axes_that_all_share_are_kept_and_said(load, caplog):
    read = load(edi("A", 30, "", "ROT=30"), edi("B", 30, "", "ROT=30"))
    assert values(read) == pytest.approx(as_measured(30, 120, 30, 120))
    assert "x towards 30°" in caplog.text


def test_an_impossible_rotation_is_refused(load):
    with pytest.raises(RhophiError, match="rotation of 1e"):
        load(edi("A", 0, "", "ROT=1e20"))


def test_half_a_tensor_is_not_turned(load, caplog):
    read = load(edi("A", 0, ""), edi("B", 30, "", "ROT=30", ["zxy", "zyx"]))
    assert values(read)["zxy"] == pytest.approx(as_measured(30, 120, 30, 120)["zxy"])
    assert "B lack what turning needs" in caplog.text


def test_sensors_that_are_not_square(load):
    azimuths_deg = {"ex": 20, "ey": 100, "hx": 0, "hy": 270}
    measured = as_measured(*azimuths_deg.values())
    avg = "$Rx.Stn=1\nSkp,Freq,Z.mag,Z.phz,ARes.mag\n" + "".join(
        f"$Rx.Cmp={name.replace('t', 'tz')}\n"
        f"$Ch.Azimuth={azimuths_deg.get('e' + name[-2], 0)},{azimuths_deg['h' + name[-1]]}\n"
        f"2,10,{abs(value)},{1000 * cmath.phase(value)},{0.02 * abs(value) ** 2}\n"
        for name, value in measured.items()
    )
    xml = (
        "<EM_TF><Site><Orientation>sitelayout</Orientation></Site>"
        + "".join(f'<Magnetic name="{name}" orientation="{deg}"/>' for name, deg in azimuths_deg.items())
        + '<Data><Period value="0.1"><Z>'
        + "".join(f'<Value name="{name}">{it.real} {it.imag}</Value>' for name, it in measured.items())
        + "</Z></Period></Data></EM_TF>"
    )
    assert values(load(avg, suffix=".avg")) == pytest.approx(TRUTH)
    assert values(load(xml, suffix=".xml")) == pytest.approx(TRUTH)


@pytest.mark.parametrize("text", [Z_FILE, EMTF_XML, MODEM], ids=["z", "xml", "modem"])
def test_one_impedance_in_three_formats(load, text):
    (each,) = (each for each in load(text, suffix=".txt") if each.element == "zxy")
    assert values([each]) == pytest.approx({"zxy": 52 + 47j})
    assert each.phase_std == pytest.approx(math.degrees(math.sqrt(0.004) / abs(52 + 47j)), rel=1e-5)
    assert (each.station, each.latitude_deg, each.longitude_deg, each.azimuth_deg) == ("A1", 46.5, -7.25, 2.5)


@pytest.mark.parametrize(
    ("old", "new", "field", "expected"),
    [
        ('"A1"', "Old mill 2", "station", "Old mill 2"),
        ("-30:12:48.5", "30 12 36 S", "latitude_deg", -30.21),
        ("-30:12:48.5", "-30:12: 36.0", "latitude_deg", -30.21),
        ("-30:12:48.5", "6700000", "latitude_deg", None),
        ("LAT=-30:12:48.5\n  LONG=139:43:51.0",
         "LAT=0\nLONG=0\n>=DEFINEMEAS\nREFLAT=1:01:01\nREFLONG=1:01:01", "latitude_deg", None),
        ("175.5", "1000\nUNITS=FEET\n>=DEFINEMEAS\nUNITS=M", "elevation_m", 304.8),
        ("175.5", "None", "elevation_m", None),
        ("175.5", "175.5\nUNITS=ohm", "rho_a", 10.025 / OHM_PER_FIELD_UNIT**2),
        ("175.5", "175.5\nEMPTY=52.5", "rho_a", None),
        ("5.25E+01", "-9999", "rho_a", None),
        ("5.25E+01", "1.#QNAN", "rho_a", None),
        ("2.5E-01 1.5E-01", "2.5E-01", "rho_a_std", None),
        ("5.25E+01 ", "5.25E+01\n>!a remark!\n", "rho_a", 10.025),
        (" //2", "", "rho_a", 10.025),
        (" //2", " //3", "rho_a", 10.025),
        (".", ",", "rho_a", 10.025),
    ],
)  # fmt: skip
def test_edi_files_as_programs_and_people_write_them(load, old, new, field, expected):
    found = getattr(load(EDI.replace(old, new))[0], field)
    assert found == (pytest.approx(expected) if isinstance(expected, float) else expected)


def test_an_edi_file_with_several_stations(load):
    head, section = EDI.removesuffix(">END\n").split(">=MTSECT")
    dipoles = "".join(f">EMEAS ID={n} CHTYPE=EX X={50 * n} Y=0 X2={50 * n + 50} Y2=0\n" for n in (1, 2))
    sections = "".join(f">=EMAPSECT\nSECTID=S{n}\nEX={n}{section}" for n in (1, 2))
    assert {(it.station, it.northing_m) for it in load(f"{head}{dipoles}{sections}>END")} == {
        ("S1", 75),
        ("S2", 125),
    }
    assert {each.station for each in load(EDI + EDI.replace("A1", "A2"))} == {"A1", "A2"}


def test_two_bands_are_one_station_and_two_soundings_are_not(load):
    unplaced = EDI.replace("LAT", "A").replace("LONG", "B")
    assert {each.station for each in load(unplaced, unplaced.replace("1.0E+02 1.0E+01", "1 0.1"))} == {"A1"}
    assert {each.station for each in load(unplaced, unplaced)} == {"0", "1"}


def test_a_damaged_part_costs_only_itself(load, caplog):
    assert len(load(EDI, ">HEAD\n>END\n")) == 2
    assert len(load(AVG.replace("52.5,785.5,", ""), suffix=".avg")) == 1
    assert len(load(Z_FILE + Z_FILE[Z_FILE.index("period") : -20], suffix=".zss")) == 4
    assert [record.levelname for record in caplog.records if "left out" in record.message] == ["WARNING"] * 3


def test_zonge_lines_and_places(load, tmp_path, caplog):
    read = load(f"$Line.Name=A\n{AVG}$Line.Name=B\n$Rx.Center=1000:2000:100 ft\n{AVG}", suffix=".avg")
    assert [(each.line, each.northing_m) for each in read[::2]] == [("A", None), ("B", pytest.approx(609.6))]
    (tmp_path / "0.stn").write_text('"""dot""" """e""" """n""" """h"""\n50 7 8 9\n100 1 2 3\n')
    assert load(AVG, suffix=".avg")[0].easting_m is None
    assert "does not reach station 25" in caplog.text


def test_a_gem_dump_with_its_pickets_spaced(load):
    read = load(GEM, suffix=".txt")
    assert [(it.line, it.station, it.frequency_hz) for it in read] == [
        ("00100N", "00025.00E", 24000),
        ("00100N", "00050.00E", 24000),
    ]
    assert [each.tipper for each in read] == pytest.approx([0.126 - 0.031j, -0.151 + 0.038j])


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("mt/formats/adelaide_bp02/BP02.j", "J-file"),
        ("vlf/tables/XDF5X.001", "Stratagem"),
        ("vlf/tables/ZDF5X.010", "Stratagem"),
        ("vlf/tables/sip256c_data_nor.res", "Radic"),
        ("vlf/tables/schleizFDIP.dat", "pyGIMLi"),
        ("sip/sip_dataA.csv", "add --wires"),
        ("vlf/recordings/vlf_sample.wav", "rhophi process"),
    ],
)
def test_formats_that_are_not_read_are_named(name, kind):
    with pytest.raises(RhophiError, match=kind):
        load_observations([shared_data(name)])


@pytest.mark.parametrize(
    "name",
    [
        "NMX20.xml",
        "tf_xml_bad_comments.xml",
        "tf_xml_with_derived_quantities.xml",
        "tf_zmm.zmm",
        "tf_zss_tipper.zss",
        "tf_edi_spectra_in.edi",
    ],
)
def test_values_and_errors_are_those_of_mt_metadata(name):
    package = pytest.importorskip("mt_metadata")
    path = Path(package.__file__).parent / "data" / "transfer_functions" / name
    peer = pytest.importorskip("mt_metadata.transfer_functions").TF(path)
    peer.read(get_elevation=False)
    read = [each for each in load_observations([path]) if each.tipper or each.impedance_ohm]
    assert len(read) >= 2 * len(peer.period)
    assert (read[0].latitude_deg, read[0].longitude_deg) == pytest.approx(
        (peer.latitude, (peer.longitude + 180) % 360 - 180)
    )
    theirs = {"z": (peer.impedance, peer.impedance_error), "t": (peer.tipper, peer.tipper_error)}
    theirs = {kind: [np.asarray(each) for each in pair] for kind, pair in theirs.items()}
    for each in read:
        at = (
            np.abs(peer.period * each.frequency_hz - 1).argmin(),
            each.element[-2] == "y",
            each.element[-1] == "y",
        )
        value, error = (part[tuple(map(int, at))] for part in theirs[each.element[0]])
        assert values([each])[each.element] == pytest.approx(value, rel=1e-5)
        if std := each.std if each.is_tipper else abs(value) * (each.rho_a_std or 0) / each.rho_a / 2:
            assert std == pytest.approx(error / math.sqrt(2), rel=1e-4)
        else:
            assert not error > 0
