"""Every method against Fourier on a field recording. `pytest -s` prints the comparison."""

import numpy as np
import pytest
import tomli_w

from rhophi import process_file
from tests.support.command import results
from tests.support.outside import shared_data

BANDS_HZ = [float(f"{10 ** (number / 9):.4g}") for number in range(-20, -3)]  # 167 to 2.8 s
MIN_COHERENCE = 0.8
CHANNELS = ("ex", "ey", "hx", "hy")
OTHERS = ["mem", "pll", "multiplier", "lissajous"]
# As docs/methods.md states them, to a tenth of a degree.
RMS_DEG, LARGEST_DEG = np.array([1.1, 1.0, 0.6, 0.9]), np.array([1.9, 1.9, 1.1, 1.7])


def doliani_site(names, **natural):
    response = shared_data("mt/doliani/response.csv").as_posix()
    channels = {name: {"response": response} for name in names}
    return {"source": {"sample_rate_hz": 2}, "channels": channels, "natural": natural}


def test_phases_agree_where_fourier_is_coherent(tmp_path):
    site = doliani_site(CHANNELS, methods=["fourier", *OTHERS], receiver_hz=BANDS_HZ)
    (tmp_path / "site.toml").write_text(tomli_w.dumps(site))
    rows = results(
        "process", tmp_path / "site.toml", shared_data("mt/doliani/counts.csv.xz"), "--out", tmp_path
    )
    by_key = {(row["method"], row["element"], row["frequency_hz"]): row for row in rows}
    differences = []
    for element in ("zxy", "zyx"):
        for frequency_hz in BANDS_HZ:
            fourier, *others = (by_key[method, element, frequency_hz] for method in ["fourier", *OTHERS])
            # The header's dipoles are reversed, which is a caution.
            if fourier["flags"] != "suspect_wiring" or fourier["coherence"] < MIN_COHERENCE:
                continue
            differences.append(
                [(row["phase_deg"] - fourier["phase_deg"] + 180) % 360 - 180 for row in others]
            )
            print(
                element,
                f"{1 / frequency_hz:.1f} s",
                np.round(differences[-1], 1),
                [round(row["phase_std"], 1) for row in [fourier, *others]],
            )
    rms_deg, largest_deg = np.sqrt(np.mean(np.square(differences), axis=0)), np.abs(differences).max(axis=0)
    print(OTHERS, "rms", rms_deg, "max", largest_deg)
    assert len(differences) >= 18
    np.testing.assert_array_less(rms_deg, 1.08 * RMS_DEG)
    np.testing.assert_array_less(largest_deg, 1.08 * LARGEST_DEG)
    assert {row["method"] for row in results("export", tmp_path, "--table", "receiver")} == set(OTHERS[1:])


def test_the_limit_on_bias_in_the_dead_band():
    bands = process_file(doliani_site(CHANNELS), shared_data("mt/doliani/counts.csv.xz"), table="bands")
    limits = [row["rho_bias_limit"] for row in bands if 2 < 1 / row["frequency_hz"] < 17]
    assert (min(limits), max(limits)) == pytest.approx((0.11, 0.45), rel=0.08)


def test_a_single_pair_strays_from_the_tensor_and_is_then_flagged():
    counts = shared_data("mt/doliani/counts.csv.xz")
    tensor = {
        (row["element"], row["frequency_hz"]): row for row in process_file(doliani_site(CHANNELS), counts)
    }
    strays_deg = {True: [], False: []}
    for pair in (("ex", "hy"), ("ey", "hx")):
        for row in process_file(doliani_site(pair, methods=OTHERS, receiver_hz=BANDS_HZ), counts):
            if row["frequency_hz"] in BANDS_HZ and row["phase_deg"] is not None:
                change_deg = row["phase_deg"] - tensor[row["element"], row["frequency_hz"]]["phase_deg"]
                strays_deg["low_coherence" in row["flags"]].append(abs((change_deg + 180) % 360 - 180))
    assert max(strays_deg[True]) == pytest.approx(22, rel=0.08)
    assert max(strays_deg[False]) < 6
