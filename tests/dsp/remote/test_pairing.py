"""Two sites with their own clocks, against the tensors that made their fields."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from rhophi.core.site import Setup, Site
from rhophi.core.site.corrections import Corrections
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.remote.offset import from_tensor
from rhophi.dsp.remote.sites import SiteStream
from rhophi.earth.layered import Layer, surface_impedance_ohm
from tests.support.outside import shared_data
from tests.support.soundings import against_truth, misfit
from tests.support.two_sites import ReportedPairing, Survey, pair, tensors_of, worst

DIPOLES = ("ex", "ey")
STEERED = {"clock": {"start_error_s": 1e-6, "rate_error_ppm": 0}}
SETTLED_HZ = 2.0


@pytest.fixture(scope="module")
def survey():
    return Survey(256.0, 130.0)


@pytest.fixture(scope="module")
def base(survey):
    return survey.base()


@pytest.fixture(scope="module")
def site(survey):
    return survey.site(ppm=50, late_s=0.4 / 256)


@pytest.fixture(scope="module")
def report(site, base):
    return pair(site, base).report()


def assert_recovered(report, ground, names="twm", percent=2.0, **band):
    for name in names:
        frequency_hz, values = tensors_of(report.tables["telluric"], name, min_hz=SETTLED_HZ, **band)
        error_percent, error_deg = worst(values, getattr(ground, name)(frequency_hz))
        assert error_percent < percent, name
        assert error_deg < percent / 2, name


def flags_of(report, min_hz=SETTLED_HZ, max_hz=np.inf):
    rows = report.tables["telluric"]
    return {row["flags"] for row in rows if min_hz <= row["frequency_hz"] <= max_hz}


def test_t_m_and_w_with_a_drift_and_an_offset_that_nobody_stated(survey, report):
    assert_recovered(report, survey.ground)
    assert_recovered(report, survey.ground, "w", method="product")
    (link,) = report.tables["link"]
    assert link["drift_ppm"] == pytest.approx(-50, abs=0.5)
    assert link["offset_s"] == pytest.approx(0.4 / 256 - 50e-6 * 130, abs=link["offset_error_s"] / 4)
    assert link["basis"] == "magnetic"
    assert flags_of(report, max_hz=link["phase_holds_to_hz"]) == {""}
    assert flags_of(report, min_hz=link["phase_holds_to_hz"]) == {"timing"}


def test_the_readings_are_z_and_w_is_z_times_m(survey, report):
    assert {(each.method, each.element[0]) for each in report.readings} == {("fourier-rr", "z")}
    frequency_hz, w = tensors_of(report.tables["telluric"], "w", min_hz=SETTLED_HZ)
    _, m = tensors_of(report.tables["telluric"], "m", min_hz=SETTLED_HZ)
    z = np.reshape([each.value for each in report.readings if each.frequency_hz >= SETTLED_HZ], (-1, 2, 2))
    assert worst(np.moveaxis(z, 0, -1), survey.ground.z(frequency_hz))[0] < 1
    assert worst(np.einsum("fij,jkf->ikf", z, m), w)[0] < 1
    assert worst(np.moveaxis(z, 0, -1), w)[0] > 20
    assert not any("rho_a" in row for row in report.tables["telluric"])


def test_neither_block_sizes_nor_a_late_link_change_anything(site, base, report):
    other = pair(site, base, piece=157, remote_lag_s=45).report()
    assert (other.readings, other.tables) == (report.readings, report.tables)


def test_clocks_over_a_second_apart_are_found_through_hum_and_spikes(survey, base):
    local, block = survey.site(ppm=-140, late_s=1.7013)
    noisy = []
    for number, samples in enumerate((block.samples, base[1].samples)):
        size = samples.std(axis=1, keepdims=True)
        hum = 3 * size * np.sin(2 * np.pi * 50.02 * np.arange(samples.shape[1]) / 256 + np.arange(4)[:, None])
        noisy.append(samples + hum)
        noisy[-1][:, 700 + 900 * number :: 5003] += 30 * size
    report = pair((local, Block(0, noisy[0])), (base[0], Block(0, noisy[1]))).report()
    (link,) = report.tables["link"]
    assert link["offset_s"] == pytest.approx(1.7013 + 140e-6 * link["paired_s"], abs=1e-4)
    assert_recovered(report, survey.ground, max_hz=30)


def test_clocks_beyond_the_search_give_no_values_until_it_is_widened(survey, base):
    pairing = pair(survey.site(50, names=DIPOLES, late_s=20), base)
    assert "raise search_s" in pairing.problem
    assert {row["magnitude"] for row in pairing.report().tables["telluric"]} == {None}
    wide = pair(survey.site(50, names=DIPOLES, late_s=20, sections={"remote": {"search_s": 25}}), base)
    assert wide.report().tables["link"][0]["offset_s"] == pytest.approx(20, abs=0.002)


def test_dipoles_alone_are_flagged_wherever_the_offset_may_exceed_a_degree(survey, base):
    report = pair(survey.site(names=DIPOLES, ppm=50, late_s=0.3), base).report()
    (link,) = report.tables["link"]
    assert (link["basis"], report.readings) == ("electric", [])
    assert 3 < link["phase_holds_to_hz"] < 6
    assert flags_of(report, min_hz=link["phase_holds_to_hz"]) == {"timing"}
    assert_recovered(report, survey.ground, "tw", max_hz=link["phase_holds_to_hz"])


@pytest.mark.parametrize(
    "own", [{"sections": STEERED}, {"ppm": 50, "sections": {"clock": {"start_error_s": 0}}}]
)
def test_trusted_stamps_carry_dipoles_alone_to_the_top_band(survey, own):
    report = pair(
        survey.site(120, names=DIPOLES, start_s=3.0014, **own), survey.base(sections=STEERED)
    ).report()
    assert report.tables["link"][0]["basis"] == "stamps"
    assert flags_of(report) == {""}
    assert_recovered(report, survey.ground, "tw", percent=1.0)


@pytest.mark.parametrize("late_s", [0.001, 1.0])
def test_stamps_that_are_wrongly_trusted_are_overruled(survey, late_s):
    report = pair(survey.site(late_s=late_s, sections=STEERED), survey.base(sections=STEERED)).report()
    assert report.tables["link"][0]["stamps_agree"] is False
    assert_recovered(report, survey.ground)


def test_a_restarted_base_is_a_gap_whatever_its_new_stamps_and_name(survey, site):
    report = pair(
        site, survey.base(50), survey.base(60, start_s=68.3, late_s=0.31, station="BASE-2")
    ).report()
    assert report.tables["link"][0]["unpaired_s"] == pytest.approx(20, abs=1)
    assert flags_of(report, max_hz=10) == {"gap"}
    assert_recovered(report, survey.ground)


def test_a_base_that_moved_or_changed_its_gain_is_left_out(survey, site):
    moved = survey.base(60, start_s=68.3, station="BASE-2", stands_at_base=False)
    channels = {name: {"input": n, "scale": 2.0} for n, name in enumerate((*DIPOLES, "hx", "hy"), 1)}
    louder = survey.base(60, start_s=68.3, sections={"channels": channels})
    for second, words in ((moved, "another station name"), (louder, "channels have changed")):
        pairing = pair(site, survey.base(50), second)
        assert words in pairing.problem
        assert pairing.report().tables["link"][0]["paired_s"] == pytest.approx(50, abs=1)


def test_samples_lost_unseen_or_misplaced_do_not_shift_the_phase(survey, site, base):
    local, block = site
    slipped = Block(0, np.delete(base[1].samples, slice(18000, 18003), axis=1))
    after_gap = Block(9000 + 25, block.samples[:, 9000:])  # a driver places a gap by the computer's clock
    report = pair([(local, block.between(0, 8800)), (local, after_gap)], (base[0], slipped)).report()
    assert_recovered(report, survey.ground)


@pytest.mark.parametrize("rate_hz", [100.0, 1000.0])
def test_a_base_at_another_rate(survey, site, rate_hz):
    report = pair(site, survey.base(rate_hz=rate_hz)).report()
    assert_recovered(report, survey.ground)
    assert 0.2 < report.readings[0].frequency_hz / min(rate_hz, 256) <= 0.3


def test_each_site_keeps_its_own_calibration_and_directions(survey, site, base):
    remote, block = base
    turn = np.array([[np.cos(0.5), np.sin(0.5)], [-np.sin(0.5), np.cos(0.5)]])
    raw = np.vstack([turn @ block.samples[2:] + 48000, -block.samples[:2] / [[4], [4 / 1.25]]])
    channels = {
        "hx": {"input": 1, "scale": 1, "azimuth_deg": np.degrees(0.5)},
        "hy": {"input": 2, "scale": 1, "azimuth_deg": np.degrees(0.5) + 90},
        "ex": {"input": 3, "scale": 4, "invert": True},
        "ey": {"input": 4, "scale": -4},
    }
    gains = {2: 1.0, 3: 1.0, 4: 1.25}
    inputs = [{"input": n, "delay_s": 0, "points": [(0.01, g, 0), (128, g, 0)]} for n, g in gains.items()]
    card = {"time": "", "sample_rate_hz": 256, "reference_input": 1, "inputs": inputs}
    setup = survey.base(1, sections={"channels": channels})[0].setup
    remote = replace(remote, setup=replace(setup, corrections=Corrections(version=1, card=card)))
    assert_recovered(pair(site, (remote, Block(0, raw))).report(), survey.ground)


def test_noise_in_every_channel_biases_nothing_and_shows_in_the_errors():
    survey = Survey(256.0, 500.0, seed=3)
    report = pair(survey.site(noise=0.4, sections=STEERED), survey.base(noise=0.4, sections=STEERED)).report()
    measured, true, _ = against_truth(report.readings, survey.ground.z, min_hz=SETTLED_HZ)
    assert misfit(measured, true)[0] < 5  # least squares would be 26 % low
    for name, method in ("t", "direct"), ("w", "direct"), ("w", "product"), ("m", "direct"):
        frequency_hz, values = tensors_of(report.tables["telluric"], name, method, min_hz=0.5)
        _, std = tensors_of(report.tables["telluric"], name, method, min_hz=0.5, column="std")
        sigmas = np.abs(values - getattr(survey.ground, name)(frequency_hz)) / std / np.sqrt(2)
        assert (0.55 if method == "product" else 0.7) < np.sqrt(np.mean(sigmas**2)) < 1.25, (name, method)


def test_one_pair_takes_the_remote_coil_as_its_reference(survey, base):
    report = pair(survey.site(names=("ex", "hy"), ppm=50), base).report()
    assert {(each.method, each.element) for each in report.readings} == {("fourier-rr", "zxy")}
    assert "telluric" not in report.tables


def test_an_unsuitable_base_is_named(survey, site):
    assert "within a factor of 8" in pair(site, survey.base(10, rate_hz=16)).problem
    assert "needs hx and hy" in pair(site, survey.base(10, names=("ex", "hy"))).problem


@pytest.mark.parametrize("talks", ["local", "remote"])
def test_memory_is_bounded_while_only_one_site_talks(site, base, talks):
    pairing, samples = ReportedPairing(site[0]), site[1].samples
    tracemalloc.start()
    for number in range(100):  # 100 MB
        block = Block(number * samples.shape[1], samples)
        pairing.feed_local(block) if talks == "local" else pairing.feed_remote(base[0], block)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 30e6
    assert pairing.report() is None


def test_the_offset_read_from_t_lies_within_its_limit_over_random_layers():
    rng, frequency_hz, errors_deg = np.random.default_rng(0), 100 * 10 ** (np.arange(-20, 1) / 9), []

    def impedance():
        thicknesses_m = [*10 ** rng.uniform(0.5, 3.7, rng.integers(1, 4)), None]
        return surface_impedance_ohm(
            [Layer(10 ** rng.uniform(0.5, 3.3), h) for h in thicknesses_m], frequency_hz
        )

    for _ in range(400):
        delayed = impedance() / impedance() * np.exp(2j * np.pi * frequency_hz * 1e-3)
        tensors = delayed[:, None, None] * np.eye(2)
        offset = from_tensor(
            frequency_hz, tensors, 0.0015 * np.abs(delayed)[:, None, None] + 0 * np.eye(2), "electric"
        )
        assert abs(offset.value_s - 1e-3) < offset.error_s
        errors_deg.append(abs(offset.value_s - 1e-3) * 36000)
    print(f"at the top band: median {np.median(errors_deg):.1f}, worst {max(errors_deg):.1f} degrees")
    assert np.median(errors_deg) < 2


def test_two_real_fluxgates_too_noisy_to_lock_are_aligned_by_their_stamps():
    """Their total fields read 56800 and 40500 nT, which gives their gains; they line up to about 1 s."""
    streams, clock = [], {"start_error_s": 1, "rate_error_ppm": 0}
    for name, inputs in ("ST62", {"hx": 1, "hy": 2}), ("ST61", {"hx": 1, "hy": 2, "ex": 4, "ey": 5}):
        channels = {channel: {"input": number, "scale": 1} for channel, number in inputs.items()}
        setup = Setup(Site.model_validate({"channels": channels, "clock": clock}))
        samples = np.loadtxt(shared_data(f"mt/stuart_shelf/{name}_1hz.csv.xz"), delimiter=",", skiprows=1).T
        streams.append((SiteStream(setup, StreamInfo(name, 1.0, 5, 0), name), Block(0, samples)))
    tables = pair(*streams).report().tables
    assert not tables["link"][0]["locked"]
    assert abs(tables["link"][0]["offset_s"]) < 1.5
    _, m = tensors_of(tables["telluric"], "m", min_hz=1e-3, max_hz=5e-3)
    assert np.abs(m[0, 0]).mean() == pytest.approx(56800 / 40500, rel=0.03)  # single bands scatter by 3 %
