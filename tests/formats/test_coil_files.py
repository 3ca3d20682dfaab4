"""Makers' files against the numbers printed in them, and against each other."""

import json

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.site.channels import Channel
from rhophi.formats.response import parse_response, read_response_text
from rhophi.formats.site_file import load_site, restore_site
from tests.support.outside import shared_data


def load(relative_path, name="hx", edit=lambda text: text, **keys):
    path = shared_data(f"mt/{relative_path}")
    return parse_response(edit(read_response_text(path)), name, Channel(response=path.name, **keys))


ATSS_JSON = "formats/metronix/084_ADU-07_C002_R001_THx_2s.json"


@pytest.mark.parametrize(
    ("file", "keys", "frequency_hz", "amplitude", "phase_deg"),
    [
        ("calibration/MFS07e502.TXT", {"chopper": True}, 0.4, 0.019971 * 400, 89.223),
        ("calibration/MFS07e502.TXT", {"chopper": "off"}, 0.4, 0.010864 * 400, 147.34),
        ("calibration/Hx_MFS06365.TXT", {"chopper": True}, 1, 195.10, 76.254),
        ("calibration/Hx_MFS06365.TXT", {"chopper": False}, 1, 186.11, 114.10),
        ("calibration/MTX893CHOPON.txt", {}, 1e5, 61.401, -241.93),
        (ATSS_JSON, {}, 10, 762.72, 22.346),
        ("calibration/53495_64F0A5EE.scal.json", {}, 24, 27.493975, 0.27918997),
        ("calibration/example_rxcal.json", {"response_table": "e2 10000Hz"}, 1.024e-5, 1, 0),
        ("calibration/2254.csv", {}, 6e-4, 0.27855, 89.9658),
        ("calibration/test_amtant.cal", {"response_table": 2284}, 0.375, 20.8, np.degrees(1.590)),
        ("calibration/test_amtant.cal", {"response_table": 2364}, 4, 2.775, np.degrees(1.5985)),
        ("calibration/LEMI-424_N131_Bx.rsp", {}, 0.5, 0.810391, -6.017826),
        ("doliani/BF4-9506.RSP", {}, 500, 256.9, -100.9),
        ("doliani/EF-9505X.RSP", {"response_table": "High Frequency 40 dB"}, 9375, 90.85, -107.4),
    ],
)
def test_listed_values(file, keys, frequency_hz, amplitude, phase_deg):
    value = load(file, **keys).at(np.array(frequency_hz))
    assert value == pytest.approx(amplitude * np.exp(1j * np.radians(phase_deg)), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "file", "table", "factor"),
    [
        ("hx", "BF4-9506.RSP", None, 100 / 1000),
        ("hy", "BF4-9502.RSP", None, 100 / 1000),
        ("ex", "EF-9505X.RSP", "Low Frequency 10Hz In 30dB", 31.62 * 0.001 * -0.062),
    ],
)
def test_emi_files_give_the_published_doliani_response(name, file, table, factor):
    published = load("doliani/response.csv", name)
    ours = load(f"doliani/{file}", name, response_table=table)
    listed_in_both_hz = np.logspace(-4, 0, 5)
    np.testing.assert_allclose(
        ours.at(listed_in_both_hz) * factor, published.at(listed_in_both_hz), rtol=1e-3
    )


def test_metronix_json_in_true_mv_per_nt_is_not_multiplied_again():
    def convert(text):
        document = json.loads(text)
        table = document["sensor_calibration"]
        table["a"] = [1000 * f * a for f, a in zip(table["f"], table["a"], strict=True)]
        return json.dumps(document)

    np.testing.assert_allclose(load(ATSS_JSON, edit=convert).values, load(ATSS_JSON).values)


@pytest.mark.parametrize(
    ("file", "keys", "message"),
    [
        ("calibration/MFS07e502.TXT", {}, r"add chopper = true or chopper = false to \[channels.hx\]"),
        ("calibration/MTX893CHOPON.txt", {"chopper": False}, "no table for chopper off"),
        (ATSS_JSON, {"chopper": False}, "no table for chopper off"),
        ("calibration/test_amtant.cal", {}, 'several tables.*"2173", "2274"'),
        ("calibration/test_amtant.cal", {"response_table": "99"}, "no table '99'"),
        ("calibration/example_rxcal.json", {}, '"E1 10000 Hz", "E1 1000 Hz", "E1 100 Hz", "E1 10 Hz"'),
        ("doliani/EF-9505X.RSP", {}, '"Low Frequency 10Hz Out 10dB"'),
        ("formats/adelaide_bp02/instrument_response.txt", {}, "does not say what its columns hold"),
        ("formats/phoenix_mtu5c/recmeta.json", {}, "not a whole Phoenix or Metronix"),
        ("doliani/BF4-9506.RSP", {"edit": lambda text: text[:-38]}, "lacks rows"),
        ("doliani/BF4-9506.RSP", {"edit": lambda text: text.replace("\n   ", "\n")}, "6 characters each"),
    ],
)
def test_nothing_is_guessed(file, keys, message):
    with pytest.raises(RhophiError, match=message):
        load(file, **keys)


def test_a_converted_table_that_still_looks_like_metronix_is_refused():
    with pytest.raises(RhophiError, match="do not fit"):
        parse_response("Chopper On\n0.1 20 88.5\n0.2 40 87.1\n", "hx", Channel(response="coil.txt"))


def test_lemi_file_with_its_short_header():
    response = parse_response("B\nfreq amp phas\n1 0.5 90\n2 1 0\n", "hx", Channel(response="l120.RSP"))
    np.testing.assert_allclose(response.values, [0.5j, 1])


SCAL = "calibration/53495_64F0A5EE.scal"
RXCAL = "musanda/card/CAL/CONSOLA/11041_2026-01-30-183447/11041_697CF9C7.rxcal"


def test_phoenix_coil_file_equals_empowers_export_of_it():
    binary, exported = load(SCAL), load(SCAL + ".json")
    assert (binary.unit, binary.coil_serial) == ("mV/nT", 53495)
    np.testing.assert_allclose(binary.frequency_hz, exported.frequency_hz, rtol=1e-6)
    np.testing.assert_allclose(binary.values, exported.values, rtol=1e-6)


@pytest.mark.parametrize("tag", ["E1", "E2", "H1", "H2", "H3"])
@pytest.mark.parametrize("low_pass_hz", [10000, 1000, 100])
def test_phoenix_receiver_file_is_like_empowers_export_for_another_receiver(tag, low_pass_hz):
    table, frequency_hz = f"{tag} {low_pass_hz} Hz", np.geomspace(1e-4, low_pass_hz, 60)
    binary, exported = (
        load(file, response_table=table) for file in (RXCAL, "calibration/example_rxcal.json")
    )
    ratios = binary.at(frequency_hz) / exported.at(frequency_hz)
    assert binary.covers(frequency_hz).all()
    assert np.abs(np.abs(ratios) - 1).max() < 0.04
    assert np.abs(np.angle(ratios, deg=True)).max() < 3


@pytest.mark.parametrize("file", [SCAL, RXCAL])
@pytest.mark.parametrize("length", [100, 0x150, 1000, -32, -1])
def test_phoenix_file_cut_short_is_refused(file, length, tmp_path):
    (tmp_path / "cut").write_bytes(shared_data(f"mt/{file}").read_bytes()[:length])
    with pytest.raises(RhophiError, match="cut short"):
        read_response_text(tmp_path / "cut")


def test_coil_and_receiver_multiply_and_travel_with_the_site_file(tmp_path):
    coil, receiver = (shared_data(f"mt/{file}").as_posix() for file in (SCAL, RXCAL))
    (tmp_path / "site.toml").write_text(
        f"[channels.ex]\ndipole_m = 100\nreceiver_response = '{receiver}'\nreceiver_table = 'E1 1000 Hz'\n"
        f"[channels.hy]\nscale = 1000\nresponse = '{coil}'\n"
        f"receiver_response = '{receiver}'\nreceiver_table = 'H2 10000 Hz'\n"
    )
    responses, hz = restore_site(load_site(tmp_path / "site.toml").files).responses, np.array([0.01, 1024])
    expected = load(SCAL + ".json").at(hz) * load(RXCAL, response_table="H2 10000 Hz").at(hz)
    np.testing.assert_allclose(responses["hy"].at(hz), expected, rtol=1e-5)
    np.testing.assert_allclose(np.abs(responses["ex"].at(hz)), [0.997, 0.689], atol=0.001)
    assert (responses["hy"].unit, responses["hy"].coil_serial) == ("mV/nT", 53495)


def metronix_xml(serial, rows, unit="V/(nT*Hz)"):
    row = '<caldata chopper="{}"><c0 unit="V">0</c0><c1 unit="Hz">{}</c1><c2 unit="UNIT">{}</c2>'
    row += '<c3 unit="deg">{}</c3></caldata>'
    item = f"<calibrated_item><ci>MFS06</ci><ci_serial_number>{serial}</ci_serial_number></calibrated_item>"
    return f"<calibration>{item}{''.join(row.format(*each) for each in rows)}</calibration>".replace(
        "UNIT", unit
    )


MEASUREMENT_XML = (
    '<?xml version="1.0" encoding="ISO-8859-1"?>\n<measurement><calibration_sensors>'
    + metronix_xml(7, [("on", 1, 1, 0), ("on", 10, 1, 0)], unit="V/V")
    + metronix_xml(
        "026", [("on", 1, 0.19, 76), ("on", 10, 0.076, 22), ("off", 1, 0.18, 114), ("off", 2, 0.2, 82)]
    )
    + metronix_xml(32, [("on", 1, 195, 75), ("on", 10, 760, 22)], unit="mV/nT")
    + "</calibration_sensors></measurement>"
)


@pytest.mark.parametrize(
    ("coil", "chopper", "amplitude", "phase_deg"),
    [(26, True, 190, 76), (26, False, 180, 114), (32, None, 195, 75)],
)
def test_xml_of_a_metronix_measurement(coil, chopper, amplitude, phase_deg):
    response = parse_response(
        MEASUREMENT_XML, "hx", Channel(response="a", response_table=coil, chopper=chopper)
    )
    assert (response.unit, response.coil_serial) == ("mV/nT", coil)
    assert response.at(np.array(1.0)) == pytest.approx(amplitude * np.exp(1j * np.radians(phase_deg)))


KEYED = (
    "Serial = 9\nStatic gain = 2\nMagnitude unit = V/nT\nPhase unit = radians\n\nDATA\n1 0.5 1.5\n2 0.6 1.0\n"
)


@pytest.mark.parametrize("text", [KEYED, "Period (ms);Modulus;Phase (radians)\n500;1200;1\n1000;1000;1,5\n"])
def test_units_that_a_file_states_are_used(text):
    response = parse_response(text, "hx", Channel(response="a"))
    np.testing.assert_allclose(response.frequency_hz, [1, 2])
    np.testing.assert_allclose(response.values, [1000 * np.exp(1.5j), 1200 * np.exp(1j)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MEASUREMENT_XML, 'several tables.*"26", "32"'),
        (MEASUREMENT_XML[:-30], "not a whole Metronix"),
        (metronix_xml(1, [("on", 1, 1, 0)], unit="uV/nT"), "unknown unit 'uV/nT'"),
        ('<?xml version="1.0"?><FDSNStationXML/>', "with its miniSEED"),
        (KEYED.replace("V/nT", "V/T"), "'V/T' is not known"),
        (KEYED.replace("= 2", "= two"), "static gain 'two'"),
        ("# phase in radians\nf,amp,phase\n1,2,1.5\n2,3,1.0\n", "speaks of radians"),
        ("period,amp,phase\n0,2,15\n2,3,10\n", "period of 0"),
    ],
)
def test_what_a_file_states_is_never_ignored(text, message):
    with pytest.raises(RhophiError, match=message):
        parse_response(text, "hx", Channel(response="a"))
