"""The forward model. Only this file of the wires' tests pays for compiling empymod."""

import json

import numpy as np
import pytest
from scipy.integrate import dblquad
from typer.testing import CliRunner

from rhophi.cli.main import app
from rhophi.cli.options.wires import TypedLayout, parse_layers
from rhophi.core.errors import RhophiError
from rhophi.earth.wires.coupling import Coupling
from tests.support.four_electrodes import true_ohm

ROCK = "100,0.3,1,0.5"
# O'Connor's figures, recomputed with empymod's bipole: the real part at 0.001 Hz in micro-ohm, and the
# spectrum over it at 1 and 100 Hz.
CASES = {
    "4.3a": ("100:6", "100", 947.3, 0.9992 - 0.0086j, 0.7285 - 0.2596j),
    "4.3b": ("100:6", "50/200", 947.3, 0.9993 - 0.0087j, 0.7308 - 0.3268j),
    "4.4": ("305:3", "50:61 10/50", 394.3, 0.9761 - 0.0788j, 0.2586 + 0.0966j),
    "4.6a": ("100:6", ROCK, 931.5, 0.7891 - 0.0586j, 0.4610 - 0.1984j),
    "4.7a": ("100:6", "100,0.6,1,0.5/100,0.15,1,0.5", 927.5, 0.7174 - 0.0820j, 0.3454 - 0.2203j),
    "4.8a": ("100:6", f"500,0.1,0.1,0.5:100 {ROCK}", 1115.9, 0.7984 - 0.0543j, 0.5525 - 0.0718j),
    "4.9a": ("100:6", f"50,0.1,0.1,0.5:100 {ROCK}", 761.0, 0.8462 - 0.0530j, 0.4404 - 0.2622j),
}


def run(*arguments):
    done = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def mutual(current, potential, earth, frequencies_hz):
    if " " in earth:
        pytest.importorskip("empymod")
    coupling = Coupling(TypedLayout(None, current, potential).array())
    return coupling.mutual_impedance_ohm(parse_layers(earth.split()), np.array(frequencies_hz, dtype=float))


@pytest.mark.parametrize("case", CASES)
def test_the_published_cases(case):
    array, earth, factor, *expected = CASES[case]
    if " " in earth:
        pytest.importorskip("empymod")
    options = ["--dipole-dipole", array, "--frequency", "100,1,0.001", "--format", "json"]
    lowest, *rows = json.loads(run("model", "wires", *earth.split(), *options))
    assert 1e6 * lowest["mutual_re_ohm"] == pytest.approx(factor, rel=2e-4)
    normalised = [complex(row["normalised_re"], row["normalised_im"]) for row in rows]
    assert normalised == pytest.approx(expected, abs=1.5e-4)


def test_the_frequency_effect_and_the_sign_of_the_phase():
    options = ["--dipole-dipole", "100:6", "--frequency", "0.3,3", "--format", "json"]
    _, row = json.loads(run("model", "wires", ROCK, *options))
    assert row["pfe_percent"] == pytest.approx(100 * (abs(true_ohm(0.3) / true_ohm(3)) - 1), rel=1e-5)
    assert row["phase_mrad"] == pytest.approx(1000 * np.angle(true_ohm(3)), rel=1e-5)
    assert row["phase_mrad"] < 0


def test_bent_oblique_wires_on_three_anisotropic_layers_match_summed_dipoles():
    # From empymod 2.6's bipole, with 5 x 5 points for each pair of segments. It takes long to compile.
    expected_milliohm = [0.05323 - 0.00082j, -0.02543 - 0.15015j, -0.43101 - 0.35616j]
    found = mutual("0,0 -30,60 -90,10", "250,180 330,120", "300/1200:20 10/2.5:70 80/720", [0.1, 30, 2000])
    assert 1000 * found == pytest.approx(expected_milliohm, rel=1e-3)


@pytest.mark.parametrize(("rho1", "h_m", "rho2"), [(100, 10, 900), (1e4, 2, 10), (10, 0.5, 300)])
def test_a_wenner_array_on_two_layers_matches_the_series_of_images(rho1, h_m, rho2):
    n, k = np.arange(1, 20000), (rho2 - rho1) / (rho2 + rho1)
    depth = (2 * n * h_m / 30) ** 2
    rho_a = rho1 * (1 + 4 * (k**n * ((1 + depth) ** -0.5 - (4 + depth) ** -0.5)).sum())
    (found,) = mutual("0,0 0,2 90,2 90,0", "30,0 60,0", f"{rho1}:{h_m} {rho2}", [1e-6])
    assert 2 * np.pi * 30 * found == pytest.approx(rho_a, rel=1e-4)


def test_wires_side_by_side_have_the_inductance_of_parallel_filaments():
    (found,) = mutual("0,0 100,0", "0,0.05 100,0.05", "1e6", [10])
    henry = 2e-7 * (100 * np.arcsinh(100 / 0.05) - np.hypot(100, 0.05) + 0.05)
    assert found.imag == pytest.approx(2 * np.pi * 10 * henry, rel=1e-3)


def test_crossing_wires_have_neumanns_inductance():
    (found,) = mutual("-40,0 60,0", "-18,-24 30,40", "1e7", [10])
    quarters = [(s, t) for s in ((-40, 0), (0, 60)) for t in ((-30, 0), (0, 50))]
    metres = sum(
        dblquad(lambda t, s: 0.6 / np.hypot(s - 0.6 * t, 0.8 * t), *s, *t, epsrel=1e-4)[0]
        for s, t in quarters
    )
    assert found.imag == pytest.approx(2 * np.pi * 10 * 1e-7 * metres, rel=1e-3)


def test_invert_takes_a_known_top_layer_into_account(tmp_path):
    pytest.importorskip("empymod")
    layout, top = ["--dipole-dipole", "100:6"], "500,0.1,0.1,0.5:100"
    table = tmp_path / "spectrum.csv"
    table.write_text(
        run("model", "wires", top, ROCK, *layout, "--frequency", "0.01,0.1,0.3,1,3,10,100", "--format", "csv")
    )
    (row,) = json.loads(run("invert", table, "--wires", *layout, "--thaw", top, "--format", "json"))
    assert [row[name] for name in ("rho0", "m", "tau_s", "c")] == pytest.approx([100, 0.3, 1, 0.5], rel=1e-3)
    (row,) = json.loads(run("invert", table, "--wires", *layout, "--format", "json"))
    assert row["rho0"] > 110  # the apparent value


@pytest.mark.parametrize(
    ("current", "potential", "earth", "message"),
    [
        ("0,0 90,0", "30,0 60,0", "100", "on top of each other"),
        ("0,0 90,0", "90,0 160,0", "100", "same spot"),
        ("0 90", "100,0 160,0", "100", "north,east"),
        ("0,0 90,nan", "100,0 160,0", "100", "in metres"),
        ("0,0 90,0", "100,0 160,0", "100,30,1,0.5", "as a fraction"),
        ("0,0 90,0", "100,0 160,0", "100,5", "decimal points"),
        ("0,0 90,0", "100,0 160,0", "100:5", "every layer but the last"),
    ],
)
def test_mistakes_are_named(current, potential, earth, message):
    with pytest.raises(RhophiError, match=message):
        mutual(current, potential, earth, [1])
