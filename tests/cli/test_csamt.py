"""Simulated grounded wires through the daemon, against the model of Boerner, Kurtz & Jones (1993)."""

import re

import pytest
import tomli_w

from rhophi.core.errors import RhophiError
from rhophi.core.site import Site
from rhophi.dsp.pipeline import Pipeline
from rhophi.formats.site_file import restore_site
from rhophi.formats.toml_model import parse_toml
from rhophi.simulator.generator import scene_blocks, scene_info
from rhophi.simulator.scene import Scene
from rhophi.simulator.site import scene_site_files
from rhophi.simulator.walk import WalkingSource
from rhophi.survey.derived.registry import with_derived_tables
from tests.support.bipole import PAIR, VECTOR, reading_of
from tests.support.browser import PHONE, Watch, chromium
from tests.support.command import Daemon, query, results

WIRE, CROSS_WIRE = [[-250, 0], [250, 0]], [[0, -250], [0, 250]]

# 32 Hz on 100 ohm m, by empymod 2.6: the receiver, Ex/Hy and major-axis resistivities, and the angle.
PUBLISHED = [
    ([0, 8000], 100.1, 100.1, 90.0, "far"),
    ([2000, 1500], 531.9, 108.0, 82.4, "transition"),
    ([1500, 2000], 155.9, 118.6, 84.6, "transition"),
    ([600, 600], 762.4, 527.6, 105.1, "near"),
]


def scene_keys(receiver_m, channels=VECTOR, **source):
    sensors = {"e": {"scale": 500, "noise": 1e-3}, "h": {"scale": 5, "noise": 1e-5, "highpass_hz": 3}}
    return {
        "sample_rate_hz": 1000,
        "clock_error_ppm": 100,
        "earth": {"layers": [{"rho_ohm_m": 100}]},
        "station": {"name": "C-1"},
        "channels": {name: sensors[name[0]] for name in channels},
        "mains": {"e_mv_km": 0.5, "h_nt": 0.005},
        "controlled_source": {"wires_m": [WIRE], "receiver_m": receiver_m, "frequencies_hz": [32]}
        | {"drift_ppm_per_min": 10}
        | source,
    }


def measure(keys, station="C-1", edit=lambda text: text):
    scene = Scene(**keys)
    files = scene_site_files(scene, {})
    setup = restore_site(type(files)(edit(files.text), files.attachments))
    pipeline = Pipeline(setup, scene_info(scene), station)
    for block in scene_blocks(scene, 20):
        pipeline.feed(block)
    return with_derived_tables(pipeline.final_reports()[0], setup.site)


@pytest.mark.parametrize(("receiver_m", "rho_a", "rho_major", "angle_deg", "zone"), PUBLISHED)
def test_the_four_receivers(receiver_m, rho_a, rho_major, angle_deg, zone):
    report = measure(scene_keys(receiver_m))
    cagniard, ellipses = reading_of(report, "32 Hz"), report.tables["polarization"][0]
    assert cagniard.rho_a == pytest.approx(rho_a, rel=0.01)
    assert ellipses["rho_major"] == pytest.approx(rho_major, rel=0.01)
    assert ellipses["eh_angle_deg"] == pytest.approx(angle_deg, abs=0.3)
    assert cagniard.flags == ellipses["flags"] == ("" if zone == "far" else f"{zone}_field")
    assert ellipses["orthogonal"] == (zone == "far")
    corrected = report.tables["half_space"][0]
    assert (corrected["zone"], corrected["flags"]) == (zone, "")
    assert corrected["rho_half_space"] == pytest.approx(100, rel=0.02)


@pytest.mark.parametrize(("receiver_m", "rho_a"), [each[:2] for each in PUBLISHED])
def test_a_single_pair_is_corrected_too(receiver_m, rho_a):
    row = measure(scene_keys(receiver_m, PAIR)).tables["half_space"][0]
    assert row["rho_a"] == pytest.approx(rho_a, rel=0.01)
    assert (row["rho_half_space"], row["flags"]) == (pytest.approx(100, rel=0.02), "")


@pytest.mark.parametrize("receiver_m", [[3000, 2000], [3000, 2200]])
def test_a_single_pair_near_a_null_of_the_source_is_flagged(receiver_m):
    report = measure(scene_keys(receiver_m, PAIR))
    assert "ill_conditioned" in reading_of(report, "32 Hz").flags
    row = report.tables["half_space"][0]
    assert (row["rho_half_space"], row["flags"]) == (None, "ill_conditioned")


@pytest.mark.parametrize(
    ("mistake", "flag"), [("invert = true", "suspect_wiring"), ("delay_s = 1e-3", "unusual_phase")]
)
def test_the_far_zone_is_tested_as_a_plane_wave(mistake, flag):
    keys = scene_keys([0, 8000], PAIR)
    report = measure(keys, edit=lambda text: text.replace("[channels.hy]", f"[channels.hy]\n{mistake}"))
    assert flag in reading_of(report, "32 Hz x7").flags
    assert reading_of(report, "32 Hz").flags


def test_a_distortion_in_the_scene_is_recovered():
    row = measure(scene_keys([0, 8000], distortion=[[1.2, 0.1], [-0.3, 0.9]])).tables["polarization"][0]
    assert complex(row["galvanic_re"], row["galvanic_im"]) == pytest.approx(-0.25, abs=0.01)


def test_two_wires_give_a_tensor_and_each_is_recognised():
    keys = scene_keys([1500, 2000], wires_m=[CROSS_WIRE, WIRE])
    report, scene = measure(keys), WalkingSource(Scene(**keys))
    for element in ("zxx", "zxy", "zyx", "zyy"):
        truth = scene.true_value("C-1", 32, element)
        assert reading_of(report, "32 Hz", element).value == pytest.approx(truth, rel=0.01)
    rows = [row for row in report.tables["half_space"] if row["label"] == "32 Hz"]
    assert [(row["wire"], row["rho_half_space"]) for row in rows] == [
        (wire, pytest.approx(100, rel=0.02)) for wire in (1, 2)
    ]


def test_a_missing_or_mistaken_position_gives_no_correction(caplog):
    keys = scene_keys([1500, 2000])
    mirrored = measure(keys, edit=lambda text: text.replace("1500.0", "-1500.0"))
    for report in (measure(keys, station="C-2"), mirrored):
        row = report.tables["half_space"][0]
        assert (row["rho_half_space"], row["zone"], row["flags"]) == (None, None, "no_geometry")
        assert reading_of(report, "32 Hz").flags == "no_geometry"
    assert "station C-2 has no field zone" in caplog.text


@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        ("wires_m = [[[0, 0], [0, 0]]]\nreceivers_m.a = [5, 5]", "two or more different points"),
        ("wires_m = [[[-9, 0], [9, 0]]]\nreceivers_m.a = [5, 0]", "receiver a lies on a wire"),
    ],
)
def test_a_senseless_geometry_is_refused(geometry, message):
    with pytest.raises(RhophiError, match=message):
        parse_toml(f"[channels]\n[controlled_source]\n{geometry}", Site, "site.toml")


def test_the_daemon_publishes_stores_and_shows_it(tmp_path):
    (tmp_path / "near.toml").write_text(tomli_w.dumps(scene_keys([600, 600], frequencies_hz=[32, 8])))
    with Daemon(tmp_path, "demo", "--scene", "near.toml", "--speed", 10, "--out", "day") as daemon:
        message = daemon.receive("half_space", lambda each: len(each["rows"]) == 10)
        assert message["rows"][0]["rho_half_space"] == pytest.approx(100, rel=0.02)
        with chromium() as browser:
            page = browser.new_page(**PHONE)
            watch = Watch(page)
            page.goto(daemon.page_url)
            for text in ("Schedule heard", "Polarization", "Corrected for the source"):
                page.get_by_text(text, exact=True).scroll_into_view_if_needed()
            page.get_by_text("as read").wait_for()
            page.get_by_text("Polarization", exact=True).scroll_into_view_if_needed()
            page.get_by_role("cell", name=re.compile(r"^105\.[01]")).wait_for()
            assert watch.faults == []
        daemon.finish()
    row = results("export", tmp_path / "day", "--table", "polarization")[0]
    assert (row["rho_major"], row["flags"]) == (pytest.approx(527.6, rel=0.01), "near_field")
    heard = query(tmp_path / "day", "select frequency_hz from final_schedule limit 2")
    assert [each["frequency_hz"] for each in heard] == [32, 8]
