"""The filters of MTH5 and the responses of StationXML, against the libraries that define them."""

import importlib.util
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings import open_recordings
from tests.support.recordings import open_one, read_all

FREQUENCY_HZ = np.geomspace(1e-3, 3, 40)

# In a process of its own, because the mth5 package takes over logging.
WRITE_MTH5 = """
import sys, numpy as np
from mt_metadata.timeseries import Electric, Magnetic, Station, filters as f
from mth5.mth5 import MTH5
volts, counts = dict(units_in="V", units_out="V"), dict(units_in="count", units_out="count")
poles, hz = 4 * np.pi * np.exp(1j * np.pi * np.array([0.6, 0.8, 1, 1.2, 1.4])), np.geomspace(1e-4, 100, 601)
coil = 100j * hz / (0.3 + 1j * hz)
chains = {
    "ex": [
        f.CoefficientFilter(name="dipole", gain=-80, units_in="V/m", units_out="V"),
        f.PoleZeroFilter(name="low", poles=poles, normalization_factor=3e5, gain=2, **volts),
        f.CoefficientFilter(name="adc", gain=4e8, units_in="V", units_out="count"),
        f.TimeDelayFilter(name="lag", delay=0.03, **counts),
    ],
    "hy": [
        f.FrequencyResponseTableFilter(
            name="coil", frequencies=hz, amplitudes=abs(coil), phases=np.angle(coil),
            units_in="nT", units_out="count"),
        f.FIRFilter(name="mean", coefficients=[0.6, 0.4], decimation_input_sample_rate=8, **counts),
    ],
}
with MTH5(file_version="0.2.0").open_mth5(sys.argv[1] + "/a.h5", "w") as archive:
    survey, station = archive.add_survey("s"), Station(id="A")
    station.location.latitude, station.location.longitude = -30.5, 137.25
    station.location.declination.value, station.orientation.reference_frame = 7, "geomagnetic"
    run, responses = survey.stations_group.add_station("A", station_metadata=station).add_run("a"), {}
    for name, kind, azimuth in (("ex", Electric, 20), ("hy", Magnetic, 110)):
        about = kind(component=name, measurement_azimuth=azimuth, sample_rate=8, units="counts")
        for stage, each in enumerate(chains[name], 1):
            survey.filters_group.add_filter(each)
            about.add_filter(name=each.name, applied=True, stage=stage)
        channel = run.add_channel(name, kind.__name__.lower(), np.arange(99), channel_metadata=about)
        responses[name] = channel.channel_response.complex_response(
            np.geomspace(1e-3, 3, 40), include_delay=True)
np.savez(sys.argv[1] + "/peer.npz", **responses)
"""


def raw_per_field(chain, frequency_hz=FREQUENCY_HZ):
    assert not chain.lacks
    shape = chain.response.at(frequency_hz) if chain.response else 1
    return shape * np.exp(-2j * np.pi * frequency_hz * chain.delay_s) / chain.scale


def test_mth5_filters_equal_the_packages_own(tmp_path):
    if importlib.util.find_spec("mth5") is None:
        pytest.skip("needs the mth5 package")
    done = subprocess.run([sys.executable, "-c", WRITE_MTH5, tmp_path], capture_output=True, check=False)
    assert done.returncode == 0, done.stderr
    recording, peer = open_one(tmp_path / "a.h5"), np.load(tmp_path / "peer.npz")
    np.testing.assert_allclose(raw_per_field(recording.facts.chains["ex"]), peer["ex"] * 1e-6, rtol=0.004)
    np.testing.assert_allclose(raw_per_field(recording.facts.chains["hy"]), peer["hy"], rtol=0.001)
    assert (recording.facts.position[:2], recording.facts.declination_deg) == ((-30.5, 137.25), 7)
    assert [each.azimuth_deg for each in recording.info.input_sensors] == [20, 110]


FILTERS = {
    "coil": ("coefficient", {"gain": 200, "units_in": "nanotesla", "units_out": "millivolts"}),
    "adc": ("coefficient", {"gain": 10, "units_in": "millivolts", "units_out": "digital counts"}),
    "dipole": (
        "coefficient",
        {"gain": 0.1, "units_in": "millivolts per kilometer", "units_out": "millivolts"},
    ),
    "trim": ("coefficient", {"gain": 2, "units_in": "unknown", "units_out": "unknown"}),
    "dead": ("coefficient", {"gain": 0, "units_in": "nT", "units_out": "counts"}),
    "lag": ("time_delay", {"delay": 0.25, "units_in": "counts", "units_out": "counts"}),
    "hy_time_offset": ("time_delay", {"delay": -0.2365, "units_in": "counts", "units_out": "counts"}),
}


def write_runs(path, *runs, is_earlier=False):
    """Each run is hy's unit, type of samples, and the marks of its filters."""
    with pytest.importorskip("h5py").File(path, "w") as archive:
        for name, (kind, about) in FILTERS.items():
            archive.create_group(f"Survey/Filters/{kind}/{name}").attrs.update(about)
        for number, (unit, sample_type, marks) in enumerate(runs):
            about = {"mth5_type": "Magnetic", "component": "hy", "units": unit, "sample_rate": 8.0}
            about["time_period.start"] = f"2023-11-14T0{number}:00:00+00:00"
            if is_earlier:
                about |= {"filter.name": np.array(list(marks), "S"), "filter.applied": list(marks.values())}
            else:
                listed = [{"applied_filter": {"name": name, "applied": mark}} for name, mark in marks.items()]
                about["filters"] = json.dumps(listed)
            archive.create_dataset(f"Survey/Stations/S/{number}/hy", (9,), sample_type).attrs.update(about)
    return path


@pytest.mark.parametrize("is_earlier", [False, True])
@pytest.mark.parametrize(
    ("unit", "sample_type", "marks", "expected"),
    [
        ("counts", "i4", {"coil": True, "adc": True, "lag": True}, {"scale": 1 / 2000, "delay_s": 0.25}),
        ("counts", "f8", {"coil": False, "adc": False}, {"scale": 1 / 2000}),
        ("counts", "i4", {"coil": True, "adc": True, "hy_time_offset": True}, {"delay_s": 0.2365}),
        ("millivolts", "f8", {"coil": True, "adc": False}, {"scale": 1 / 200}),
        ("volts", "f8", {"coil": True}, {"scale": 5}),
        ("nanotesla", "f8", {"coil": False, "adc": False}, {"scale": None}),
        ("nanotesla", "f8", {"coil": False, "adc": False, "lag": True}, {"scale": 1, "delay_s": 0.25}),
        ("nanotesla", "f8", {"trim": True}, {"scale": 0.5}),
        ("nanotesla", "f8", {"coil": True, "adc": True}, {"scale": 1, "doubt": "as stated"}),
        ("nanotesla", "i4", {"coil": True, "adc": True}, {"scale": 1 / 2000}),
        ("tesla", "f8", {}, {"scale": 1e9}),
        ("counts", "i4", {"trim": True}, {"scale": 0.5, "doubt": "start from nT"}),
        ("counts", "i4", {"adc": True}, {"lacks": "its sensor"}),
        ("counts", "i4", {"dipole": True, "adc": True}, {"lacks": "its sensor"}),
        ("counts", "i4", {"coil": True}, {"lacks": "its converter"}),
        ("counts", "i4", {"coil": True, "lost": True}, {"lacks": "filter lost"}),
        ("counts", "i4", {"dead": True}, {"lacks": "impossible"}),
    ],
)
def test_the_units_say_which_filters_are_still_in_the_samples(
    tmp_path, unit, sample_type, marks, expected, is_earlier
):
    path = write_runs(tmp_path / "a.h5", (unit, sample_type, marks), is_earlier=is_earlier)
    chain = open_one(path).facts.chains["hy"]
    for key, value in ({"lacks": "", "doubt": ""} | expected).items():
        found = getattr(chain, key)
        assert value in found if value and isinstance(value, str) else found == pytest.approx(value)


def test_runs_with_other_filters_are_not_joined(tmp_path):
    plain, trimmed = ("nT", "f8", {}), ("nT", "f8", {"trim": True})
    recordings = open_recordings([write_runs(tmp_path / "a.h5", plain, trimmed, plain)], SourceSettings())
    assert [(each.sample_count, each.facts.chains["hy"].scale) for each in recordings] == [
        (18, None),
        (9, 0.5),
    ]


def published_station(folder, file, code):
    """A real StationXML file, and a minute of miniSEED for its first channel of this code."""
    obspy, package = pytest.importorskip("obspy"), importlib.util.find_spec("mt_metadata")
    if package is None:
        pytest.skip("needs the examples of mt-metadata")
    shutil.copy(Path(package.origin).parent / "data" / "stationxml" / file, folder)
    network = obspy.read_inventory(folder / file).select(channel=code)[0]
    channel = network[0][0]
    stats = {"network": network.code, "station": network[0].code, "location": channel.location_code}
    stats |= {"channel": code, "sampling_rate": channel.sample_rate, "starttime": channel.start_date + 5}
    obspy.Trace(np.arange(60, dtype=np.int32), stats).write(str(folder / "a.mseed"), "MSEED")
    return channel


@pytest.mark.filterwarnings("ignore:The unit .* is not known to ObsPy")
@pytest.mark.parametrize(
    ("file", "code", "name", "per_field", "delay_s"),
    [
        ("fdsn_no_mt_info.xml", "LFE", "hy", 1, -0.201),
        ("mtml_electrode_example.xml", "MQN", "ex", 1, 0.1525),
        ("multiple_networks_example.xml", "LFE", "hy", 1e-9, -0.201),
        ("multiple_networks_example.xml", "LQE", "ey", 1e-6, -0.285),
        ("station_xml_with_fir_example.xml", "LT1", "lt1", 1e-9, 0),
    ],
)
def test_published_station_xml_beside_the_samples(tmp_path, capfd, file, code, name, per_field, delay_s):
    channel = published_station(tmp_path, file, code)
    recording, frequency_hz = open_one(tmp_path / "a.mseed"), FREQUENCY_HZ / 10 * channel.sample_rate
    assert capfd.readouterr() == ("", "")
    peer = channel.response.get_evalresp_response_for_frequencies(frequency_hz, output="DEF")
    expected = peer * per_field * np.exp(-2j * np.pi * frequency_hz * delay_s)
    np.testing.assert_allclose(
        raw_per_field(recording.facts.chains[name], frequency_hz), expected, rtol=0.004
    )
    assert recording.facts.position == (channel.latitude, channel.longitude, channel.elevation)
    assert recording.info.input_sensors[0].azimuth_deg == channel.azimuth


def test_station_xml_that_cannot_be_used(tmp_path):
    published_station(tmp_path, file := "station_xml_with_fap_example.xml", "MFN")
    assert "start from m" in open_one(tmp_path / "a.mseed", tmp_path / file).facts.chains["hx"].lacks
    with pytest.raises(RhophiError, match="only describes a station"):
        open_one(tmp_path / file)
    (tmp_path / file).write_bytes((tmp_path / file).read_bytes()[:5000])
    with pytest.raises(RhophiError, match="not whole StationXML"):
        open_one(tmp_path / "a.mseed")


def test_a_change_of_one_channel_begins_a_new_recording(tmp_path):
    obspy = pytest.importorskip("obspy")
    inventory, start = obspy.core.inventory, obspy.UTCDateTime(1e9)

    def epoch(code, unit, gain, from_s, to_s, dip=0):
        response = inventory.Response(
            instrument_sensitivity=inventory.InstrumentSensitivity(gain, 1, unit, "count")
        )
        times = {"start_date": start + from_s, "end_date": start + to_s}
        return inventory.Channel(code, "", 1, 2, 3, 0, dip=dip, response=response, **times)

    channels = [epoch("LQN", "mV/km", *each) for each in ((50, 0, 30), (50, 30, 60), (80, 60, 99))]
    station = inventory.Station("S", 1, 2, 3, channels=[*channels, epoch("LFZ", "nT", 100, 0, 99, dip=-90)])
    obspy.Inventory([inventory.Network("N", [station])]).write(str(tmp_path / "s.xml"), "STATIONXML")
    stats = {"network": "N", "station": "S", "starttime": start}
    traces = [
        obspy.Trace(np.arange(99, dtype=np.int32), stats | {"channel": code}) for code in ("LQN", "LFZ")
    ]
    obspy.Stream(traces).write(str(tmp_path / "a.mseed"), "MSEED")
    first, second = open_recordings([tmp_path / "a.mseed"], SourceSettings())
    assert [1 / each.facts.chains["ex"].scale for each in (first, second)] == pytest.approx([50, 80])
    assert read_all(first)[1].tolist() == [list(range(60))] * 2
    assert read_all(second)[1].tolist() == [list(range(60, 99))] * 2
    assert second.info.anchor_ns == (start + 60).ns
    assert second.facts.chains["hz"].invert
    assert "only a sensitivity" in second.facts.chains["hz"].doubt
