"""The table `repeats`, against the statistics of two visits that differ only by noise."""

import numpy as np
import pytest

from tests.support.soundings import natural_fields, rms, two_d_earth
from tests.support.surveys import command, exported

NAMES = ("ex", "ey", "hx", "hy")


def test_noise_alone_makes_a_change_of_one_sigma(tmp_path):
    site = "source.sample_rate_hz = 1\nstation.name = 'A'\nnatural.min_hz = 0.002\n"
    (tmp_path / "site.toml").write_text(site + "".join(f"channels.{name}.scale = 1\n" for name in NAMES))
    for seed in range(5):
        # With more noise, the errors would also cover a possible bias, which two visits share.
        fields = natural_fields(two_d_earth(), 2**14, seed=seed, e_noise=0.1)
        columns = np.column_stack([fields[name] for name in NAMES])
        np.savetxt(
            tmp_path / "a.csv", columns, fmt="%.7g", delimiter=",", header=",".join(NAMES), comments=""
        )
        command("process", tmp_path / "site.toml", tmp_path / "a.csv", "--out", tmp_path / "survey")
    repeats = exported(tmp_path / "survey", "--table", "repeats")
    assert len(repeats) > 120
    assert rms([float(row["sigmas"]) for row in repeats]) == pytest.approx(1, abs=0.15)

    readings = {(row["visit"], row["label"], row["element"]): row for row in exported(tmp_path / "survey")}
    for row in repeats:
        then, now = (
            readings[row[visit], row["label"], row["element"]] for visit in ("earlier_visit", "visit")
        )
        changes = [float(now[part]) - float(then[part]) for part in ("re", "im")]
        error = np.hypot(float(then["std"]), float(now["std"]))
        assert float(row["sigmas"]) == pytest.approx(rms(changes) / error, abs=0.01)
