"""A base and a site as real daemons on loopback, and their recordings afterwards."""

import json
import re
import signal
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import zmq

from rhophi import plot
from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failures
from rhophi.core.report import rows_of
from rhophi.core.site import SiteFiles
from rhophi.core.stream import Block, StreamInfo, Visit
from rhophi.core.tables.two_sites import LinkRow
from rhophi.daemon.link.live import LiveLink
from rhophi.daemon.link.sharing import Sharing
from rhophi.daemon.link.subscriber import SampleSubscriber
from rhophi.drivers.recordings.setups import SiteChoice, open_with_site
from rhophi.earth.layered import Layer, surface_impedance_ohm
from rhophi.formats.shared_samples import Description, encode_description, encode_samples
from rhophi.simulator.output import write_recording
from rhophi.simulator.scene import load_scene
from rhophi.survey.batch import process_recordings
from rhophi.survey.remote import choose_remote
from tests.support.command import (
    ANY_PORT,
    Daemon,
    mistake,
    query,
    reserved_port,
    results,
    starting_with,
    wait_until,
)
from tests.support.two_sites import Survey, tensors_of, worst

BAND = {"min_hz": 10.0}


def true_tensors(frequency_hz):
    """Of the scenes `base` and `telluric-coils`, from the numbers in their files."""
    along, across = (
        surface_impedance_ohm([Layer(100, 300), Layer(rho, 400), Layer(400)], frequency_hz)
        for rho in (10, 40)
    )
    z_base = surface_impedance_ohm([Layer(100, 600), Layer(400)], frequency_hz)
    c, s = np.cos(np.radians(20)), np.sin(np.radians(20))
    z = np.multiply.outer(np.outer([c, s], [-s, c]), along) - np.multiply.outer(
        np.outer([-s, c], [c, s]), across
    )
    m = np.eye(2)[..., None] + np.multiply.outer(
        [[0.05, -0.13], [-0.13, 0.35]], 1 / (1 + 0.1j * frequency_hz)
    )
    w = np.einsum("ijf,jkf->ikf", z, m)
    return {"z": z, "m": m, "w": w, "t": np.einsum("ijf,jk->ikf", w, [[0, -1], [1, 0]]) / z_base}


def assert_close(title, measured, true, percent=2.0):
    error_percent, error_deg = worst(measured, true)
    print(f"{title}: {error_percent:.2f} %, {error_deg:.2f} degrees")
    assert error_percent < percent
    assert error_deg < percent / 2


def process(survey, remote=None):
    opened = open_with_site([survey], SiteChoice(), "--site")
    other = choose_remote(remote and str(remote), own=[survey])
    return process_recordings(opened[0][1], [each for each, _ in opened], remote=other)


@pytest.fixture
def port():
    with reserved_port() as number:
        yield number


# Simulated sites share their field only if they start on the same UTC day, so the test begins at noon.
AT_NOON = """
from datetime import datetime
import rhophi.simulator.walk

class Shifted(datetime):
    @classmethod
    def now(cls, zone):
        return datetime(2026, 1, 1, 12, tzinfo=zone) + (datetime.now(zone) - datetime.fromtimestamp({}, zone))

rhophi.simulator.walk.datetime = Shifted
"""


def test_a_site_that_was_killed_goes_on_from_what_it_had_paired(tmp_path, port):
    env = starting_with(tmp_path, AT_NOON.format(time.time()))
    common = ("demo", "--speed", "4", "--web", "off")
    as_site = (*common, "--scene", "telluric-coils", "--out", "site", "--remote", f"tcp://127.0.0.1:{port}")

    def paired(site, at_least_s):
        return site.receive("link", lambda each: each["rows"][0]["paired_s"] > at_least_s, 120)

    with Daemon(tmp_path, *common, "--scene", "base", "--share", port, env=env):
        with Daemon(tmp_path, *as_site, env=env) as site:
            before_s = paired(site, 20)["rows"][0]["paired_s"]
        with Daemon(tmp_path, *as_site, env=env) as site:
            paired(site, before_s + 20)
            site.finish()
    paired_s = [row["paired_s"] for row in query(tmp_path / "site", "select paired_s from link")]
    assert min(paired_s[paired_s.index(before_s) :]) > 0.8 * before_s
    assert len(query(tmp_path / "site", "select * from visits")) == 1
    frequency_hz, values = tensors_of(
        query(tmp_path / "site", "select * from final_telluric"), "t", "direct", **BAND
    )
    assert_close("t", values, true_tensors(frequency_hz)["t"], percent=4)


def test_two_daemons_with_the_base_killed_and_restarted(tmp_path, port):
    env = starting_with(tmp_path, AT_NOON.format(time.time()))
    common = ("demo", "--speed", "4", "--web", "off")
    as_base = (*common, "--scene", "base", "--out", "base", "--share", port)
    as_site = (*common, "--scene", "telluric-coils", "--out", "site", "--remote", f"tcp://127.0.0.1:{port}")

    def paired_s(at_least_s):
        return site.receive("link", lambda each: each["rows"][0]["paired_s"] > at_least_s, 90)["rows"][0][
            "paired_s"
        ]

    with Daemon(tmp_path, *as_site, env=env) as site:
        with Daemon(tmp_path, *as_base, env=env) as base:
            before_s = paired_s(10)
            base.process.send_signal(signal.SIGKILL if hasattr(signal, "SIGKILL") else signal.SIGTERM)
        site.receive("status", lambda each: any("no samples from" in text for text in each["problems"]), 90)
        site.receive("impedance", lambda each: each["estimator"] == "natural", 90)
        with Daemon(tmp_path, *as_base, env=env) as base:
            site.receive("telluric", lambda each: "gap" in each["rows"][0]["flags"], 90)
            paired_s(before_s + 40)
            readings = site.finish()
            base.finish()

    # Nothing was lost at the site.
    survey = tmp_path / "site"
    last = query(survey, "select * from status")[-1]
    assert (last["gap_count"], last["unprocessed_s"], last["unrecorded_s"]) == (0, 0, 0)
    assert len(list((survey / "raw").glob("*.wav"))) == 1
    own = [row for row in readings if row["method"] == "fourier" and row["frequency_hz"] >= 10]
    assert {row["flags"] for row in own} == {""}

    live = query(survey, "select * from final_telluric")
    (link,) = query(survey, "select * from final_link")
    assert link["drift_ppm"] == pytest.approx(-50, abs=2)
    from_both, from_own_copy = (
        rows_of(process(survey, each), "telluric") for each in (tmp_path / "base", None)
    )
    for name, method in ("t", "direct"), ("m", "direct"), ("w", "direct"), ("w", "product"):
        frequency_hz, values = tensors_of(live, name, method, **BAND)
        assert_close(f"{name} {method}", values, true_tensors(frequency_hz)[name])
        assert_close("  both recordings", tensors_of(from_both, name, method, **BAND)[1], values)
        assert_close("  the site's copy", tensors_of(from_own_copy, name, method, **BAND)[1], values)
    referenced = [row for row in readings if row["method"] == "fourier-rr" and row["frequency_hz"] >= 10]
    z = np.reshape([complex(row["re"], row["im"]) for row in referenced], (-1, 2, 2))
    assert_close("z m", np.einsum("fij,jkf->ikf", z, tensors_of(live, "m", **BAND)[1]), values)
    assert worst(np.moveaxis(z, 0, -1), values)[0] > 10


def test_news_waits_until_it_is_asked_for():
    survey = Survey(length_s=60)
    (base, far), (site, near), visit = survey.base(), survey.site(), Visit(1, "A")
    site_file = "".join(
        f"channels.{name} = {{ input = {n}, scale = 1 }}\n"
        for n, name in enumerate(base.calibration.names, 1)
    )
    far = replace(far, visit=Visit(1, "BASE"))
    with closing(Sharing(ANY_PORT)) as sharing:
        sharing.begin_run("0" * 32, base.info, SiteFiles(site_file))
        with closing(LiveLink(sharing.endpoint, None, Failures())) as link:
            link.begin(visit, site)
            link.feed(near)

            def ask_rarely():
                sharing.send(far)
                for _ in range(200):
                    assert link.results(fresh=False) == []
                    time.sleep(0.002)
                return link.results(fresh=True)

            (news,) = wait_until(ask_rarely)
    assert not news.final
    assert news.results.tables[LinkRow][0].paired_s > 10


def test_dipoles_alone_from_two_files_on_the_command_line(tmp_path):
    for name in ("base", "telluric"):
        write_recording(load_scene(name), tmp_path / f"{name}.wav", 25)
    command = ("process", "telluric.toml", "telluric.wav", "--remote", "base.wav")
    rows = results(*command, "--out", "survey", cwd=tmp_path)
    frequency_hz, values = tensors_of(rows, "w", **BAND)
    assert_close("w", values, true_tensors(frequency_hz)["w"])
    assert {row["flags"] for row in rows if row["frequency_hz"] >= 10} == {""}
    assert query(tmp_path / "survey", "select * from readings") == []
    assert "no readings" in mistake("export", "survey", "--format", "edi", cwd=tmp_path)

    w_size, w_phase = (figure := plot("telluric", tmp_path / "survey")).axes[1::2]
    assert [axes.get_title()[:9] for axes in figure.axes[:2]] == ["T: E here", "W, not Z:"]
    drawn = [
        dict(np.concatenate([line.get_xydata() for line in it.lines if line.get_marker() == "D"]))
        for it in (w_size, w_phase)
    ]
    for at_hz, true in zip(frequency_hz, true_tensors(frequency_hz)["w"][1, 0], strict=True):
        assert drawn[0][at_hz] == pytest.approx(abs(true) ** 2 / (8e-7 * np.pi**2 * at_hz), rel=0.1)
        assert drawn[1][at_hz] == pytest.approx(np.angle(-true, deg=True), abs=3)


def test_recordings_of_different_days_are_said_to_be_so(tmp_path, caplog):
    scene = load_scene("base")
    write_recording(scene, tmp_path / "a.wav", 6)
    later = scene.model_copy(update={"start_time": scene.start_time.replace(day=2)})
    write_recording(later, tmp_path / "b.wav", 6)
    assert [each.estimator for each in process(tmp_path / "a.wav", tmp_path / "b.wav")] == ["natural"]
    assert re.search("2026-01-01.*too little time.*2026-01-02", caplog.text)
    with pytest.raises(RhophiError, match="give --remote its recording"):
        process(tmp_path / "a.wav", "tcp://127.0.0.1:1")


def test_a_stream_stamped_by_its_own_gps_is_not_shifted_by_the_computers():
    info, visit = StreamInfo("a test", 1.0, 1, 10**18), Visit(1, "A", clock_offset_s=3600.0)
    assert visit.timed(info).anchor_ns == 10**18 + 3600 * 10**9
    assert visit.timed(replace(info, gps_timed=True)).anchor_ns == 10**18


SITE = "channels.hx = { input = 1, scale = 2 }\nchannels.hy = { input = 2, scale = 2 }\n"
DESCRIPTION = Description(
    "0" * 32, StreamInfo("a test", 100.0, 2, 10**18), Visit(1, "B", 2.5), SiteFiles(SITE)
)
BLOCK = Block(7, np.arange(200_000, dtype=np.float32).reshape(2, -1), DESCRIPTION.visit)


def test_a_late_listener_gets_calibration_time_and_every_sample():
    with closing(Sharing(ANY_PORT)) as sharing:
        sharing.begin_run(DESCRIPTION.run_id, DESCRIPTION.info, DESCRIPTION.site_files)
        sharing.send(BLOCK)
        with closing(SampleSubscriber(sharing.endpoint)) as listener:
            wait_until(lambda: sharing.send(BLOCK.between(7, 8)) or listener.receive(0.05))
            sharing.send(BLOCK)
            pieces = []
            while sum(each.length for each in pieces) < BLOCK.length:
                site, block = wait_until(lambda: listener.receive(0.05))
                pieces += [block] * (block.length > 1)
    assert np.array_equal(np.hstack([each.samples for each in pieces]), BLOCK.samples)
    assert (site.station, site.info.anchor_ns) == ("B", 10**18 + 2_500_000_000)
    assert site.calibration.factors(np.ones(1)).tolist() == [[2], [2]]


def changed(frames, *path, to):
    fields = inner = json.loads(frames[1])
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = to
    return [frames[0], json.dumps(fields).encode(), *frames[2:]]


def test_damaged_messages_are_dropped_and_later_ones_still_taken(monkeypatch):
    monkeypatch.setattr("rhophi.daemon.link.subscriber._SILENT_AFTER_S", -1.0)
    stream, (samples,) = encode_description(DESCRIPTION), encode_samples(DESCRIPTION, BLOCK.between(7, 17))
    elsewhere = SITE.replace("scale = 2", 'response = "coil.csv"')
    damaged = [
        ([b"stream"], "1 frames"),
        ([b"stream", b"\x80\x04 not JSON"], "no valid JSON"),
        (changed(stream, "version", to=2), "newer rhophi"),
        (changed(stream, "run_id", to="../../up"), "run_id"),
        (changed(stream, "info", "sample_rate_hz", to=0), "sample_rate_hz"),
        (changed(stream, "info", "input_count", to=10**9), "input_count"),
        (changed(stream, "info", "input_delays_s", to=[0.0]), "info"),
        (changed(stream, "visit", "clock_offset_s", to=float("nan")), "clock_offset_s"),
        (changed(stream, "site_files", "text", to="[["), "not valid TOML"),
        (changed(stream, "site_files", "text", to=elsewhere), "lacks its response file"),
        (changed(samples, "sample_type", to="O"), "sample_type"),
        (changed(samples, "start_index", to=2**47), "no possible time"),
        ([*samples[:2], samples[2][:-1]], "cut short"),
    ]
    with zmq.Context() as context, context.socket(zmq.XPUB) as peer:
        peer.linger = 0
        peer.bind(ANY_PORT)
        with closing(SampleSubscriber(peer.last_endpoint.decode())) as listener:
            for _ in range(2):
                assert peer.poll(20000)
                peer.recv()
            peer.send_multipart(stream)
            assert listener.receive(20) is None
            for frames, words in damaged:
                peer.send_multipart(frames)
                assert listener.receive(20) is None
                assert words in listener.problem
                peer.send_multipart(samples)
                assert listener.receive(20)[1].length == 10
