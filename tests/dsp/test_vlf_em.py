import numpy as np
import pytest

from rhophi.core.reading import Measurement
from rhophi.core.stream import Block
from rhophi.dsp.carriers.vlf_em import vlf_em_row
from tests.support.signals import impedance, measure, noise, transmitter

RATE_HZ, CARRIER_HZ = 16000, 5000
CARRIERS = [{"frequency_hz": CARRIER_HZ}]
Z = impedance(100, 45, CARRIER_HZ)
ERRORS = {
    "in_phase_percent": "in_phase_std",
    "quadrature_percent": "quadrature_std",
    "tilt_deg": "tilt_std",
    "ellipticity_percent": "ellipticity_std",
}


def traced_ellipse(ratio):
    """Tilt and signed axis ratio of the curve that (H, Hz) really traces."""
    turn = np.exp(2j * np.pi * np.arange(720) / 720)
    curve = np.array([turn.real, (ratio * turn).real])
    axes, lengths, _ = np.linalg.svd(curve, full_matrices=False)
    return np.degrees(np.arctan(axes[1, 0] / axes[0, 0])), 100 * np.sign(ratio.imag) * lengths[1] / lengths[0]


def row_of(ratio, std=0.002):
    return vlf_em_row(Measurement(CARRIER_HZ, "", "pll", "ty", ratio, std), 90)._asdict()


def received(weights, seed=0, snr_db=40):
    rng = np.random.default_rng(seed)
    h = transmitter("msk", CARRIER_HZ, np.arange(4 * RATE_HZ) / RATE_HZ, rng)
    scales = np.array([[abs(Z) if name[0] == "e" else 1] for name in weights])
    return np.outer(list(weights.values()), h).real + scales * noise(
        snr_db, RATE_HZ, (len(weights), len(h)), rng
    )


def measured(weights, channels=None, **settings):
    report = measure(received(weights, **settings), RATE_HZ, CARRIERS, channels=channels or list(weights))
    (row,) = report.tables["vlf_em"]
    return row


def five_channels(across_deg, ratio):
    x, y = np.cos(np.radians(across_deg)), np.sin(np.radians(across_deg))
    return {"ex": Z * y, "ey": -Z * x, "hx": x, "hy": y, "hz": ratio}


def assert_ratio(row, ratio):
    assert row["flags"] == ""
    expected = [100 * ratio.real, 100 * ratio.imag, *traced_ellipse(ratio)]
    assert [row[name] for name in ERRORS] == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize("ratio", [0.3 + 0.1j, -0.3 + 0.4j, 0.05 - 0.7j, -1.8 - 0.5j, 0.2 + 1.5j, 1 + 0j])
def test_the_ellipse_and_its_errors(ratio):
    row = row_of(ratio)
    assert (row["tilt_deg"], row["ellipticity_percent"]) == pytest.approx(traced_ellipse(ratio), abs=1e-9)
    shaken = ratio + 0.002 * np.random.default_rng(1).standard_normal((600, 2)) @ [1, 1j]
    scatter = np.std([traced_ellipse(each) for each in shaken], axis=0)
    assert (row["tilt_std"], row["ellipticity_std"]) == pytest.approx(scatter, rel=0.1)


def test_a_circle_has_no_tilt():
    assert (row_of(1j)["tilt_std"], row_of(1j)["ellipticity_percent"]) == (90, 100)


@pytest.mark.parametrize(
    ("weights", "azimuth_deg"),
    [({"ex": Z, "hy": 1}, 90), ({"hy": 1}, 90), ({"ey": -Z, "hx": 1}, 0)],
    ids=["ex hy hz", "coils only", "ey hx hz"],
)
def test_one_horizontal_coil(weights, azimuth_deg):
    row = measured(weights | {"hz": 0.3 - 0.15j})
    assert_ratio(row, 0.3 - 0.15j)
    assert row["azimuth_deg"] == azimuth_deg


def test_a_coil_laid_to_the_left_gives_the_same_answer():
    channels = {name: {"input": n, "scale": 1} for n, name in enumerate(["ex", "hy", "hz"], 1)}
    channels["hy"]["azimuth_deg"] = 270
    row = measured({"ex": Z, "hy": -1, "hz": 0.3 - 0.15j}, channels)
    assert_ratio(row, 0.3 - 0.15j)
    assert row["azimuth_deg"] == 90


@pytest.mark.parametrize(
    ("across_deg", "sign"), [(0, 1), (89, 1), (91, 1), (130, 1), (140, -1), (270, -1), (330, 1)]
)
def test_five_channels_need_only_one_transmitter(across_deg, sign):
    row = measured(five_channels(across_deg, 0.3 - 0.15j))
    assert_ratio(row, sign * (0.3 - 0.15j))
    assert np.cos(np.radians(row["azimuth_deg"] - across_deg)) == pytest.approx(sign, abs=1e-5)


def test_error_bars_match_the_scatter():
    rows = [measured(five_channels(40, 0.5 + 0.3j), seed=seed, snr_db=18) for seed in range(40)]
    truths = [50, 30, *traced_ellipse(0.5 + 0.3j)]
    for (name, std), truth in zip(ERRORS.items(), truths, strict=True):
        assert 0.7 < np.sqrt(np.mean([((row[name] - truth) / row[std]) ** 2 for row in rows])) < 1.45


def test_faults_are_flagged():
    weights = five_channels(40, 0.3)
    channels = {name: {"input": n, "scale": 1} for n, name in enumerate(weights, 1)}
    assert measured(weights, channels | {"hz": {"input": 5}})["flags"] == "uncalibrated"
    assert (
        "clipped"
        in measured(weights, channels | {"hz": {"input": 5, "scale": 1, "clip_level": 0.42}})["flags"]
    )
    silent = measured(dict.fromkeys(weights, 0))
    assert (silent["in_phase_percent"], silent["tilt_deg"], silent["flags"]) == (None, None, "no_signal")

    samples = received(weights)
    blocks = [Block(0, samples[:, :32000]), Block(40000, samples[:, 32000:])]
    report = measure(blocks, RATE_HZ, CARRIERS, channels=channels)
    assert "gap" in report.tables["vlf_em"][0]["flags"]
    assert report.flagged("rejected").tables["vlf_em"][0]["flags"].startswith("rejected ")
    samples[4] = 0
    assert (
        "dead_channel" in measure(samples, RATE_HZ, CARRIERS, channels=channels).tables["vlf_em"][0]["flags"]
    )
