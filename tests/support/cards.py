"""Loggers' folders with a known earth under them, written from the makers' descriptions of their files."""

import json
import struct
from datetime import UTC, datetime

import numpy as np
import pytest

START_S = 1_700_000_000  # 2023-11-14T22:13:20Z
LENGTH = 4096
RHO_XY, RHO_YX, TX = 100.0, 10.0, 0.2
USUAL_DEG = {"ex": 0, "ey": 90, "hx": 0, "hy": 90}
COILS = {"hx": 11, "hy": 12, "hz": 13}


def coil_mv_per_nt(serial, hz, chopper=True):
    """Each coil and each setting has its own sensitivity, so that a wrong table shows."""
    return 50 * (serial - 9) * (1 if chopper else 0.5) * 1j * hz / (4 + 1j * hz)


def fields(rate_hz, azimuths_deg=USUAL_DEG, coils=None, *, chopper=True, h_noise=0.0, seed=0, length=LENGTH):
    """E in mV/km along each sensor, and H in nT, or in mV behind `coils`. `seed` changes only the noise."""
    hz = np.fft.rfftfreq(length, 1 / rate_hz)
    hx, hy = np.fft.rfft(np.random.default_rng(4).normal(0, 1, (2, length)))
    vectors = {"e": (np.sqrt(5j * RHO_XY * hz) * hy, -np.sqrt(5j * RHO_YX * hz) * hx), "h": (hx, hy)}
    spectra = {"hz": TX * hx}
    for name, deg in azimuths_deg.items():
        spectra[name] = (
            np.cos(np.radians(deg)) * vectors[name[0]][0] + np.sin(np.radians(deg)) * vectors[name[0]][1]
        )
    noise = np.random.default_rng(seed + 10)
    for name in ("hx", "hy", "hz"):
        spectra[name] = spectra[name] + np.fft.rfft(noise.normal(0, h_noise + 1e-3, length))
        spectra[name] *= coil_mv_per_nt(coils[name], hz, chopper) if coils else 1
    return {name: np.fft.irfft(each) for name, each in spectra.items()}


def assert_earth(rows, rel=0.03, least=5):
    truths = {"zxy": (RHO_XY, 45), "zyx": (RHO_YX, -135)}
    sound = [row for row in rows if row["flags"] in ("", "gap") and (row["rho_a"] or row["re"])]
    for element, (rho_a, phase_deg) in truths.items():
        own = [row for row in sound if row["element"] == element]
        assert len(own) >= least, {row["flags"] for row in rows}
        assert np.median([row["rho_a"] for row in own]) == pytest.approx(rho_a, rel=rel)
        assert np.median([row["phase_deg"] for row in own]) == pytest.approx(phase_deg, abs=50 * rel)
    if tippers := [row["re"] for row in sound if row["element"] == "tx"]:
        assert np.median(tippers) == pytest.approx(TX, abs=rel)


def _table(serial, chopper=True):
    hz = np.geomspace(1e-3, 1e4, 85)
    response = coil_mv_per_nt(serial, hz, chopper)
    return hz, np.abs(response), np.angle(response, deg=True)


def write_metronix_coil(folder, serial, model="MFS06e", factor=1):
    lines = [f"Magnetometer: {model}#{serial}", "Hz  V/(nT*Hz)  deg"]
    for chopper in (True, False):
        lines.append(f"Chopper {'On' if chopper else 'Off'}")
        lines += [
            f"{hz:+.5E} {factor * mv / 1000 / hz:+.5E} {deg:+.5E}"
            for hz, mv, deg in zip(*_table(serial, chopper), strict=True)
        ]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{model}{serial:04}.TXT").write_text("\n".join(lines))


def write_ats(
    folder,
    rate_hz=16,
    azimuths_deg=USUAL_DEG,
    coils=COILS,
    *,
    start_s=START_S,
    latitude_deg=50,
    logger=84,
    chopper=True,
    samples=None,
    **noise,
):
    folder.mkdir(parents=True, exist_ok=True)
    for name, values in (samples or fields(rate_hz, azimuths_deg, coils, chopper=chopper, **noise)).items():
        header, turn_rad = bytearray(1024), np.radians(azimuths_deg.get(name, 0))
        struct.pack_into("<HhIfId", header, 0, 1024, 80, len(values), rate_hz, start_s, 1e-5)
        struct.pack_into(
            "<H3xB2s6sh", header, 0x20, logger, chopper, name.title().encode(), b"MFS06e", coils.get(name, 0)
        )
        if name[0] == "e":
            north_m, east_m = 30 * np.cos(turn_rad), 30 * np.sin(turn_rad)
            struct.pack_into("<6f", header, 0x30, -north_m, -east_m, 0, north_m, east_m, 0)
        else:
            struct.pack_into("<f", header, 0x4C, np.degrees(turn_rad))
        struct.pack_into("<3i", header, 0x60, round(latitude_deg * 3.6e6), 36_000_000, 12300)
        counts = np.rint(values * (0.060 if name[0] == "e" else 1) / 1e-5).astype("<i4")
        (folder / f"{logger:03}_T{name.title()}_{rate_hz}H.ats").write_bytes(header + counts.tobytes())
    return folder


def write_atss(folder, samples=None):
    folder.mkdir(parents=True, exist_ok=True)
    for name, values in (samples or fields(16, coils=COILS)).items():
        table = (
            dict(zip("fap", (each.tolist() for each in _table(COILS[name])), strict=True))
            if name in COILS
            else {}
        )
        about = {
            "datetime": "2023-11-14T22:13:20",
            "units": "mV" if name in COILS else "mV/km",
            "azimuth": USUAL_DEG.get(name, 0),
            "sensor_calibration": {"sensor": "MFS-06e", "serial": COILS.get(name, 0), "chopper": 1, **table},
        }
        path = folder / f"084_ADU-08e_C00_T{name.title()}_16Hz.atss"
        values.astype("<f8").tofile(path)
        path.with_suffix(".json").write_text(json.dumps(about))
    return folder


def write_phoenix(card, azimuths_deg=USUAL_DEG, *, layout=None, changes=None, reverse=()):
    """`layout` is EMpower's, and `changes` are to the channels' entries, by tag."""
    tags = {"E1": "ex", "E2": "ey", "H1": "hx", "H2": "hy", "H3": "hz"}
    folder, samples, entries = card / "recdata" / "10128_2023", fields(150, azimuths_deg, COILS), []
    (card / "calibration").mkdir(parents=True)
    for number, (tag, name) in enumerate(tags.items()):
        header = bytearray(128)
        struct.pack_into("<BxH8s8sIBIH", header, 0, 2, 128, b"MTU-5C", b"10128", START_S, number, 1, 360)
        struct.pack_into("<Hb", header, 59, 150, 0)
        header[52] = 0x28 if name[0] == "e" else 0x03
        volts = samples[name] * (0.080 if name[0] == "e" else -1) / 1000 * (-1 if name in reverse else 1)
        (folder / str(number)).mkdir(parents=True)
        (folder / str(number) / f"10128_{number}.td_150").write_bytes(header + volts.astype("<f4").tobytes())
        sensor = {"serial": COILS[name]} if name in COILS else {"length1": 30, "length2": 50}
        entries.append({"tag": tag, "lp": 10000, **sensor, **(changes or {}).get(tag, {})})
    for serial in COILS.values():
        table = dict(
            zip(("freq_Hz", "magnitude", "phs_deg"), (each.tolist() for each in _table(serial)), strict=True)
        )
        coil = {
            "file_type": "sensor calibration",
            "sensor_serial": serial,
            "cal_data": [{"tag": "H1", "chan_data": [table]}],
        }
        (card / "calibration" / f"{serial}_64F0A5EE.scal.json").write_text(json.dumps(coil))
    about = {
        "start": START_S,
        "chconfig": {"chans": entries},
        "channel_map": {"mapping": [{"idx": number, "tag": tag} for number, tag in enumerate(tags)]},
        "timing": {"gps_lat": -33.5, "gps_lon": 138.25, "gps_alt": 40},
        "layout": {"Station_Name": "P1"},
    }
    (folder / "recmeta.json").write_text(json.dumps(about))
    if layout:
        (folder / "empower_recmeta.json").write_text(json.dumps(about | {"layout": about["layout"] | layout}))
    (folder / "backend.log").write_text("1 2\n3 4\n")
    return card


def write_z3d(folder, gains):
    folder.mkdir(parents=True, exist_ok=True)
    for name, values in fields(256, coils=COILS).items():
        gain = gains.get(name, 1)
        header = (
            f"Box number = 25\nChannel = 1\nA/D Rate = 256\nA/D Gain = {gain}\n"
            "Lat = 0.85\nLong = -2.1\nAlt = 506\n"
            f"GpsWeek = 1907\nLINE.NAME,L|RX.STN=7|CH.CMP={name.title()}|CH.NUMBER={COILS.get(name, 1)}|"
            f"CH.LENGTH=90|CH.AZIMUTH={USUAL_DEG.get(name, 0)}|"
        )
        counts = np.rint(gain * values * (0.090 if name[0] == "e" else 1) / 9.5367e-7).astype("<i4")
        seconds = [
            struct.pack("<III52x", 0x7FFFFFFF, 0x80000000, 1024 * (5000 + n)) + second.tobytes()
            for n, second in enumerate(counts.reshape(-1, 256))
        ]
        (folder / f"{name}.Z3D").write_bytes(header.encode() + b"".join(seconds))
    lines = []
    for base_hz in 2.0 ** np.arange(-6, 7):
        lines.append(f"ANTENNA {base_hz}")
        for serial in COILS.values():
            pair = coil_mv_per_nt(serial, base_hz * np.array([6, 8]))
            lines.append(f"{serial} " + " ".join(f"{abs(each)} {1000 * np.angle(each)}" for each in pair))
    (folder / "amtant.cal").write_text("\n".join(lines))
    return folder


def write_lemi(folder, minutes_north=4.0):
    own = fields(1)
    lines = [
        f"{datetime.fromtimestamp(START_S + n, UTC):%Y %m %d %H %M %S} {23773 + hx:.3f} {hy:.3f} "
        f"{41840 + hz:.3f} "
        f"41.88 31.35 {ex:.3f} {ey:.3f} 0 0 12.98 2203.0 {3400 + minutes_north} N 10712.8 W 12 2 0\n"
        for n, (ex, ey, hx, hy, hz) in enumerate(
            zip(*(own[name] for name in (*USUAL_DEG, "hz")), strict=True)
        )
    ]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "202311142213.TXT").write_text("".join(lines))
    return folder
