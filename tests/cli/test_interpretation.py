"""`model`, `invert` and their plots: the values of GSC Paper 81-15, real surveys, and live models."""

from collections import Counter

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from tests.support.command import Daemon, mistake, query, results, rhophi
from tests.support.ground import csv_rows, reading, rows, run, save
from tests.support.outside import shared_data
from tests.support.scenes import PAIR_SCENE

COLUMNS = ["station", "solution", "rho1", "h1", "rho2", "rho1_std", "h1_std", "rho2_std", "flags"]


def to_the_digits_of(text):
    return pytest.approx(float(text), abs=0.51 * 10.0 ** -len(text.partition(".")[2]))


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("layers 500:5 4000 --frequency 17800", {"rho_a": "2996.14", "phase_deg": "38.02"}),
        ("layers 4000:5 500 --frequency 17800", {"rho_a": "554.53", "phase_deg": "47.78"}),
        ("layers 20000 --permittivity 10 --frequency 20000", {"rho_a": "19522", "phase_deg": "38.73"}),
        ("layers 5000 --permittivity 80 --frequency 20000", {"rho_a": "4568", "phase_deg": "33.0"}),
        ("layers 1e5 --permittivity 10 --frequency 20000", {"skin_depth_m": "1817.7"}),
        ("layers 100 --permeability 4 --frequency 100", {"rho_a": "400.00", "skin_depth_m": "251.6"}),
        ("limits --contrast 0.18", {"phase_deg": "60.12"}),
        ("limits --contrast 5.5", {"phase_deg": "29.96"}),
        ("limits --phase 60.12", {"contrast": "0.180"}),
    ],
)
def test_published_forward_values(arguments, expected):
    (row,) = rows("model", *arguments.split())
    assert {name: row[name] for name in expected} == {k: to_the_digits_of(v) for k, v in expected.items()}


@pytest.mark.parametrize(
    ("given", "assumed", "names", "expected"),
    [
        ((17800, 3000, 38), "--rho1 500", "rho2 h1", ["4009.7 5.01"]),
        ((17800, 3000, 38), "--contrast 8", "rho1 h1", ["501.2 5.03", "3327.4 214.6"]),
        ((17800, 550, 48), "--rho1 4000", "rho2 h1", ["491.6 5.36"]),
        ((17800, 550, 48), "--contrast 1/8", "rho1 h1", ["3932.8 5.38", "484.5 101.8"]),
        ((20000, 1000, 27.5), "--contrast 30", "rho1 h1", ["81.5 2.97", "958.0 82.6"]),
        ((20000, 1000, 20), "--contrast 30", "rho1 h1", ["184.6 10.13", "557.9 40.34"]),
    ],
)
def test_published_inversions(tmp_path, given, assumed, names, expected):
    path = save(tmp_path / "a.csv", [Observation("A", "", given[0], rho_a=given[1], phase_deg=given[2])])
    found = csv_rows("invert", path, *assumed.split())
    assert list(found[0]) == COLUMNS
    assert [row["solution"] for row in found] == ["1", "2"][: len(expected)]
    assert [[float(row[name]) for name in names.split()] for row in found] == [
        [to_the_digits_of(each) for each in line.split()] for line in expected
    ]


def test_the_permafrost_index_of_a_modelled_reading(tmp_path):
    (tmp_path / "a.csv").write_text(
        run("model", "layers", "50000:5", 50, "--frequency", 18600, "--format", "csv")
    )
    (row,) = rows("invert", tmp_path / "a.csv", "--permafrost", "--details")
    assert row["pmfi1"] == to_the_digits_of("1.359")
    assert row["pmfi2"] == pytest.approx(row["pmfi1"] * row["rho_a"] ** 0.5)
    assert row["frozen_m"] == pytest.approx(5, rel=0.01)
    (thawed,) = rows(
        "invert",
        save(tmp_path / "b.csv", [reading([30, 1, 5e4, 5, 50], 18600)]),
        "--permafrost",
        "--thaw",
        "30:1",
    )
    assert thawed["pmfi1"] == pytest.approx(row["pmfi1"])


def test_transparency_at_the_two_sites_of_mathieson_and_crossley():
    def transparent(*layers):
        return [row["transparent"] for row in rows("model", "layers", *layers, "--each-layer")]

    assert transparent("1000:1.25", "2500:18.2", 15, "--frequency", 18600) == [True, False, False]
    assert transparent("480:0.9", 12, "--frequency", 17800) == [False, False]


@pytest.mark.parametrize("incidence_deg", [30, 75, 89.9])
def test_wave_tilt_is_that_of_a_wave_and_its_fresnel_reflection(incidence_deg):
    angle, wavenumber = np.radians(incidence_deg), 2 * np.pi * 60000 / 299792458
    index_squared = 12 - 1j / (8000 * 2 * np.pi * 60000 * 8.8541878128e-12)
    inside = np.sqrt(index_squared - np.sin(angle) ** 2)
    reflection = (index_squared * np.cos(angle) - inside) / (index_squared * np.cos(angle) + inside)
    for height_m in (0, 300):
        echo = reflection * np.exp(-2j * wavenumber * np.cos(angle) * height_m)
        expected = (1 - echo) / (1 + echo) / np.tan(angle)
        options = f"8000 --permittivity 12 --frequency 60000 --incidence {incidence_deg} --height {height_m}"
        (row,) = rows("model", "layers", *options.split())
        assert row["wave_tilt"] * np.exp(1j * np.radians(row["wave_tilt_phase_deg"])) == pytest.approx(
            expected
        )


@pytest.mark.parametrize(("name", "count"), [("1", 722), ("3", 158), ("4", 194), ("5", 79)])
@pytest.mark.parametrize("assumed", ["--rho1 300", "--contrast 1/30"])
def test_every_finnish_reading_gets_a_model_or_a_reason(name, count, assumed):
    found = rows("invert", shared_data(f"vlf/tables/v371412{name}.xyz"), *assumed.split(), "--details")
    assert Counter(row["solution"] for row in found)[1] == count
    for row in found:
        if row["h1"] is None:
            assert "no_solution least_contrast=" in row["flags"]
        else:
            again = reading([row["rho1"], row["h1"], row["rho2"]], row["frequency_hz"])
            assert (again.rho_a, again.phase_deg) == pytest.approx((row["rho_a"], row["phase_deg"]))


def test_a_real_sounding_is_fitted_and_transformed():
    path = shared_data("mt/transfer_functions/tf_edi_empower.edi")
    layers = rows("invert", path, "--smooth", "--element", "zyx")
    assert layers[0]["misfit"] < 1.1
    assert (layers[0]["top_m"], layers[-1]["bottom_m"]) == (0, None)
    for row in rows("invert", path, "--bostick", "--element", "zyx", "--band", "10:300"):
        (rho,) = [each["rho"] for each in layers[:-1] if each["top_m"] <= row["depth_m"] < each["bottom_m"]]
        assert rho == pytest.approx(row["rho"], rel=0.4)


@pytest.fixture
def line(tmp_path):
    readings = [
        reading([100, 4 + at / 50, 3000], frequency_hz, station=f"$a{at}", distance_m=at)
        for at in (30, 0, 10, 20, 40)
        for frequency_hz in (20000, 60000)
    ]
    return save(
        tmp_path / "line.csv", readings, ("station", "distance_m", "frequency_hz", "rho_a", "phase_deg")
    )


def test_a_section_has_one_row_a_station_in_their_order(line):
    found = rows("invert", line, "--contrast", 30, "--branch", "shallow", "--frequency", 20000)
    assert [row["h1"] for row in found] == pytest.approx([4, 4.2, 4.4, 4.6, 4.8])
    smoothed = rows("invert", line, "--rho1", 100, "--branch", "deep", "--frequency", 20000, "--low-pass", 60)
    assert 4.05 < smoothed[0]["h1"] < 4.2
    assert [row["h1"] for row in rows("invert", line, "--joint", "--station", "$a10")] == [pytest.approx(4.2)]


def test_rows_that_share_a_station_are_pointed_out(line, caplog):
    csv_rows("invert", line, "--rho1", 100)
    assert "differ in frequency_hz; --details" in caplog.text
    assert "60000" in run("invert", line, "--rho1", 100)


@pytest.mark.parametrize(
    "command",
    [
        "model curves {} --contrast 30 --frequency 20000",
        "model curves --fix h2/h1=1,rho3/rho1=1,rho1=500 --frequency 20000",
        "plot section {} --contrast 30 --low-pass 30 --frequency 20000",
        "plot section {} --rho1 100 --thaw 100:1",
    ],
)
def test_pictures_are_drawn(line, command):
    from matplotlib.image import imread

    run(*(line if word == "{}" else word for word in command.split()), "--out", line.with_suffix(".png"))
    pixels = imread(line.with_suffix(".png"))[..., :3]
    assert (np.ptp(pixels, axis=-1) > 0.2).mean() > 0.005


@pytest.mark.parametrize("station", [[], ["--station", "1"]])
def test_smooth_pictures_are_drawn(tmp_path, station):
    readings = [reading([100, 50, 10], hz, station=name) for name in "12" for hz in (10, 100, 1e3, 1e4)]
    run("plot", "smooth", save(tmp_path / "a.csv", readings), *station, "--out", tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("command", "cure"),
    [
        ("invert {}", "use --rho1, --contrast or --fix"),
        ("invert {} --rho1 5 --contrast 8", "exactly 1 of"),
        ("invert {} --rho1 nan", "--rho1 must be a positive"),
        ("invert {} --contrast 0", "positive number"),
        ("invert {} --contrast 1", "uniform"),
        ("invert {} --contrast 0,5", "decimal point"),
        ("invert {} --fix h1/rho1=2", "cannot be fixed"),
        ("invert {} --fix rho1=1,rho2=2,rho2/rho1=2", "already follows"),
        ("invert {} --joint --rho1 5 --bounds rho1=1:9", "cannot have bounds"),
        ("invert {} --joint --bounds h1=9:1", "the smaller number"),
        ("invert {} --smooth --rho1 5", "no effect"),
        ("invert {} --smooth --joint", "choose one"),
        ("invert {} --rho1 5 --frequency 24000", "choose one of 20000, 60000"),
        ("model layers 500 4000 --frequency 1", "as in 500:5"),
        ("model layers 500:5 --frequency 1", "no bottom"),
        ("model layers 500 --frequency 1 --height 5", "--incidence"),
        ("model layers 500 --frequency 1 --permittivity 5,6", "one for each"),
        ("model curves {} --rho1 5 --out a.png", "one frequency"),
    ],
)
def test_mistakes_name_their_cure(line, command, cure):
    with pytest.raises(RhophiError, match=cure):
        run(*(line if word == "{}" else word for word in command.split()))


def test_both_branches_are_published_logged_and_printed(tmp_path):
    (tmp_path / "scene.toml").write_text(PAIR_SCENE)
    rhophi("simulate", "scene.toml", "--out", "pair.wav", "--seconds", 4, cwd=tmp_path)
    site = (tmp_path / "pair.toml").read_text()
    (tmp_path / "pair.toml").write_text(site + "\n[inversion]\ncontrast = 8\n")
    with Daemon(tmp_path, "replay", "pair.wav", "--site", "pair.toml", "--out", "survey") as daemon:
        message = daemon.receive("models", lambda each: each["final"])
        daemon.finish(None)
    shallow, deep = message["rows"]
    assert (shallow["rho1"], shallow["h1"], deep["h1"]) == pytest.approx((500, 5, 214.6), rel=0.03)
    logged = query(tmp_path / "survey", "select * from final_models")
    assert [{name: row[name] for name in shallow} for row in logged] == message["rows"]
    printed = results("process", "pair.toml", "pair.wav", "--table", "models", cwd=tmp_path)
    for again in (printed, rows("invert", tmp_path / "survey", "--contrast", 8)):
        assert [row["h1"] for row in again] == pytest.approx([shallow["h1"], deep["h1"]])
    (tmp_path / "pair.toml").write_text(site + "\n[inversion]\ncontrast = 8\nrho1 = 5\n")
    assert "either rho1 or contrast" in mistake("process", "pair.toml", "pair.wav", cwd=tmp_path)
