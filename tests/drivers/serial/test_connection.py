import itertools
import threading
import time
from contextlib import closing, contextmanager
from importlib.resources import files

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup, Site
from rhophi.drivers.serial.ports import PortFinder
from rhophi.drivers.serial.registry import open_serial, site_profile
from rhophi.drivers.serial.source import SerialSource
from rhophi.dsp.calibration.chain import Calibration
from rhophi.formats.toml_model import parse_toml
from tests.support.command import wait_until
from tests.support.crashes import machine_stalls
from tests.support.wire import (
    FRAME,
    SOURCES,
    needs_terminals,
    scripted_port,
    site_with,
    stream_frames,
    true_scans,
    usb_port,
    wire_bytes,
)


@contextmanager
def collecting(source):
    blocks, stop = [], threading.Event()
    thread = threading.Thread(target=lambda: [blocks.append(block) for block in source.blocks(stop)])
    thread.start()
    with closing(source):
        try:
            yield blocks
        finally:
            stop.set()
            thread.join()


def gaps(blocks):
    jumps = [later.start_index - earlier.end_index for earlier, later in itertools.pairwise(blocks)]
    return [jump for jump in jumps if jump]


@needs_terminals
def test_an_unplugged_device_is_reported_and_found_again_under_a_new_name(tmp_path):
    old, new = tmp_path / "ttyUSB0", tmp_path / "ttyUSB1"
    present = [usb_port(old)]  # no pseudo-terminal has a USB identity, so the system's list is stood in for
    with scripted_port(old, stream_frames):
        source = SerialSource(
            site_profile(site_with(SOURCES["frames"])), PortFinder(str(old), lambda: present)
        )
        unplugging_s = time.monotonic()
    unplugged_s = time.monotonic()
    present[:] = [usb_port(old, "STRANGER")]
    with collecting(source) as blocks, scripted_port(old, stream_frames):
        wait_until(lambda: "usb:0403:6015:A1" in (source.problem or ""))
        with scripted_port(new, stream_frames):
            least_away_s = time.monotonic() - unplugged_s
            present.append(usb_port(new))
            wait_until(lambda: source.problem is None)
            most_away_s = time.monotonic() - unplugging_s
            wait_until(lambda: gaps(blocks))
    assert least_away_s - 0.3 < gaps(blocks)[0] / 500 < most_away_s + 0.3


@needs_terminals
def test_a_device_that_falls_silent_is_reported(tmp_path):
    with scripted_port(tmp_path / "port", lambda script: script.stream("frames", range(250), 1 / 500)):
        source = open_serial(site_with(SOURCES["frames"] | {"device": str(tmp_path / "port")}))
        with collecting(source), machine_stalls(tmp_path) as stalls_s:
            began_s = time.monotonic()
            wait_until(lambda: "sends nothing" in (source.problem or ""))
            waited_s = time.monotonic() - began_s
    assert waited_s < 0.5 + 3 + max(stalls_s)


@needs_terminals
def test_a_dataq_out_of_step_is_started_again_after_a_gap(tmp_path):
    def act(script):
        script.be_started("dataq")
        script.send(wire_bytes("dataq", range(100)) + wire_bytes("dataq", range(100, 200))[1:])
        script.be_started("dataq")
        script.send(wire_bytes("dataq", range(1000, 1100)))

    with scripted_port(tmp_path / "port", act):
        source = open_serial(site_with(SOURCES["dataq"] | {"device": str(tmp_path / "port")}))
        with collecting(source) as blocks:
            wait_until(lambda: gaps(blocks))
    assert len(gaps(blocks)) == 1
    decoded = np.concatenate([block.samples for block in blocks], axis=1).T
    assert decoded.tolist() == true_scans("dataq", [*range(92), *range(1000, 1100)])


@needs_terminals
def test_one_tone_on_inputs_converted_in_turn_comes_out_in_phase(tmp_path):
    times_s = np.arange(500)[:, None] / 100 + np.arange(4) * 0.002
    lines = [b"%.4f %.4f %.4f %.4f\n" % tuple(scan) for scan in np.cos(2 * np.pi * 20 * times_s)]
    keys = {"device": str(tmp_path / "port"), "skew_s": 0.002, "start_commands": ["D"]}
    site = site_with(SOURCES["ads1256"] | keys, {"ex": {"input": 1}, "hy": {"input": 4}})
    with scripted_port(tmp_path / "port", lambda script: (script.until(b"D"), script.send(b"".join(lines)))):
        source = open_serial(site)
        with collecting(source) as blocks:
            wait_until(lambda: blocks and blocks[-1].end_index >= 400)
    samples = np.concatenate([block.samples for block in blocks], axis=1)[[0, 3], :400]
    factors = Calibration(Setup(site), source.info).factors(np.array([20.0]))[:, 0]
    ex, hy = np.fft.rfft(samples)[:, 80] * factors
    assert ex / hy == pytest.approx(1, abs=1e-3)


@needs_terminals
def test_a_second_reader_is_refused(tmp_path):
    site = site_with(SOURCES["frames"] | {"device": str(tmp_path / "port")})
    with (
        scripted_port(tmp_path / "port", stream_frames),
        closing(open_serial(site)),
        pytest.raises(RhophiError, match="in use"),
    ):
        open_serial(site)


def answer_reset(banner):
    return lambda script: (script.until(b"v"), script.send(banner))


@needs_terminals
@pytest.mark.parametrize(
    ("name", "act", "message"),
    [
        ("dataq", lambda script: None, "CDC mode"),
        ("dataq", lambda script: script.be_started("dataq", b"2108"), "only the range of 10 V"),
        ("dataq", lambda script: script.be_started("dataq", b"4208"), "DI-4208"),
        ("cyton", answer_reset(b"Failure: Communications timeout$$$"), "switch the board on"),
        ("cyton", answer_reset(b"On Daisy ADS1299 Device ID: 0x3E\n$$$"), "Daisy"),
        ("frames", lambda script: script.stream("ads1256", range(999), 0.01), r"no valid samples, but .*\\t"),
    ],
)
def test_the_wrong_device_is_refused(tmp_path, name, act, message):
    with scripted_port(tmp_path / "port", act), pytest.raises(RhophiError, match=message):
        open_serial(site_with(SOURCES[name] | {"device": str(tmp_path / "port")}))


def test_a_missing_port_is_named(tmp_path):
    with pytest.raises(RhophiError, match=r"cannot open .*absent"):
        open_serial(site_with(SOURCES["cyton"] | {"device": str(tmp_path / "absent")}))


def test_usb_identities():
    ports = [usb_port("COM3", "A1"), usb_port("COM4", "A12")]
    assert PortFinder("USB:0403:6015:a1", lambda: ports).find() == "COM3"
    assert PortFinder("usb:0403:6015", lambda: ports[1:]).find() == "COM4"
    with pytest.raises(RhophiError, match="COM3 and COM4"):
        PortFinder("usb:0403:6015", lambda: ports).find()


def test_twins_without_serial_numbers_are_told_apart_by_their_sockets():
    ports = [usb_port("COM3", None, "1-1"), usb_port("COM4", None, "1-2")]
    finder = PortFinder("COM4", lambda: ports)
    assert finder.find() == "COM4"
    ports.pop()
    with pytest.raises(RhophiError, match="same socket"):
        finder.find()
    ports.append(usb_port("COM9", None, "1-2"))
    assert finder.find() == "COM9"


@pytest.mark.parametrize(
    ("source", "channel", "message"),
    [
        ({"driver": "soundcard", "skew_s": 1e-5}, {}, "skew_s is for the drivers"),
        ({"driver": "cyton", "sample_rate_hz": 500}, {}, "always samples at 250"),
        ({"driver": "cyton", "range_v": 5}, {}, "4.5, 2.25"),
        ({"driver": "cyton"}, {"volts_full_scale": 4.5, "dipole_m": 50}, "already gives volts"),
        ({"driver": "lemi424"}, {"dipole_m": 50}, "already gives mV/km"),
        ({"driver": "dataq"}, {"input": 9}, "8 inputs"),
        ({"driver": "dataq", "sample_rate_hz": 192000}, {}, "between 20 and 160000"),
        ({"driver": "lines", "inputs": 4}, {}, "add sample_rate_hz"),
        (SOURCES["ads1256"] | {"skew_s": 10.2}, {}, "in seconds"),
        (SOURCES["frames"] | {"inputs": 3}, {}, "the samples, run into the checksum"),
        (SOURCES["frames"] | {"frame": FRAME | {"counter_at": 3}}, {}, "the counter, run into the samples"),
        (SOURCES["frames"] | {"frame": FRAME | {"sync": "0xA5"}}, {}, "hexadecimal"),
        (
            SOURCES["frames"] | {"frame": FRAME | {"sync": "FF", "counter_at": None, "checksum": None}},
            {},
            "look like",
        ),
    ],
)
def test_mistakes_in_the_site_file(source, channel, message):
    with pytest.raises((RhophiError, ValueError), match=message):
        site_profile(site_with(source, {"ex": channel}))


@pytest.mark.parametrize("asked_hz", [20, 100, 1000, 1024, 44100, 160000])
def test_a_dataq_states_the_rate_that_its_clock_gives(asked_hz):
    rate_hz = site_profile(site_with(SOURCES["dataq"] | {"sample_rate_hz": asked_hz})).sample_rate_hz
    assert 60e6 / rate_hz == pytest.approx(round(60e6 / asked_hz), abs=1e-6, rel=1e-4)
    assert 60e6 / rate_hz == pytest.approx(round(60e6 / rate_hz), abs=1e-6)


@pytest.mark.parametrize("name", SOURCES)
def test_each_preset_describes_a_device_with_its_inputs(name):
    site = parse_toml((files("rhophi.formats.presets") / f"{name}.toml").read_text("utf-8"), Site, name)
    profile = site_profile(site)
    for channel_name, channel in site.channels.items():
        assert channel.input <= profile.input_count if channel.input else channel_name in profile.field_names
