import re

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.reading import Measurement, to_reading
from rhophi.core.site.station import StationSettings
from rhophi.formats.edi import format_edi

FREQUENCIES_HZ = np.logspace(4, -4, 7)
ELEMENTS = ("zxx", "zxy", "zyx", "zyy", "tx", "ty")
VALUES = np.random.default_rng(5).normal(size=(7, 6, 2)) @ [1, 1j]
STDS = np.random.default_rng(6).uniform(0.01, 0.1, (7, 6))
FIELD_UNITS_PER_OHM = 795.7747155


def readings(station="S1", method="robust", time="2024-03-04T10:00:00.000Z"):
    return [
        to_reading(
            Measurement(frequency_hz, "", method, element, VALUES[row, column], STDS[row, column]),
            time,
            station,
        )
        for row, frequency_hz in reversed(list(enumerate(FREQUENCIES_HZ)))
        for column, element in enumerate(ELEMENTS)
    ]


@pytest.fixture
def read_back(tmp_path):
    peer = pytest.importorskip("mt_metadata.transfer_functions")

    def read(text):
        (tmp_path / "a.edi").write_text(text, encoding="ascii")
        transfer_function = peer.TF(tmp_path / "a.edi")
        transfer_function.read()
        return transfer_function

    return read


def block(text, heading):
    return [float(word) for word in re.search(rf">{heading} .*\n([^>]*)", text)[1].split()]


def test_mt_metadata_reads_the_same_values_and_errors(read_back):
    peer = read_back(format_edi(readings()))
    np.testing.assert_allclose(peer.frequency, FREQUENCIES_HZ, rtol=1e-7)
    np.testing.assert_allclose(
        peer.impedance.data.reshape(7, 4), VALUES[:, :4] * FIELD_UNITS_PER_OHM, rtol=1e-7
    )
    errors = STDS * np.sqrt(2)
    np.testing.assert_allclose(
        peer.impedance_error.data.reshape(7, 4), errors[:, :4] * FIELD_UNITS_PER_OHM, rtol=1e-7
    )
    np.testing.assert_allclose(peer.tipper.data[:, 0], VALUES[:, 4:], rtol=1e-7)
    np.testing.assert_allclose(peer.tipper_error.data[:, 0], errors[:, 4:], rtol=1e-7)
    assert peer.station == "S1"


@pytest.mark.parametrize(
    "position",
    [(-0.5, -0.001), (0.5, 0.25), (10.99999999, -20.49999999), (-0.99999999, 179.5), (-34.91348, 138.57898)],
)
def test_mt_metadata_reads_the_same_position(read_back, position):
    text = format_edi(
        readings(), StationSettings(latitude_deg=position[0], longitude_deg=position[1], elevation_m=-12.5)
    )
    peer = read_back(text)
    assert (peer.latitude, peer.longitude, peer.elevation) == pytest.approx((*position, -12.5), abs=2e-7)
    assert ":60" not in text


@pytest.mark.parametrize(
    ("station", "written"),
    [
        ('a"\n>END b=c', "a___END_b_c"),
        ("Sjö 7", "Sjo_7"),
        ("山1", "u5c711"),
        ("007", "007"),
        ("../x", "___x"),
    ],
)
def test_a_station_name_stays_text(read_back, station, written):
    text = format_edi(readings(station))
    assert f'DATAID="{written}"' in text
    assert read_back(text).impedance.shape == (7, 2, 2)


def test_flagged_and_missing_values_are_empty(read_back, caplog):
    given = readings()
    given[:6] = [each._replace(flags="clipped gap") for each in given[:6]]  # all of the lowest frequency
    given[7] = given[7]._replace(flags="low_coherence")
    given[13] = given[13]._replace(re=None, im=None, std=None)
    given[19] = given[19]._replace(flags="gap")
    text = format_edi(given)
    assert block(text, "FREQ") == pytest.approx(FREQUENCIES_HZ[:6])
    for heading in ("ZXYR", "ZXYI", "ZXY.VAR"):
        assert [value == 1e32 for value in block(text, heading)] == [False] * 4 + [True] * 2
    assert "6 clipped, 1 low_coherence, 1 not_measured" in caplog.text
    assert not np.nan_to_num(read_back(text).impedance.data[4:, 0, 1]).any()


def test_the_last_visit_counts(caplog):
    later = [each._replace(re=1.0) for each in readings(time="2024-03-05T10:00:00.000Z")]
    assert block(format_edi(later + readings()), "TXR.EXP") == [1.0] * 7
    assert "more than once" in caplog.text


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (readings() + readings(method="mem"), r"several methods \(mem, robust\)"),
        (readings() + readings("S2"), "one station, not S1, S2"),
        ([each._replace(flags="uncalibrated") for each in readings()], "42 uncalibrated"),
        ([each._replace(element="zs") for each in readings()], "no place"),
        ([], "no readings"),
    ],
)
def test_what_edi_cannot_hold_is_refused(given, message):
    with pytest.raises(RhophiError, match=message):
        format_edi(given)


def test_methods_are_mixed_only_when_named_and_never_at_one_frequency():
    low, high = readings()[:12], readings(method="pll")[12:]
    assert len(block(format_edi(low + high, methods=["robust"]), "FREQ")) == 2
    assert len(block(format_edi(low + high, methods=["robust", "pll"]), "FREQ")) == 7
    with pytest.raises(RhophiError, match="both measured"):
        format_edi(readings() + high, methods=["robust", "pll"])
    with pytest.raises(RhophiError, match="no method 'mem'"):
        format_edi(low, methods=["mem"])


def test_a_flag_that_is_let_through_is_noted():
    given = [each._replace(flags="low_coherence") for each in readings()]
    given[1] = given[1]._replace(flags="clipped low_coherence")
    text = format_edi(given, keep=["low_coherence"])
    assert [value == 1e32 for value in block(text, "ZXYR")] == [False] * 6 + [True]
    assert "Kept zxx zxy zyx zyy tx ty at 10000 Hz, flagged low_coherence" in text
