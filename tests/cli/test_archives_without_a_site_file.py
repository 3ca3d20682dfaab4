"""Counts of a 100 ohm m half-space, with all their calibration in the archive."""

import json

import numpy as np
import pytest

from tests.support.ground import rows

RATE_HZ, COUNT = 8.0, 1 << 14
CORNER_RAD = 2 * np.pi * 0.3
DELAYS_S = {"e": 0.02, "h": 0.1}
GAINS = {"e": 5e4, "h": 2e5}  # counts for 1 mV/km, and for 1 nT above the coil's corner
AZIMUTHS_DEG = {"ex": 30, "ey": 120, "hx": 10, "hy": 100}


def counts():
    frequency_hz = np.fft.rfftfreq(COUNT, 1 / RATE_HZ)
    hx, hy = np.fft.rfft(np.random.default_rng(8).standard_normal((2, COUNT)))
    z, s = np.sqrt(500j * frequency_hz), 2j * np.pi * frequency_hz
    outputs = {"e": (z * hy, -z * hx), "h": (hx * s / (s + CORNER_RAD), hy * s / (s + CORNER_RAD))}
    for name, azimuth_deg in AZIMUTHS_DEG.items():
        (north, east), angle = outputs[name[0]], np.radians(azimuth_deg)
        spectrum = (north * np.cos(angle) + east * np.sin(angle)) * np.exp(-s * DELAYS_S[name[0]])
        yield name, np.round(GAINS[name[0]] * np.fft.irfft(spectrum)).astype(np.int32)


def save_mth5(folder):
    with pytest.importorskip("h5py").File(folder / "a.h5", "w") as archive:
        filters = archive.create_group("Survey/Filters")
        dipole, coil = filters.create_group("coefficient/e"), filters.create_group("zpk/h")
        dipole.attrs.update(gain=GAINS["e"], units_in="millivolts per kilometer", units_out="counts")
        coil.attrs.update(gain=GAINS["h"], normalization_factor=1, units_in="nanotesla", units_out="counts")
        coil["zeros"], coil["poles"] = [0j], [-CORNER_RAD + 0j]
        for kind, delay_s in DELAYS_S.items():
            filters.create_group(f"time_delay/{kind}_lag").attrs.update(delay=delay_s)
        for name, samples in counts():
            archive.create_dataset(f"Survey/Stations/S/001/{name}", data=samples).attrs.update(
                {"time_period.start": "2023-11-14T22:13:20+00:00"},
                mth5_type="Electric" if name[0] == "e" else "Magnetic",
                component=name,
                units="counts",
                sample_rate=RATE_HZ,
                measurement_azimuth=AZIMUTHS_DEG[name],
                filters=json.dumps([{"applied_filter": {"name": name[0] + each}} for each in ("", "_lag")]),
            )
    return folder / "a.h5"


def save_miniseed(folder):
    obspy = pytest.importorskip("obspy")
    inventory, channels = obspy.core.inventory, []
    for name, samples in counts():
        code = "M" + {"e": "Q", "h": "F"}[name[0]] + {"x": "N", "y": "E"}[name[1]]
        stats = {"network": "N", "station": "S", "channel": code, "sampling_rate": RATE_HZ}
        obspy.Trace(samples, stats | {"starttime": obspy.UTCDateTime(1.7e9)}).write(
            str(folder / code), "MSEED"
        )
        unit, gain, roots = ("V/m", 1e6, ([], [])) if name[0] == "e" else ("T", 1e9, ([0j], [-CORNER_RAD]))
        gain *= GAINS[name[0]]
        stage = inventory.PolesZerosResponseStage(
            *(1, gain, 100, unit, "count", "LAPLACE (RADIANS/SECOND)", 100, *roots),
            decimation_input_sample_rate=RATE_HZ,
            decimation_factor=1,
            decimation_offset=0,
            decimation_delay=DELAYS_S[name[0]],
            decimation_correction=0,
        )
        whole = inventory.InstrumentSensitivity(gain, 100, unit, "count")
        response = inventory.Response(instrument_sensitivity=whole, response_stages=[stage])
        channels.append(
            inventory.Channel(code, "", 1, 2, 3, 0, azimuth=AZIMUTHS_DEG[name], response=response)
        )
    network = inventory.Network("N", [inventory.Station("S", 1, 2, 3, channels=channels)])
    obspy.Inventory([network]).write(str(folder / "S.xml"), "STATIONXML")
    return folder


@pytest.mark.parametrize("save", [save_mth5, save_miniseed])
def test_an_archive_gives_the_earth_with_nothing_typed(tmp_path, save):
    found = [row for row in rows("process", save(tmp_path)) if row["frequency_hz"] > 0.05]
    for element, phase_deg in (("zxy", 45), ("zyx", -135)):
        own = [row for row in found if row["element"] == element]
        assert len(own) >= 8
        assert {row["flags"] for row in own} == {""}
        assert np.sqrt(np.mean([(row["rho_a"] - 100) ** 2 for row in own])) < 1
        assert [row["phase_deg"] for row in own] == pytest.approx([phase_deg] * len(own), abs=0.5)
