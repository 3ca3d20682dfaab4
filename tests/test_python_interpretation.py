"""The Python API against the commands and known answers, and one selection of rows for all of them."""

import json
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import rhophi
from rhophi import api_keywords as keywords
from rhophi import plots
from tests.support.command import Daemon
from tests.support.four_electrodes import TRUTH, true_ohm
from tests.support.surveys import CARRIER_HZ, PHASE_DEG, SITE, TIPPER, command, record_survey

TWO_LAYERS = [{"rho_ohm_m": 100, "thickness_m": 20}, {"rho_ohm_m": 1000}]
BLOCK = {
    "layers": [{"rho_ohm_m": 1000}],
    "bodies": [{"rho_ohm_m": 100, "distance_m": [-20, 20], "depth_m": [10, 30]}],
}
ALONG = "--station-unit 10 --line-azimuth 90"
LINE = {"station_unit_m": 10, "line_azimuth_deg": 90}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two lines, whose revision 1 has a quarter of the resistivity and half the tipper, and revised wires."""
    folder = tmp_path_factory.mktemp("interpretation")
    stations = [
        {
            "name": f"L{line}-{n}",
            "rho_a": 100 * line + 5 * (n % 3),
            "position": (60 + line / 100, 10 + n / 5000),
        }
        for line in (1, 2)
        for n in range(8)
    ]
    record_survey(folder / "survey", stations)
    corrected = SITE.replace("dipole_m = 10", "dipole_m = 20").replace("3, scale = 10", "3, scale = 5")
    (folder / "site.toml").write_text(corrected)
    command("reprocess", folder / "survey", "--site", folder / "site.toml", "--jobs", 1)

    command("simulate", "wires", "--out", folder / "w.wav")
    site = tomllib.loads((folder / "w.toml").read_text()) | {"station": {"name": "W1-1"}}
    (folder / "w.toml").write_text(tomli_w.dumps(site))
    with Daemon(folder, "replay", "w.wav", "--site", "w.toml", "--speed", "max", "--out", "wires") as daemon:
        daemon.finish(None)
    site["wires"] = {"current_m": [[0, 0], [-200, 0]], "potential_m": [[1200, 0], [1400, 0]]}
    (folder / "longer.toml").write_text(tomli_w.dumps(site))
    command("reprocess", folder / "wires", "--site", folder / "longer.toml", "--jobs", 1)

    for name in ("base", "telluric"):
        command("simulate", name, "--seconds", 15, "--out", folder / f"{name}.wav")
    site_files = folder / "telluric.toml", folder / "telluric.wav"
    command("process", *site_files, "--remote", folder / "base.wav", "--out", folder / "paired")

    (folder / "block.toml").write_text(tomli_w.dumps(BLOCK))
    sounding = rhophi.model("layers", TWO_LAYERS, frequencies_hz=np.geomspace(1e2, 1e5, 7))
    lines = [
        f"{name},{row['frequency_hz']},{row['rho_a']},{row['phase_deg']}" for name in "12" for row in sounding
    ]
    (folder / "sounding.csv").write_text("\n".join(["station,frequency_hz,rho_a,phase_deg", *lines]))
    return folder


@pytest.fixture(autouse=True)
def _in_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)


def printed(words):
    return json.loads(command(*shlex.split(words), "--format", "json"))


INVERSIONS = [
    (
        "one_frequency",
        "invert survey --rho1 9 --thaw 5:0.1 --details",
        {"rho1": 9, "thaw": {"rho_ohm_m": 5, "thickness_m": 0.1}, "details": True},
    ),
    ("joint", "invert sounding.csv --joint --bounds h1=1:40", {"bounds": {"h1": (1, 40)}}),
    (
        "smooth",
        "invert sounding.csv --smooth --station 1 --rho-error 3",
        {"station": "1", "rho_error_percent": 3},
    ),
    ("bostick", "invert sounding.csv --bostick --band 200:5000", {"band_hz": (200, 5000)}),
    ("permafrost", "invert survey --permafrost --low-pass 30", {"low_pass_m": 30}),
    (
        "interface",
        "invert survey --interface 1 --rho1 10 --wavelength 33 --line L1",
        {"rho1": 10, "wavelength_m": 33, "line": "L1"},
    ),
    ("wires", "invert wires --wires --fix c=0.5 --revision 0", {"fixed": {"c": 0.5}, "revision": 0}),
    ("fraser", f"vlf-em survey {ALONG} --flip", LINE | {"flip": True}),
    ("karous_hjelt", f"vlf-em survey {ALONG} --filter karous-hjelt", LINE),
    (
        "tipper_map",
        f"tipper-map survey {ALONG} --line L1 --anchor L1-2",
        LINE | {"line": "L1", "anchor_station": "L1-2"},
    ),
]
MODELS = [
    (
        "layers",
        "100:20 1000 --frequency 10,2e4 --permittivity 9 --incidence 90",
        TWO_LAYERS,
        {"frequencies_hz": [10, 2e4], "permittivity": 9, "incidence_deg": 90},
    ),
    ("limits", "--phase 60", None, {"phase_deg": 60}),
    (
        "section",
        "block.toml --frequency 2e4 --stations 0,50 --refine 0.5",
        BLOCK,
        {"frequencies_hz": 2e4, "stations_m": np.array([0, 50]), "refinement": 0.5},
    ),
    (
        "interface",
        "100:20 1000 --frequency 2e4 --wavelength 90 --amplitude 5 --mode te",
        TWO_LAYERS,
        {"frequencies_hz": 2e4, "wavelength_m": 90, "amplitudes_m": 5, "polarization": "te"},
    ),
    (
        "wires",
        "100,0.3,1,0.5 --dipole-dipole 100:6 --frequency 1",
        [{"rho_ohm_m": 100, "m": 0.3}],
        {"dipole_dipole": (100, 6), "frequencies_hz": 1},
    ),
]
PLOTS = [
    ("telluric", "plot telluric paired", "paired", {}),
    ("quality", "plot quality base.toml base.wav --slices 2", ["base.toml", "base.wav"], {"slices": 2}),
    ("sounding", "plot sounding sounding.csv", "sounding.csv", {}),
    ("profile", "plot profile survey --line L2", "survey", {"line": "L2"}),
    ("pseudosection", "plot pseudosection sounding.csv", "sounding.csv", {}),
    ("map", "plot map survey", "survey", {}),
    ("section", "plot section survey --rho1 9", "survey", {"rho1": 9}),
    ("smooth", "plot smooth sounding.csv", "sounding.csv", {}),
    (
        "interface",
        "plot interface survey --rho1 10 --wavelength 33 --line L1",
        "survey",
        {"rho1": 10, "wavelength_m": 33, "line": "L1"},
    ),
    ("wires", "plot wires wires", "wires", {}),
    ("curves", "model curves --rho1 9 --frequency 2e4", None, {"rho1": 9, "frequency_hz": 2e4}),
    ("vlf_em", f"vlf-em survey {ALONG} --line L1", "survey", LINE | {"line": "L1"}),
    (
        "tipper_map",
        f"tipper-map survey {ALONG} --line L1 --rho 100",
        "survey",
        LINE | {"line": "L1", "rho_a": 100},
    ),
    (
        "model_section",
        "model section block.toml --frequency 2e4 --refine 0.5",
        None,
        {"earth": "block.toml", "frequencies_hz": 2e4, "refinement": 0.5},
    ),
]


def test_every_kind_is_tested_and_every_keyword_documented():
    kinds = [each.stem for each in Path(plots.__file__).parent.glob("[!_]*.py")]
    tested = [sorted(case[0] for case in cases) for cases in (INVERSIONS, MODELS, PLOTS)]
    assert tested == [sorted(keywords.INVERSIONS), sorted(keywords.MODELS), sorted(kinds)]
    page = (Path(__file__).parents[1] / "docs" / "python.md").read_text("utf-8")
    for function in [*keywords.INVERSIONS.values(), *keywords.MODELS.values(), *map(plots.drawing_of, kinds)]:
        with pytest.raises(rhophi.RhophiError) as refusal:
            keywords.call(function, {"unknown": 1}, figure=None)
        for name in str(refusal.value).partition("the keywords are ")[2].split(", "):
            assert f"`{name}`" in page or f"`{name}=" in page


@pytest.mark.parametrize(("mode", "words", "given"), INVERSIONS)
def test_invert_gives_what_the_command_prints(mode, words, given):
    path = words.split()[1]
    rows = rhophi.invert(path, mode, **given)
    assert rows == printed(words)
    assert {type(cell) for row in rows for cell in row.values()} <= {str, int, float, type(None)}
    if mode != "wires":
        assert rhophi.invert(rhophi.read_readings(path), mode, **given) == rows


@pytest.mark.parametrize(("kind", "words", "earth", "given"), MODELS)
def test_model_gives_what_the_command_prints(kind, words, earth, given):
    assert rhophi.model(kind, earth, **given) == printed(f"model {kind} {words}")


@pytest.mark.parametrize(("kind", "words", "readings", "given"), PLOTS)
def test_plot_gives_what_the_command_saves(kind, words, readings, given, tmp_path):
    command(*words.split(), "--out", tmp_path / "command.png")
    rhophi.plot(kind, readings, **given).savefig(tmp_path / "python.png")
    assert (tmp_path / "python.png").read_bytes() == (tmp_path / "command.png").read_bytes()


def test_the_known_answers():
    impedance, tipper = (
        rhophi.read_readings("survey", station="L2-0", element=name, revision=0)[0] for name in ("zxy", "ts")
    )
    assert (impedance["rho_a"], impedance["phase_deg"]) == pytest.approx((200, PHASE_DEG), rel=0.01)
    assert complex(tipper["re"], tipper["im"]) == pytest.approx(TIPPER, abs=0.005)
    (depth,) = rhophi.invert([impedance], "bostick")
    assert depth["depth_m"] == pytest.approx(np.sqrt(200 / (8e-7 * np.pi**2 * CARRIER_HZ)), rel=0.01)
    best = rhophi.invert("sounding.csv", "joint")[0]
    assert [best["rho1"], best["h1"], best["rho2"]] == pytest.approx([100, 20, 1000], rel=1e-3)

    (row,) = rhophi.model("wires", [{"rho_ohm_m": 100, "m": 0.3}], dipole_dipole=(100, 6), frequencies_hz=10)
    assert complex(row["mutual_re_ohm"], row["mutual_im_ohm"]) == pytest.approx(true_ohm(10), rel=1e-3)
    spectrum = rhophi.open_survey("wires", revision=0).rows("mutual_impedance")
    (fit,) = rhophi.invert(spectrum, "wires", dipole_dipole=(100, 6))
    assert {name: fit[name] for name in TRUTH} == pytest.approx(TRUTH, rel=0.05)


def test_a_surveys_own_rows_keep_the_sign_of_vlf_em():
    given = LINE | {"line": "L1", "rho_a": 100}
    rows = rhophi.open_survey("survey").rows("vlf_em")
    assert rhophi.invert(rows, "tipper_map", **given) == rhophi.invert(
        "survey", "tipper_map", element="ts", **given
    )


@pytest.mark.parametrize(
    "words",
    [
        *("invert survey --rho1 9", "invert survey --bostick", f"vlf-em survey {ALONG}"),
        *(f"tipper-map survey {ALONG} --rho 100", "invert wires --wires", "plot wires wires"),
        *("plot sounding survey --station L1-1", "plot profile survey", "plot map survey"),
        *("plot section survey --rho1 9", "plot interface survey --rho1 10 --wavelength 33"),
        "model curves survey --rho1 9",
    ],
)
def test_revision_and_line_choose_the_rows(words, tmp_path):
    def outcome(*choice):
        if not words.startswith(("plot", "model")):
            return command(*words.split(), *choice, "--format", "csv")
        command(*words.split(), *choice, "--out", tmp_path / "a.png", "--force")
        return (tmp_path / "a.png").read_bytes()

    line = "W1" if "wires" in words else "L1"
    assert outcome("--line", line, "--revision", 0) != outcome("--line", line, "--revision", 1)
    with pytest.raises(rhophi.RhophiError, match=f"there is no line 'L9'; choose one of {line}"):
        outcome("--line", "L9")


@pytest.mark.parametrize("kind", ["smooth", "pseudosection"])
def test_plots_of_many_frequencies_take_the_selection_too(kind, tmp_path):
    for choice, message in (("--revision=2", "has no revision 2"), ("--line=L9", "there is no line 'L9'")):
        with pytest.raises(rhophi.RhophiError, match=message):
            command("plot", kind, "survey", choice, "--out", tmp_path / "a.png")


def test_the_rows_are_those_of_that_line_and_revision():
    rows = printed("invert survey --bostick --details --line L2 --revision 0")
    assert [row["rho_a"] for row in rows] == pytest.approx([200 + 5 * (n % 3) for n in range(8)], rel=0.01)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("invert sounding.csv --smooth --revision 0", "--revision has no effect without a survey"),
        ("invert wires --wires --element zxy", "--element has no effect with --wires"),
        ("invert wires --wires --low-pass 5", "--low-pass has no effect with --wires"),
        ("invert survey --rho1 9 --current 0,0", "--current has no effect with one frequency"),
        ("plot wires wires --frequency 1 --out a.png", "--frequency has no effect"),
        ("model curves --rho1 9 --frequency 2e4 --line L1 --out a.png", "--line has no effect"),
    ],
)
def test_an_option_without_effect_is_refused(words, message):
    with pytest.raises(rhophi.RhophiError, match=message):
        command(*words.split())


@pytest.mark.parametrize(
    ("name", "arguments", "given", "message"),
    [
        ("invert", ["survey", "occam"], {}, "there is no mode 'occam'; choose one of"),
        ("invert", ["survey", "smooth"], {"rho1": 5}, "rho1 has no effect here; the keywords are"),
        ("invert", ["survey"], {"rho1": -5}, "rho1 cannot be -5"),
        ("invert", ["survey"], {"rho1": np.nan}, "rho1 cannot be nan"),
        ("invert", ["survey"], {"rho1": 5, "fixed": {"rho1": 6}}, "given twice"),
        ("invert", ["survey"], {"rho1": 5, "thaw": {"rho_ohm_m": 5}}, "needs a thickness_m"),
        ("invert", [[]], {"rho1": 5}, "readings cannot be"),
        ("invert", [[{"rho_a": 5}]], {"rho1": 5}, "no row with a station"),
        ("invert", [[{"station": "A", "rho_a": "high"}]], {"rho1": 5}, "is no reading"),
        (
            "invert",
            [[{"station": "A", "rho_a": 5, "phase_deg": 45, "frequency_hz": -1}]],
            {"rho1": 5},
            "is no reading",
        ),
        ("invert", [[{"station": "A", "mutual_re_ohm": 1}], "wires"], {}, "is no reading"),
        ("model", ["layers", TWO_LAYERS], {}, "frequencies_hz is missing"),
        ("model", ["layers", TWO_LAYERS[:1]], {"frequencies_hz": 1}, "every layer but the last"),
        ("model", ["layers", [{"rho": 5}]], {"frequencies_hz": 1}, "rho_ohm_m"),
        ("model", ["wires", [{"rho_ohm_m": 5, "m": 30}]], {"frequencies_hz": 1}, "cannot be 30"),
        ("plot", ["common", "survey"], {}, "there is no plot 'common'; choose one of"),
        ("plot", ["map"], {}, "there are no readings"),
        ("read_readings", ["absent.csv"], {}, "absent.csv"),
        ("export", ["survey", "site.toml"], {"format": "csv"}, "exists already"),
        ("export", ["survey", "a.edi"], {"keep": "dubious"}, "keep"),
    ],
)
def test_mistakes_are_explained(name, arguments, given, message):
    with pytest.raises(rhophi.RhophiError, match=message):
        getattr(rhophi, name)(*arguments, **given)
