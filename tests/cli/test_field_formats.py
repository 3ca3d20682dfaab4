"""A 100 ohm m half-space, saved as each logger saves it, through `process` with the documented site keys."""

import json
import struct
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.support.command import mistake, results, rhophi
from tests.support.outside import shared_data

START_S = 1_700_000_000
LENGTH = 8192
COIL_MV_PER_NT = 50.0


def fields(rate_hz, coil=lambda frequency_hz: 1.0):
    """Ex in mV/km, and Hy as the coil gives it."""
    frequency_hz = np.fft.rfftfreq(LENGTH, 1 / rate_hz)
    hy = np.fft.rfft(np.random.default_rng(4).normal(0, 1, LENGTH))
    return np.fft.irfft(hy * np.sqrt(500j * frequency_hz)), np.fft.irfft(hy * coil(frequency_hz))


def template(name):
    return shared_data(f"mt/formats/{name}").read_bytes()


def flat_coil(folder):
    (folder / "coil.csv").write_text(
        f"frequency_hz,amplitude,phase_deg\n1e-4,{COIL_MV_PER_NT},0\n1e4,{COIL_MV_PER_NT},0"
    )
    return 'response = "coil.csv"'


def save_text(folder):
    np.savetxt(folder / "a.csv.gz", np.transpose(fields(8)), delimiter=",", header="Ex,Hy", comments="")
    return "", "[source]\nsample_rate_hz = 8"


def save_ats(folder):
    coil_file = shared_data("mt/calibration/Hx_MFS06365.TXT")
    listed_hz, volts_per_nt_hz, phase_deg = np.loadtxt(coil_file, skiprows=10, max_rows=40).T
    per_hz = 1000 * volts_per_nt_hz * np.exp(1j * np.radians(phase_deg))
    ex, hy = fields(64, lambda frequency_hz: frequency_hz * np.interp(frequency_hz, listed_hz, per_hz))
    for channel, source, millivolts in ((b"Ex", "C00_R001_TEx", ex * 0.060), (b"Hy", "C02_R001_THx", hy)):
        header = bytearray(template(f"metronix/084_V01_{source}_BL_2S.ats")[:1024])
        struct.pack_into("<IfId", header, 4, LENGTH, 64, START_S, 1e-5)
        header[0x26:0x28] = channel
        struct.pack_into("<h", header, 0x2E, 365)  # the coil's serial number
        (folder / f"a{channel.decode()}.ats").write_bytes(
            header + np.rint(millivolts / 1e-5).astype("<i4").tobytes()
        )
    return "scale = 1", f"response = '{coil_file}'\nchopper = true"


def save_atss(folder):
    ex, hy = fields(16)
    for channel, unit, samples in (("Ex", "mV/km", ex), ("Hy", "mV", hy * COIL_MV_PER_NT)):
        path = folder / f"084_ADU-08e_C00_T{channel}_16Hz"
        samples.astype("<f8").tofile(path.with_suffix(".atss"))
        path.with_suffix(".json").write_text(json.dumps({"datetime": "2023-11-14T22:13:20", "units": unit}))
    return "scale = 1", flat_coil(folder)


def save_phoenix(folder):
    ex, hy = fields(150)
    (folder / "recmeta.json").write_bytes(template("phoenix_mtu5c/recmeta.json"))
    for number, volts in ((1, ex * 0.1 / 1000), (0, -hy * COIL_MV_PER_NT / 1000)):
        header = template(f"phoenix_mtu5c/10128_608783F4_{number}_00000001.td_150")[:128]
        (folder / f"{number}.td_150").write_bytes(header + volts.astype("<f4").tobytes())
    return "dipole_m = 100", f"scale = 1000\n{flat_coil(folder)}"


def save_z3d(folder):
    ex, hy = fields(1024)
    real = template("zonge_zen/ms02_20160726_230536_1024_EX.Z3D")
    for channel, millivolts in ((b"Ex", ex * 0.090), (b"Hy", hy * COIL_MV_PER_NT)):
        seconds = np.rint(millivolts / 9.5367e-7).astype("<i4").reshape(-1, 1024)
        stamps = [real[13952 + 4160 * n :][:64] for n in range(len(seconds))]
        content = b"".join(stamp + second.tobytes() for stamp, second in zip(stamps, seconds, strict=True))
        (folder / f"{channel.decode()}.Z3D").write_bytes(
            real[:13952].replace(b"CMP=Ex", b"CMP=" + channel) + content
        )
    return "scale = 1", flat_coil(folder)


def save_lemi(folder):
    lines = [
        f"{datetime.fromtimestamp(START_S + n, UTC):%Y %m %d %H %M %S} 23773.506 {228 + hy:.3f} "
        f"41840.909 41.88 31.35 {ex:.3f} 0 0 0 12.98 2203.0 3404.83786 N 10712.84430 W 12 2 0\r\n"
        for n, (ex, hy) in enumerate(zip(*fields(1), strict=True))
    ]
    (folder / "1.TXT").write_text("".join(lines[:5000]))
    (folder / "2.TXT").write_text("".join(lines[5000:]))
    return "", ""


def save_miniseed(folder):
    obspy = pytest.importorskip("obspy")
    for channel, samples in zip(("MQN", "MFE"), fields(8), strict=True):
        obspy.Trace(samples, {"channel": channel, "station": "S", "sampling_rate": 8}).write(
            str(folder / channel), "MSEED"
        )
    return "scale = 1", "scale = 1"


def save_mth5(folder):
    with pytest.importorskip("h5py").File(folder / "a.h5", "w") as archive:
        kinds = (("ex", "Electric", "milliVolt per kilometer"), ("hy", "Magnetic", "nanoTesla"))
        for (name, kind, unit), samples in zip(kinds, fields(8), strict=True):
            about = {"mth5_type": kind, "component": name, "units": unit, "sample_rate": 8.0}
            dataset = archive.create_dataset(f"Survey/Stations/S/001/{name}", data=samples)
            dataset.attrs.update(about | {"time_period.start": "2023-11-14T22:13:20+00:00"})
    return "", ""


def prepare(folder, save, more=""):
    ex_keys, hy_keys = save(folder)
    files = [path for path in sorted(folder.iterdir()) if path.name != "coil.csv"]
    (folder / "site.toml").write_text(
        f"[natural]\n[channels.ex]\n{ex_keys}\n[channels.hy]\n{hy_keys}\n{more}"
    )
    return [folder / "site.toml", *files]


@pytest.mark.parametrize(
    "save", [save_text, save_ats, save_atss, save_phoenix, save_z3d, save_lemi, save_miniseed, save_mth5]
)
def test_each_format_gives_the_earth(tmp_path, save):
    trusted = [row for row in results("process", *prepare(tmp_path, save)) if not row["flags"]]
    assert len(trusted) >= 8
    assert [row["rho_a"] for row in trusted] == pytest.approx([100] * len(trusted), rel=0.03)
    assert [row["phase_deg"] for row in trusted] == pytest.approx([45] * len(trusted), abs=1)


def test_edi_from_process_and_export_reads_back(tmp_path):
    peer = pytest.importorskip("mt_metadata.transfer_functions")
    site, recording = prepare(
        tmp_path, save_text, "[station]\nlatitude_deg = -0.5\nlongitude_deg = 9.9999999999"
    )
    site.write_text(
        site.read_text().replace("ex]", "ex]\nazimuth_deg = 30").replace("hy]", "hy]\nazimuth_deg = 120")
    )
    (tmp_path / "b.csv.gz").write_bytes(recording.read_bytes())
    process = ["process", site, recording, tmp_path / "b.csv.gz"]
    rows = [
        row
        for row in results(*process, "--out", tmp_path / "survey")
        if row["station"] == "a" and not row["flags"]
    ]
    export = ["export", tmp_path / "survey", "--format", "edi"]

    text = rhophi(*export, "--station", "a").stdout
    assert rhophi(*process, "--format", "edi", "--station", "a").stdout == text
    (tmp_path / "a.edi").write_text(text)
    read = peer.TF(tmp_path / "a.edi")
    read.read()
    assert (read.latitude, read.longitude) == (-0.5, 10)
    assert set(text.split(">ZROT")[1].split(">")[0].split()[1:]) == {"3.0000000E+01"}
    rho_a = 0.2 * read.period * np.abs(read.impedance.data[:, 0, 1]) ** 2
    np.testing.assert_allclose(rho_a, [row["rho_a"] for row in rows], rtol=1e-6)

    assert "LAT=" not in rhophi(*export, "--station", "b").stdout
    assert "not a, b; choose one with --station" in mistake(*export)
    assert "only the final readings" in mistake(*export, "--history")
