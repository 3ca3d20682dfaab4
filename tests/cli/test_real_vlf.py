"""A real antenna recording as H, with E made from it through a known earth."""

import numpy as np
import pytest
import soundfile

from tests.support.command import results
from tests.support.outside import shared_data

# Nominal frequency: modulation, baud, and the signal-to-noise ratio published with the recording.
ON_THE_AIR = {
    16400: ("msk", 200, 15.5),
    19580: ("msk", 200, 24.3),
    21750: ("msk", 200, 24.3),
    22100: ("msk", 100, 26.0),
    23400: ("msk", 200, 29.1),
    24000: ("msk", 200, 15.5),
    37500: ("msk", 200, 17.4),
    51950: ("msk", 100, 17.9),
    60000: ("am", 1, 20.4),
    65800: ("msk", 200, 23.7),
}
SILENT = (18300, 30000, 70000)
SCALE = 20000


def two_layers_ohm(frequency_hz):
    """8 m of 150 ohm m on 2500, by the reflection coefficient."""
    omega_mu = 2 * np.pi * frequency_hz * 4e-7 * np.pi
    top, bottom = np.sqrt(1j * omega_mu * 150), np.sqrt(1j * omega_mu * 2500)
    echo = (bottom - top) / (bottom + top) * np.exp(-2 * np.sqrt(1j * omega_mu / 150) * 8)
    return top * (1 + echo) / (1 - echo)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    h, rate_hz = soundfile.read(shared_data("vlf/recordings/vlf_sample.wav"))
    frequency_hz = np.maximum(np.fft.rfftfreq(len(h), 1 / rate_hz), 1e-3)
    e = np.fft.irfft(np.fft.rfft(h) * two_layers_ohm(frequency_hz) / (4e-4 * np.pi), len(h)) / SCALE
    # A real E channel has noise of its own; this is about as strong as the antenna's.
    e += np.random.default_rng(0).standard_normal(len(e)) * 0.1 * np.diff(e).std()
    folder = tmp_path_factory.mktemp("real")
    soundfile.write(folder / "real.wav", np.column_stack([e, h]), rate_hz, "PCM_24")
    carriers = ON_THE_AIR | dict.fromkeys(SILENT, ("msk", 200, None))
    for detector in ("auto", "pll", "multiplier"):
        text = f"channels.ex = {{ input = 1, scale = {SCALE} }}\nchannels.hy = {{ input = 2, scale = 1 }}\n"
        text += f'demodulation.detector = "{detector}"\n'
        for hz, (modulation, baud, _) in carriers.items():
            text += f'[[carriers]]\nfrequency_hz = {hz}\nmodulation = "{modulation}"\nbaud = {baud}\n'
        (folder / f"{detector}.toml").write_text(text)
    return folder


@pytest.mark.parametrize("detector", ["auto", "pll", "multiplier"])
def test_the_earth_is_recovered_on_every_strong_carrier(folder, detector):
    readings = {
        row["frequency_hz"]: row for row in results("process", f"{detector}.toml", "real.wav", cwd=folder)
    }
    for hz in (hz for hz, (*_, snr_db) in ON_THE_AIR.items() if snr_db > 20):
        expected = two_layers_ohm(hz)
        assert readings[hz]["flags"] == ""
        assert readings[hz]["rho_a"] == pytest.approx(abs(expected) ** 2 / (8e-7 * np.pi**2 * hz), rel=0.0023)
        assert readings[hz]["phase_deg"] == pytest.approx(np.angle(expected, deg=True), abs=0.085)
    assert all("no_signal" in readings[hz]["flags"] for hz in SILENT)


def test_the_loops_lock_and_find_the_clock_error(folder):
    rows = results("process", "pll.toml", "real.wav", "--table", "carriers", cwd=folder)
    assert [row["frequency_hz"] for row in rows if row["locked"]] == list(ON_THE_AIR)
    for row, (modulation, baud, snr_db) in zip(rows, ON_THE_AIR.values(), strict=False):
        assert row["clock_error_ppm"] == pytest.approx(17.7, abs=0.25)
        assert row["baud"] == (pytest.approx(baud, abs=0.02) if modulation == "msk" else None)
        # GBZ reads 3 dB below the published ratio, and the others within 1 dB of theirs.
        assert row["snr_db"] == pytest.approx(snr_db, abs=3.3 if row["frequency_hz"] == 19580 else 1.05)
