from math import inf

import numpy as np
import pytest
from scipy.integrate import quad

from rhophi.core.errors import RhophiError
from rhophi.core.units import MU0
from tests.support.ground import rows, run
from tests.support.sections import BLOCK, column, model_file, one_body

CONTACT = one_body(1000, 10, [-inf, 0], [0, inf])


def section(folder, model, frequency_hz, stations, *more):
    path = model_file(folder, model)
    return rows("model", "section", path, "--frequency", frequency_hz, "--stations", stations, *more)


def test_the_field_across_a_contact_varies_as_stodt_found(tmp_path):
    line = section(tmp_path, CONTACT, 1, "-5000:5000:50", "--base", -5000)
    assert column(line, "hy_ratio").max() / column(line, "hy_ratio").min() == pytest.approx(2.14, rel=0.01)
    assert np.ptp(column(line, "hy_phase_deg")) == pytest.approx(11.6, abs=0.3)


@pytest.mark.parametrize(
    ("rho", "top_m", "hy_ratio", "rho_a", "phase_deg"),
    [(5, 1000, 1.205, 61.6, 35.7), (0.5, 500, 2.64, 3.58, 29.3)],
)
def test_stodts_prisms(tmp_path, rho, top_m, hy_ratio, rho_a, phase_deg):
    prism = one_body(100, rho, [-500, 500], [top_m, top_m + 2000])
    (centre,) = section(tmp_path, prism, 0.1, "0", "--base", 1e6)
    assert (centre["hy_ratio"], centre["rho_a_xy"]) == pytest.approx((hy_ratio, rho_a), rel=0.01)
    assert centre["phase_xy_deg"] == pytest.approx(phase_deg, abs=0.2)
    assert centre["rho_a_tmt"] == pytest.approx(rho_a * hy_ratio**2, rel=0.02)


def test_the_block_and_its_picture(tmp_path):
    line = section(tmp_path, BLOCK, 16000, "-100:100:2", "--out", tmp_path / "block.png")
    assert (line[50]["rho_a_xy"], line[50]["phase_xy_deg"]) == pytest.approx((197.5, 39.9), rel=0.005)
    assert np.hypot(column(line, "ty_re"), column(line, "ty_im")).max() == pytest.approx(0.26, abs=0.005)
    assert line[0]["ty_re"] < 0 < line[-1]["ty_re"]  # Biot-Savart, with z down
    assert (tmp_path / "block.png").read_bytes().startswith(b"\x89PNG")


def test_tm_across_a_contact_is_the_analytic_solution(tmp_path):
    def exact_ohm(distance_m):
        rho, other = (10, 1000) if distance_m < 0 else (1000, 10)
        impedivity = 2j * np.pi * MU0

        def integrand(scaled):
            k = scaled / abs(distance_m)
            u, v = np.sqrt(k**2 + impedivity / rho), np.sqrt(k**2 + impedivity / other)
            return (
                k**2
                * (1 / v**2 - 1 / u**2)
                * other
                * v
                / (rho * u + other * v)
                * np.exp(-u * abs(distance_m))
            )

        change = quad(integrand, 0, 40, complex_func=True, epsabs=1e-12, limit=200)[0] / abs(distance_m)
        return rho * (2 / np.pi * change - np.sqrt(impedivity / rho))

    for row in section(tmp_path, CONTACT, 1, "-3000,-500,-100,100,500,3000,20000"):
        assert row["rho_a_yx"] == pytest.approx(
            abs(exact_ohm(row["distance_m"])) ** 2 / (2 * np.pi * MU0), rel=0.01
        )
        assert row["phase_yx_deg"] == pytest.approx(np.angle(exact_ohm(row["distance_m"]), deg=True), abs=0.2)


@pytest.mark.parametrize("seed", range(12))
def test_a_layered_earth_reads_as_in_one_dimension(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rhos, frequency_hz = 10 ** rng.uniform(-0.5, 5, 2 + seed % 4), 10 ** rng.uniform(-3, 5)
    thicknesses_m = 503 * np.sqrt(rhos[:-1] / frequency_hz) * 10 ** rng.uniform(-2.5, 0.3, len(rhos) - 1)
    pairs = list(zip(rhos.tolist(), thicknesses_m.tolist(), strict=False))
    layers = [{"rho_ohm_m": rho, "thickness_m": h} for rho, h in pairs] + [{"rho_ohm_m": float(rhos[-1])}]
    model = {"layers": layers}
    if seed % 2:  # the top layer as a body instead
        model["bodies"] = [{"rho_ohm_m": pairs[0][0], "distance_m": [-inf, inf], "depth_m": [0, pairs[0][1]]}]
        layers[0]["rho_ohm_m"] = 77
    (flat,) = rows(
        "model", "layers", *(f"{rho}:{h}" for rho, h in pairs), rhos[-1], "--frequency", frequency_hz
    )
    (row,) = section(tmp_path, model, frequency_hz, "30")
    assert (row["rho_a_xy"], row["rho_a_yx"]) == pytest.approx((flat["rho_a"],) * 2, rel=0.01)
    assert (row["phase_xy_deg"], row["phase_yx_deg"] + 180) == pytest.approx(
        (flat["phase_deg"],) * 2, abs=0.15
    )
    assert row["ty_re"] == row["ty_im"] == 0


def test_a_coarse_mesh_is_reported(tmp_path, caplog):
    section(tmp_path, BLOCK, 16000, "0,30")
    assert "--refine" not in caplog.text
    section(tmp_path, BLOCK, 16000, "0,30", "--refine", 0.25)
    assert "check with --refine 0.5" in caplog.text


@pytest.mark.parametrize(
    ("body", "options", "message"),
    [
        ({"distance_m": [20, -20], "depth_m": [1, 2]}, [], "smaller number first"),
        ({"distance_m": [0, 5], "depth_m": [-30, -20]}, [], "depth is negative"),
        ({"distance_m": [0, 5]}, [], "both distance_m and depth_m"),
        ({"corners_m": [[0, 1], [1, 2], [2, 3]]}, [], "encloses nothing"),
        ({"corners_m": [[0, 1], [900, 900], [900.1, 900]]}, [], "more than 400,000 nodes"),
        ({"distance_m": [0, 5], "depth_m": [1, 2]}, ["--stations", "5:0:1"], "FROM:TO:STEP"),
    ],
)
def test_mistakes(tmp_path, body, options, message):
    path = model_file(tmp_path, {"layers": [{"rho_ohm_m": 100}], "bodies": [{"rho_ohm_m": 1, **body}]})
    with pytest.raises(RhophiError, match=message):
        run("model", "section", path, "--frequency", 20000, *options)
