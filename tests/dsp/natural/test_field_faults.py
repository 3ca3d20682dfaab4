"""What goes wrong at a station must give the right value, a wider error bar or a flag."""

from itertools import pairwise

import numpy as np
import pytest

from rhophi.core.response import Response
from rhophi.core.site import Setup, Site
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.pipeline import Pipeline
from tests.support.soundings import (
    add_bursts,
    against_truth,
    misfit,
    natural_fields,
    natural_pipeline,
    rms,
    sound,
    two_d_earth,
)

EARTH = two_d_earth()
LENGTH = 20000
THREE_METHODS = {"methods": ["fourier", "mem", "multiplier"], "receiver_hz": [0.1], "min_hz": 0.005}


def usable(report):
    return [r for r in report.readings if r.element in ("zxy", "zyx") and r.flags in ("", "gap")]


def assert_right(readings, earth=EARTH, tolerance=0.03):
    measured, true, stated = against_truth(readings, earth)
    assert np.abs(measured / true - 1).max() < tolerance
    assert np.max(np.abs(measured - true) / stated) < 5


def reports_of(fields, pieces, rate_hz=1.0, natural=None):
    samples = np.array(list(fields.values()))
    pipeline = natural_pipeline(list(fields), rate_hz, natural)
    for start, end in pieces:
        pipeline.feed(Block(start, samples[:, start:end]))
    return pipeline.final_reports()


@pytest.mark.parametrize(
    ("mains_hz", "size", "harmonics", "drift_hz"),
    [(50, 10, 7, 0), (60, 100, 8, 0.1), (50, 1000, 9, 0.1)],
)
def test_peaky_hum_is_no_spike_and_is_kept_out(mains_hz, size, harmonics, drift_hz):
    rate_hz, length = 1024.0, 40960
    earth = two_d_earth(rate_hz, strike_deg=0)
    fields = natural_fields(earth, length, rate_hz, slope=0.5)
    wandering_hz = mains_hz + 0.03 + drift_hz * np.sin(2 * np.pi * np.arange(length) / rate_hz / 37)
    angle = 2 * np.pi * np.cumsum(wandering_hz) / rate_hz
    for row, samples in enumerate(fields.values()):
        samples += size * samples.std() * sum(np.sin(n * (angle + row)) / n for n in range(1, harmonics + 1))
    fields["ex"][30000] += 100 * fields["ex"].std()
    natural = THREE_METHODS | {"min_hz": 20, "receiver_hz": [32, 80], "integration_s": 3}
    reports = reports_of(fields, [(0, length)], rate_hz, natural)
    top_band = reports[0].tables["bands"][0]
    assert (top_band["repaired_events"], top_band["mains_hz"]) == (1, mains_hz)
    for report, least in zip(reports, (16, 14, 2), strict=True):
        assert len(usable(report)) >= least
        assert_right(usable(report), earth)


@pytest.mark.parametrize("table_hz", [(0.1, 10), (1e-4, 0.1)])
def test_a_band_on_the_last_row_of_a_response_table_is_right(table_hz):
    def coil(frequency_hz):
        return 1j * frequency_hz / (4 + 1j * frequency_hz)

    fields = natural_fields(EARTH, LENGTH, e_noise=0.01)
    raw = [fields["ex"], fields["ey"]]
    raw += [np.fft.irfft(np.fft.rfft(fields[name]) * coil(np.fft.rfftfreq(LENGTH))) for name in ("hx", "hy")]
    channels = {name: {"input": n, "scale": 1.0} for n, name in enumerate(("ex", "ey", "hx", "hy"), 1)}
    rows_hz = np.geomspace(*table_hz, 25)
    responses = dict.fromkeys(("hx", "hy"), Response(rows_hz, coil(rows_hz)))
    site = Site.model_validate({"channels": channels, "natural": {"min_hz": 0.01}})
    pipeline = Pipeline(Setup(site, responses=responses), StreamInfo("a test", 1.0, 4, 0), "A")
    pipeline.feed(Block(0, np.array(raw)))
    readings = usable(pipeline.final_reports()[0])
    frequencies_hz = [each.frequency_hz for each in readings]
    assert 0.1 in (min(frequencies_hz), max(frequencies_hz))
    assert_right(readings, tolerance=0.006)


@pytest.mark.parametrize("value", [0.3, np.nan])
@pytest.mark.parametrize(("dead_share", "suffix"), [(1, ""), (0.7, ""), (0.3, "-rr")])
def test_a_dead_remote_falls_back_to_the_single_site(value, dead_share, suffix):
    fields = natural_fields(EARTH, LENGTH, remote=True)
    fields["ry"][-int(dead_share * LENGTH) :] = value
    reports = reports_of(fields, [(0, LENGTH)], natural=THREE_METHODS)
    for report, method in zip(reports, THREE_METHODS["methods"], strict=True):
        assert {each.method for each in report.readings} == {method + suffix}
        assert len(usable(report)) == 2 * len({each.frequency_hz for each in report.readings})
        assert_right(usable(report), tolerance=0.05)


def test_the_fallback_does_not_depend_on_block_sizes():
    fields = natural_fields(EARTH, 4000, remote=True)
    fields["rx"][1000:] = 0
    edges = [0, 1, 20, 990, *range(1010, 1060), 4000]
    assert reports_of(fields, pairwise(edges)) == reports_of(fields, [(0, 4000)])


def test_an_unrelated_remote_is_no_reason_to_trust_the_single_site():
    other = natural_fields(EARTH, LENGTH, seed=1)
    report = sound(natural_fields(EARTH, LENGTH, h_noise=0.4) | {"rx": other["hx"], "ry": other["hy"]})
    assert {each.method for each in report.readings} == {"fourier-rr"}
    assert not usable(report)


@pytest.mark.parametrize("slope", [0, -0.5])
def test_error_bars_hold_the_bias_of_many_repairs_in_a_flat_spectrum(slope):
    readings = []
    for seed in range(3):
        fields = natural_fields(EARTH, 1 << 16, seed=seed, slope=slope)
        add_bursts(fields, ["hx", "hy"], seed=seed, count=300, length=1)
        readings += usable(sound(fields))
    measured, true, stated = against_truth(readings, EARTH, 1 / 200, 1 / 20)
    assert 0.6 < rms(np.abs(measured - true) / stated) / np.sqrt(2) < 1.3


@pytest.mark.parametrize("lost", [1, 10])
def test_a_lost_frame_a_minute_spares_the_long_periods(lost):
    earth, starts = two_d_earth(10), range(0, 60000, 600)
    pieces = [(start, start + 600 - lost) for start in starts]
    natural = THREE_METHODS | {"min_hz": 0.01}
    reports = reports_of(natural_fields(earth, 60000, 10), pieces, 10, natural)
    for report in reports:
        assert min(each.frequency_hz for each in usable(report)) <= (0.1 if report is reports[2] else 0.01)
        assert all("gap" in each.flags for each in report.readings)
        assert_right(usable(report), earth, 0.05)
    # Of 128 samples and half overlapping, 8 fit between two gaps. Across the gaps there would be 936.
    assert reports[0].tables["bands"][0]["windows"] == 8 * len(starts)


def test_a_jump_across_a_short_gap_does_no_harm():
    fields, rng = natural_fields(EARTH, LENGTH), np.random.default_rng(0)
    for samples in fields.values():
        samples += 100 * samples.std() * np.repeat(rng.standard_normal(4), 5000)
    (report,) = reports_of(fields, [(start, start + 4998) for start in range(0, LENGTH, 5000)])
    assert misfit(*against_truth(usable(report), EARTH, 1 / 200))[0] < 1.5
    assert_right(usable(report), tolerance=0.1)


@pytest.mark.parametrize("name", ["ex", "hy"])
@pytest.mark.parametrize(("gain", "share"), [(-1, 0.8), (0.5, 0.7), (0.8, 0.5)])
def test_a_channel_that_changes_during_the_record_is_flagged(name, gain, share):
    fields = natural_fields(EARTH, LENGTH)
    fields[name][: int(share * LENGTH)] *= gain
    report = sound(fields)
    assert all("unstable" in each.flags for each in report.readings if each.element == "zxy")
    assert name == "hy" or len(usable(report)) > 15  # ey owes nothing to ex


def test_steps_of_a_reseated_electrode_give_no_wrong_value():
    fields = natural_fields(EARTH, LENGTH)
    level = fields["ex"].std()
    for start, size in ((3000, 0.3), (9000, -1000), (15000, 3)):
        fields["ex"][start:] += size * level * (0.3 + np.exp(-np.arange(LENGTH - start) / 300))
    readings = usable(sound(fields))
    assert len(readings) > 30
    assert_right(readings, tolerance=0.1)
