"""Published recordings and simulated sites through the real commands, with default settings."""

import csv
import re

import numpy as np
import pytest

from rhophi.core.flags import spoiling
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.pipeline import Pipeline
from rhophi.formats.site_file import load_site
from rhophi.simulator.scene import load_scene
from rhophi.simulator.truth import true_value
from tests.support.command import ANY_PORT, results, rhophi
from tests.support.field_records import NAMES, doliani, stuart_shelf, write_site
from tests.support.outside import shared_data
from tests.support.soundings import OHM, misfit, rms

SERVE = ("--speed", "max", "--headless", "--publish", ANY_PORT)


def curves(rows, shortest_s, longest_s):
    """Periods and impedances of zxy, then of zyx; every band in the range must have a value."""
    for element in ("zxy", "zyx"):
        chosen = [
            r for r in rows if r["element"] == element and shortest_s <= 1 / r["frequency_hz"] <= longest_s
        ]
        assert len(chosen) >= int(9 * np.log10(longest_s / shortest_s))
        yield (
            np.array([1 / r["frequency_hz"] for r in chosen]),
            np.array([complex(r["re"], r["im"]) for r in chosen]),
        )


def against_reference(rows, shortest_s, longest_s, periods_s, references):
    ratios = []
    for (own_s, own), reference in zip(curves(rows, shortest_s, longest_s), references, strict=True):
        ratios += list(own / np.exp(np.interp(np.log(own_s), np.log(periods_s), np.log(reference))))
    figures = misfit(ratios, 1)
    print("rms per cent and degrees:", figures)
    return figures


def emtf_periods_s(text):
    return np.array(re.findall(r"period :\s*(\S+)", text), float)


def assert_as_documented(figures, documented):
    """Within 5 % of the figures in docs/natural-source.md, or better."""
    np.testing.assert_array_less(figures, 1.05 * np.array(documented))


@pytest.mark.parametrize(
    ("case", "documented"), [("remote", (3.0, 0.68)), ("E", (3.6, 0.74)), ("H", (3.6, 0.73))]
)
def test_emtf_synthetic_half_space(tmp_path, case, documented):
    columns = np.loadtxt(shared_data("mt/synthetic/test1.asc.xz"))
    keys = dict.fromkeys(NAMES, "") | dict.fromkeys(("ex", "ey"), "invert = true")
    for spike in csv.DictReader(shared_data("mt/synthetic/spikes.csv").read_text().splitlines()):
        if spike["case"] == case:
            columns[int(spike["sample_index"]), NAMES.index(spike["channel"])] += int(spike["add"])
    if case == "remote":
        columns = np.hstack([columns, np.loadtxt(shared_data("mt/synthetic/test2.asc.xz"))[:, :2]])
        keys |= {"rx": "", "ry": ""}
    np.savetxt(tmp_path / "test1.txt", columns, fmt="%d")
    rows = results("process", write_site(tmp_path, 1, keys), tmp_path / "test1.txt")
    periods_s = np.array([1.0, 1e4])
    true = np.sqrt(2j * np.pi / periods_s * 4e-7 * np.pi * 100)
    assert_as_documented(against_reference(rows, 4.6, 1500, periods_s, (true, -true)), documented)
    if case == "remote":
        emtf_s = emtf_periods_s(shared_data("mt/synthetic/test2r1.zrr").read_text())
        ratios = [
            np.exp(np.interp(np.log(emtf_s), np.log(own_s), np.log(np.abs(own / true[0]) ** 2 * own_s)))
            for own_s, own in curves(rows, 4.6, 1700)
        ]
        print("rms per cent at EMTF's periods:", percent := 100 * rms(np.subtract(ratios, 1)))
        assert_as_documented(percent, 3.8)


def test_doliani_from_counts_against_emtf(tmp_path):
    site, _ = doliani(tmp_path)
    rows = results("process", site, shared_data("mt/doliani/counts.csv.xz"))

    text = shared_data("mt/doliani/d05l1_1.zss").read_text()
    periods_s = emtf_periods_s(text)
    blocks = re.findall(r"Transfer Functions(.*?)Inverse", text, re.DOTALL)
    published = (
        np.array([re.findall(r"-?\d\.\d+E[+-]\d+", each) for each in blocks], float).view(complex) * OHM
    )
    assert_as_documented(against_reference(rows, 2.3, 171, periods_s[:19], published[:19, 3:5].T), (3.0, 1.8))


def test_stuart_shelf_against_aurora(tmp_path):
    site, columns = stuart_shelf(tmp_path)
    np.savetxt(tmp_path / "both.txt", columns, fmt="%.3f")
    rows = results("process", site, tmp_path / "both.txt")
    peers = csv.DictReader(shared_data("mt/peers/stuart_shelf.csv").read_text().splitlines())
    aurora = [r for r in peers if (r["dataset"], r["mode"], r["settings"]) == ("ST62", "rr", "hamming")]
    references = [
        [complex(float(r[f"{z}_re"]), float(r[f"{z}_im"])) * OHM for r in aurora] for z in ("zxy", "zyx")
    ]
    periods_s = [float(r["period_s"]) for r in aurora]
    assert_as_documented(against_reference(rows, 50, 1100, periods_s, references), (6.1, 1.7))


@pytest.mark.parametrize(
    ("record", "names"), [(doliani, None), (stuart_shelf, ("ST62", "ST61")), (stuart_shelf, ("ST61", "ST62"))]
)
def test_halves_of_a_real_record_differ_by_their_stated_errors(tmp_path, record, names):
    site, columns = record(tmp_path, names) if names else record(tmp_path)
    setup, halves = load_site(site), []
    for half in np.array_split(columns, 2):
        info = StreamInfo(
            "a half", setup.site.source.sample_rate_hz, half.shape[1], 0, field_units=bool(names)
        )
        pipeline = Pipeline(setup, info, "A")
        pipeline.feed(Block(0, half.T.copy()))
        readings = pipeline.final_reports()[0].readings
        halves.append(
            {(each.frequency_hz, each.element): each for each in readings if not spoiling(each.flags)}
        )
    pairs = [(halves[0][key], halves[1][key]) for key in halves[0].keys() & halves[1].keys()]
    ratio = rms([abs(a.value - b.value) / np.hypot(a.std, b.std) / 2**0.5 for a, b in pairs])
    print(f"figure: {len(pairs)} values differ by {ratio:.2f} of their errors")
    assert len(pairs) > 60
    assert 0.8 < ratio < 1.2


SCENE = """
sample_rate_hz = 8
length_s = 20000
natural = {{}}
[earth]
layers = [
    {{ rho_ohm_m = 200, thickness_m = 6000 }}, {{ rho_ohm_m = 8, thickness_m = 4000 }}, {{ rho_ohm_m = 500 }},
]
layers_across = [{{ rho_ohm_m = 200, thickness_m = 6000 }}, {{ rho_ohm_m = 50 }}]
strike_deg = -25
[channels]
ex = {{ scale = 3000, {e} }}
ey = {{ scale = 3000, {e} }}
hx = {{ scale = 3000, {h} }}
hy = {{ scale = 3000, {h} }}
{remote}
"""


def simulated_sounding(folder, **parts):
    (folder / "scene.toml").write_text(SCENE.format(**parts))
    rhophi("simulate", folder / "scene.toml", "--out", folder / "site.wav")
    rows, scene = (
        results("process", folder / "site.toml", folder / "site.wav"),
        load_scene("scene.toml", folder),
    )
    rows = [row for row in rows if row["element"] in ("zxy", "zyx") and row["frequency_hz"] >= 0.005]
    measured = np.array([complex(row["re"], row["im"]) for row in rows])
    true = np.array([true_value(scene, row["frequency_hz"], row["element"]) for row in rows])
    return measured, true, np.array([row["std"] for row in rows])


def test_simulated_site_with_noisy_h_and_a_remote(tmp_path):
    remote = "rx = { scale = 3000, noise_share = 0.4 }\nry = { scale = 3000, noise_share = 0.4 }"
    measured, true, stated = simulated_sounding(
        tmp_path, e="noise_share = 0.1", h="noise_share = 0.4", remote=remote
    )
    bias, error_ratio = (
        np.mean(np.abs(measured / true) ** 2) - 1,
        rms(np.abs(measured - true) / stated) / 2**0.5,
    )
    print("bias and actual over stated error:", bias, error_ratio)
    assert abs(bias) < 0.01
    assert 0.8 < error_ratio < 1.3


def test_simulated_single_site_with_bursts(tmp_path):
    bursts = "noise_share = 0.03, bursts_per_s = 0.001, burst_s = 3, burst_height = 0.25"  # 750 beside 1 to 5
    figures = misfit(*simulated_sounding(tmp_path, e=bursts, h=bursts, remote=""))
    print("rms per cent and degrees:", figures)
    assert np.all(np.less(figures, (3, 1)))


def test_live_replayed_and_batch_results_agree(tmp_path):
    def values(rows):
        return [(row["frequency_hz"], row["element"], row["re"], row["im"], row["std"]) for row in rows]

    survey = tmp_path / "survey"
    live = results("demo", "--scene", "mt", "--seconds", 20, "--out", survey, *SERVE)
    rhophi("simulate", "mt", "--seconds", 1, "--out", tmp_path / "mt.wav")
    assert sum(not row["flags"] for row in live) > 40
    assert values(results("replay", survey, *SERVE)) == values(live)
    assert values(results("process", tmp_path / "mt.toml", survey)) == values(live)
