"""Every method against Fourier on a field recording. `pytest -s` prints the comparison."""

import numpy as np

from tests.support.command import results
from tests.support.outside import shared_data

BANDS_HZ = [float(f"{10 ** (number / 9):.4g}") for number in range(-20, -3)]  # 167 to 2.8 s
MIN_COHERENCE = 0.8
OTHERS = ["mem", "pll", "multiplier", "lissajous"]


def test_phases_agree_where_fourier_is_coherent(tmp_path):
    response = shared_data("mt/doliani/response.csv").as_posix()
    site = "[source]\nsample_rate_hz = 2\n"
    site += f"[natural]\nmethods = {['fourier', *OTHERS]}\nreceiver_hz = {BANDS_HZ}\n"
    site += "".join(f"[channels.{name}]\nresponse = '{response}'\n" for name in ("ex", "ey", "hx", "hy"))
    (tmp_path / "site.toml").write_text(site)
    rows = results(
        "process", tmp_path / "site.toml", shared_data("mt/doliani/counts.csv.xz"), "--out", tmp_path
    )
    by_key = {(row["method"], row["element"], row["frequency_hz"]): row for row in rows}
    differences = []
    for element in ("zxy", "zyx"):
        for frequency_hz in BANDS_HZ:
            fourier, *others = (by_key[method, element, frequency_hz] for method in ["fourier", *OTHERS])
            if fourier["flags"] or fourier["coherence"] < MIN_COHERENCE:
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
    print(
        OTHERS,
        "rms",
        np.sqrt(np.mean(np.square(differences), axis=0)),
        "max",
        np.abs(differences).max(axis=0),
    )
    assert len(differences) >= 10
    assert np.abs(differences).max() < 5
    assert {row["method"] for row in results("export", tmp_path, "--table", "receiver")} == set(OTHERS[1:])
