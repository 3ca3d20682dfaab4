import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from tests.support.ground import rows, run
from tests.support.outside import shared_data
from tests.support.sections import column, model_file, table_file

EARTH = ("model", "interface", "100:20", 1000, "--frequency", 17800)


def saved(folder, line, rng=None):
    rho_a, phase_deg = column(line, "rho_a"), column(line, "phase_deg")
    if rng is not None:
        rho_a, phase_deg = rho_a * rng.normal(1, 0.02, len(line)), rng.normal(phase_deg, 0.3)
    places = {"distance_m": column(line, "distance_m"), "frequency_hz": 17800}
    return table_file(folder / "line.csv", **places, rho_a=rho_a, phase_deg=phase_deg)


@pytest.mark.parametrize(
    ("stations", "shift_m", "mode", "known"),
    [
        ("0:40:2", 0, "tm", []),
        ("0:40:10", 2, "tm", ["--wavelength", 40]),
        ("1000:1150:5", -13, "tm", []),
        ("0:80:4", 7, "te", ["--rho-error", 0.1, "--phase-error", 0.02]),
    ],
)
def test_the_published_sinusoid_is_recovered(tmp_path, stations, shift_m, mode, known):
    shape = ("--amplitude", 10, "--wavelength", 40, "--shift", shift_m)
    line = rows(*EARTH, *shape, "--stations", stations, "--mode", mode)
    found = rows("invert", saved(tmp_path, line), "--interface", 1, "--rho1", 100, "--mode", mode, *known)
    names = ("mean_h1", "amplitude_m", "wavelength_m", "rho2")
    assert [found[0][name] for name in names] == pytest.approx([20, 10, 40, 1000], rel=0.01)
    assert found[0]["shift_m"] == pytest.approx(shift_m, abs=0.2)
    assert column(found, "h1") == pytest.approx(
        20 + 10 * np.sin((column(line, "distance_m") + shift_m) / 20 * np.pi), rel=0.01
    )


def test_a_very_long_wave_reads_as_level_layers():
    (deepest,) = rows(*EARTH, "--amplitude", 10, "--wavelength", 1e6, "--stations", 250000)
    (level,) = rows("model", "layers", "100:30", 1000, "--frequency", 17800)
    assert (deepest["rho_a"], deepest["phase_deg"]) == pytest.approx(
        (level["rho_a"], level["phase_deg"]), rel=1e-3
    )


@pytest.mark.parametrize(("amplitude_m", "wavelength_m", "cycles"), [(10, 40, 7), (2, 200, 2)])
def test_finite_differences_agree(tmp_path, amplitude_m, wavelength_m, cycles):
    along_m = wavelength_m * np.linspace(-cycles - 0.25, cycles + 0.75, 48 * (2 * cycles + 1) + 1)
    relief = np.column_stack(
        [along_m, 20 + amplitude_m * np.sin(2 * np.pi * along_m / wavelength_m)]
    ).tolist()
    ends_m = [relief[0][0], relief[-1][0]]
    model = {
        "layers": [{"rho_ohm_m": 100, "thickness_m": 20}, {"rho_ohm_m": 1000}],
        "bodies": [
            {"rho_ohm_m": 1000, "distance_m": ends_m, "depth_m": [20 - amplitude_m, 20]},
            {"rho_ohm_m": 100, "corners_m": [[ends_m[0], 0], *relief, [ends_m[1], 0]]},
        ],
    }
    stations = ("--stations", f"0:{wavelength_m}:{wavelength_m / 20}")
    mesh = rows("model", "section", model_file(tmp_path, model), "--frequency", 17800, *stations)
    for mode, axes in (("te", "xy"), ("tm", "yx")):
        series = rows(*EARTH, "--amplitude", amplitude_m, "--wavelength", wavelength_m, "--mode", mode)
        assert column(series, "rho_a") == pytest.approx(column(mesh, f"rho_a_{axes}"), rel=0.01)
        assert column(series, "phase_deg") == pytest.approx(column(mesh, f"phase_{axes}_deg") % 180, abs=0.1)


def test_a_series_finds_a_valley_that_finite_differences_made(tmp_path):
    along_m = np.linspace(100, 500, 41)
    depths_m = 8 + 10 * np.sin(np.pi * (along_m - 100) / 400) ** 2
    depths_m[[0, -1]] = 8
    valley = {"rho_ohm_m": 100, "corners_m": np.column_stack([along_m, depths_m]).tolist()}
    model = {"layers": [{"rho_ohm_m": 100, "thickness_m": 8}, {"rho_ohm_m": 1000}], "bodies": [valley]}
    arguments = ("--frequency", 17800, "--stations", "-100:800:20", "--format", "csv")
    (tmp_path / "line.csv").write_text(run("model", "section", model_file(tmp_path, model), *arguments))
    fit = (tmp_path / "line.csv", "--interface", 10, "--rho1", 100, "--element", "zyx")
    found = rows("invert", *fit)
    assert column(found, "h1") == pytest.approx(
        np.interp(column(found, "distance_m"), along_m, depths_m), rel=0.05
    )
    assert (found[0]["rho2"], found[0]["flags"]) == (pytest.approx(1000, rel=0.03), "")
    run("plot", "interface", *fit, "--out", tmp_path / "fit.pdf")
    assert (tmp_path / "fit.pdf").read_bytes().startswith(b"%PDF")


def test_errors_match_the_scatter_of_noisy_lines(tmp_path):
    line, rng = (
        rows(*EARTH, "--amplitude", 5, "--wavelength", 150, "--stations", "0:300:10"),
        np.random.default_rng(1),
    )
    options = ("--interface", 1, "--rho1", 100, "--wavelength", 150, "--rho-error", 2, "--phase-error", 0.3)
    found = [rows("invert", saved(tmp_path, line, rng), *options)[0] for _ in range(40)]
    for name, truth in {"h1": 20, "rho2": 1000, "amplitude_m": 5, "shift_m": 0}.items():
        scores = (column(found, name) - truth) / column(found, f"{name}_std")
        assert 0.65 < np.sqrt(np.mean(scores**2)) < 1.3, name


def test_lines_that_show_no_sinusoid_are_flagged(tmp_path):
    def flags(line, *more):
        path = saved(tmp_path, line, np.random.default_rng(2))
        return rows("invert", path, "--interface", 1, "--rho1", 100, *more)[0]["flags"].split()

    level = rows(*EARTH, "--amplitude", 0, "--wavelength", 100)
    assert "unresolved" in flags(level)
    assert flags(level[:3]) == ["too_few_stations"]
    assert "poor_fit" in flags([row | {"phase_deg": 20 + row["distance_m"] % 10 * 2} for row in level])


@pytest.mark.parametrize(("amplitude_m", "message"), [(20, "reaches the surface"), (18, "too steep")])
def test_relief_beyond_the_method_is_refused(amplitude_m, message):
    with pytest.raises(RhophiError, match=message):
        run(*EARTH, "--amplitude", amplitude_m, "--wavelength", 20)


@pytest.mark.parametrize("name", ["v3714124.xyz", "v3714125.xyz"])
def test_field_lines_that_no_sinusoid_fits_are_flagged(name):
    found = rows("invert", shared_data(f"vlf/tables/{name}"), "--interface", 1, "--rho1", 300)
    assert found
    assert all({"poor_fit", "too_steep"} & set(row["flags"].split()) for row in found)
