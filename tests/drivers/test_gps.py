import time
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from rhophi.core.clock import can_be_now, true_gps_time
from rhophi.core.errors import DeviceError
from rhophi.core.site.gps import GpsSettings
from rhophi.drivers.gps import Gps
from rhophi.drivers.serial.ports import PortFinder
from tests.support.command import wait_until
from tests.support.gps import DIALECTS, ERA, PLACE, receiver, sentence, sentences
from tests.support.wire import needs_terminals, scripted_port, usb_port

TODAY = datetime(2027, 3, 4, 23, 59, 58, tzinfo=UTC)
NEVER_SET = datetime(1970, 1, 1, tzinfo=UTC)


@pytest.fixture
def gps(tmp_path):
    """Its port says nothing, so that the test can."""
    with (
        scripted_port(tmp_path / "port", lambda script: None),
        closing(Gps(GpsSettings(port=str(tmp_path / "port")))) as started,
    ):
        yield started


def tell(gps, forms, moment, seconds=2):
    for line in sentences(forms, moment) * seconds:
        assert gps.hear(line)


@needs_terminals
@pytest.mark.parametrize("dialect", DIALECTS)
def test_each_dialect_gives_position_and_time(gps, dialect):
    tell(gps, DIALECTS[dialect], TODAY)
    assert (gps.position, gps.problem) == ((-0.5, -67.25, 545.4), None)
    assert time.time() + gps.clock_offset_s == pytest.approx(TODAY.timestamp(), abs=3)


@needs_terminals
@pytest.mark.parametrize(
    "form",
    [
        f"GNRMC,%H%M%S.00,V,{PLACE},,,%d%m%y,,,N,V",
        *(f"GNRMC,%H%M%S.00,A,{PLACE},,,%d%m%y,,,{mode},V" for mode in "EMSN"),
        *(f"GNGGA,%H%M%S.00,{PLACE},{quality},00,99.99,545.4,M,,M,," for quality in "0678"),
        f"GNGNS,%H%M%S.00,{PLACE},NNEN,00,99.99,545.4,,,,V",
        f"GNGLL,{PLACE},%H%M%S.00,V,N",
    ],
)
def test_a_guess_ends_the_fix_and_gives_no_time(gps, form):
    tell(gps, [f"GNGLL,{PLACE},,A,A"], TODAY)
    assert gps.position
    tell(gps, [form, "GNZDA,%H%M%S.00,%d,%m,%Y,00,00"], TODAY)
    assert (gps.position, gps.clock_offset_s, gps.problem) == (None, None, "the GPS has no fix")


@needs_terminals
def test_a_position_without_its_hemisphere_is_not_on_the_equator(gps):
    gps.hear(sentence("GPGGA,101500,6030.000,,02015.000,W,1,08,0.9,545.4,M,46.9,M,,"))
    assert gps.position is None


@needs_terminals
def test_the_offset_follows_a_step_of_the_computers_clock_without_a_new_sentence(gps, monkeypatch):
    tell(gps, DIALECTS["4.10"], TODAY)
    before_s, real_time = gps.clock_offset_s, time.time
    for step_s in (86400, -86400):
        monkeypatch.setattr(time, "time", lambda step_s=step_s: real_time() + step_s)
        assert gps.clock_offset_s == pytest.approx(before_s - step_s, abs=1)


@needs_terminals
@pytest.mark.parametrize("eras", [1, 2])
@pytest.mark.parametrize("dialect", ["2.0", "GGA and ZDA"])
def test_a_date_whole_eras_early_is_corrected_and_told_for_a_while(gps, dialect, eras, monkeypatch, caplog):
    monkeypatch.setattr(time, "time", lambda: 1000.0)
    tell(gps, DIALECTS[dialect], TODAY - eras * ERA)
    assert 1000 + gps.clock_offset_s == pytest.approx(TODAY.timestamp(), abs=3)
    assert f"{1024 * eras} weeks early, and has been corrected to 2027-03-04" in gps.problem
    monkeypatch.setattr("rhophi.drivers.gps.elapsed_s", lambda: 1e9)
    tell(gps, DIALECTS[dialect], TODAY - eras * ERA)
    assert gps.problem is None
    assert caplog.text.count("weeks early") == 1


@needs_terminals
def test_a_date_that_no_era_explains_is_not_used(gps, monkeypatch):
    monkeypatch.setattr(time, "time", TODAY.timestamp)
    tell(gps, DIALECTS["4.10"], datetime(2000, 1, 1, tzinfo=UTC))
    assert gps.clock_offset_s is None
    assert gps.position
    assert "2000-01-01, which cannot be right" in gps.problem


@needs_terminals
@pytest.mark.parametrize(("ahead_s", "is_told"), [(2.5, False), (600, True), (-600, True)])
def test_a_receiver_without_a_date_can_only_warn(gps, monkeypatch, ahead_s, is_told):
    monkeypatch.setattr(time, "time", TODAY.timestamp)
    tell(gps, DIALECTS["2.0"][1:], TODAY + timedelta(seconds=ahead_s), seconds=40)
    assert gps.clock_offset_s is None
    assert ("RMC or ZDA" in (gps.problem or "")) == is_told


@pytest.mark.parametrize(
    ("reported", "computer", "true"),
    [
        (TODAY, NEVER_SET, TODAY),
        (TODAY, TODAY - ERA, TODAY),
        (TODAY, TODAY.replace(year=2047), TODAY),
        (TODAY - ERA, TODAY, TODAY),
        (TODAY - ERA, TODAY - ERA, TODAY),  # the computer was set by this receiver
        (TODAY - ERA, TODAY - timedelta(days=200), TODAY),
        (TODAY - ERA, TODAY.replace(year=2099), TODAY),
        (TODAY - ERA, TODAY.replace(year=2035), None),
        (TODAY + ERA, TODAY, TODAY),
        (TODAY + ERA, NEVER_SET, None),
        (TODAY + ERA, TODAY + ERA, TODAY + ERA),
    ],
)
def test_which_era_is_certain(reported, computer, true):
    assert true_gps_time(reported.timestamp(), computer.timestamp()) == (true and true.timestamp())


@pytest.mark.parametrize("year", [1970, 1980, 2007, 2025, 2026, 2044, 2046, 2106])
def test_which_years_can_be_now(year):
    assert can_be_now(TODAY.replace(year=year).timestamp()) == (year in (2026, 2044))


@needs_terminals
def test_it_is_found_by_usb_identity_and_again_under_a_new_name(tmp_path):
    present = [usb_port(tmp_path / "ttyUSB0", "GPS")]
    with closing(Gps(GpsSettings(port="usb:0403:6015"), lambda: list(present))) as gps:
        with scripted_port(tmp_path / "ttyUSB0", receiver()):
            wait_until(lambda: gps.problem is None)
        present[:] = [usb_port(tmp_path / "ttyUSB0", "STRANGER")]
        wait_until(lambda: "no serial port usb:0403:6015:GPS" in (gps.problem or ""))
        with scripted_port(tmp_path / "ttyUSB1", receiver(timedelta(hours=1))):
            present.append(usb_port(tmp_path / "ttyUSB1", "GPS", "1-2"))
            wait_until(lambda: gps.problem is None and gps.clock_offset_s > 3590)


@needs_terminals
def test_a_port_that_speaks_no_nmea_is_told_and_not_kept(tmp_path, monkeypatch):
    monkeypatch.setattr("rhophi.drivers.gps._SILENCE_S", 0.5)
    port = tmp_path / "ttyUSB0"
    present = [usb_port(port, "STRANGER")]
    with closing(Gps(GpsSettings(port=str(port)), lambda: list(present))) as gps:
        with scripted_port(port, lambda script: script.stream("frames", range(10**6), 0.02)):
            wait_until(lambda: "check port and baud" in gps.problem)
        present[:] = [usb_port(port, "GPS")]
        with scripted_port(port, receiver()):
            wait_until(lambda: gps.problem is None)


@pytest.mark.parametrize("port", ["usb:12", "", "a\0b"])
def test_a_mistyped_port_is_a_problem(port):
    with closing(Gps(GpsSettings(port=port))) as gps:
        wait_until(lambda: "cannot read the GPS" in gps.problem)


@pytest.fixture
def twins():
    """An ADC and a GPS on adapters that only their sockets tell apart. The ADC is found first, alone."""
    ports = [usb_port("COM3", None, "1-1")]
    adc = PortFinder("usb:0403:6015", lambda: ports)
    gps = PortFinder("usb:0403:6015", lambda: ports, "port in [gps]")
    assert adc.find() == "COM3"
    yield ports, adc, gps
    adc.forget()
    gps.forget()


def refusal(finder):
    with pytest.raises(DeviceError) as raised:
        finder.find()
    return str(raised.value)


def test_the_gps_and_the_adc_never_take_each_others_port(twins):
    ports, adc, gps = twins
    assert "no serial port" in refusal(gps)
    ports.append(usb_port("COM4", None, "1-2"))
    assert (gps.find(), adc.find()) == ("COM4", "COM3")
    del ports[0]
    assert "no serial port" in refusal(adc)
    ports[:] = [usb_port("COM3", None, "1-2"), usb_port("COM4", None, "1-1")]  # the names change places
    assert (gps.find(), adc.find()) == ("COM3", "COM4")


def test_an_adc_that_returns_under_the_name_of_an_absent_gps_is_left_alone(twins):
    ports, adc, _ = twins
    ports[:] = [usb_port("COM4", None, "1-3")]
    assert "is the port of device in [source]" in refusal(PortFinder("COM4", lambda: ports, "port in [gps]"))
    assert adc.find() == "COM4"
