"""Makers' files against the numbers printed in them, and against each other."""

import json

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.site.channels import Channel
from rhophi.formats.response import parse_response
from rhophi.formats.text import read_text
from tests.support.outside import shared_data


def load(relative_path, name="hx", edit=lambda text: text, **keys):
    path = shared_data(f"mt/{relative_path}")
    return parse_response(edit(read_text(path, "file")), name, Channel(response=path.name, **keys))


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
