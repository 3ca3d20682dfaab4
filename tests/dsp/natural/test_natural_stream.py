import pickle
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from rhophi.core.errors import RhophiError
from rhophi.core.stream import Block
from rhophi.dsp.common.cascade import Decimator, Stretch
from tests.support.soundings import (
    add_bursts,
    against_truth,
    misfit,
    natural_fields,
    natural_pipeline,
    sound,
    two_d_earth,
)

EARTH = two_d_earth()
LENGTH = 20000


def trusted(report):
    return [each for each in report.readings if not each.flags]


def assert_sound(readings):
    rho_percent, phase_deg = misfit(*against_truth(readings, EARTH, 1 / 150))
    assert rho_percent < 1.5
    assert phase_deg < 0.5


@settings(max_examples=6)
@given(
    st.lists(st.integers(1, LENGTH - 1), max_size=8), st.integers(0, LENGTH - 50), st.sampled_from([1, 200])
)
def test_results_depend_neither_on_block_sizes_nor_on_being_asked(cuts, single_from, rate_hz):
    fields = natural_fields(EARTH, LENGTH)
    add_bursts(fields, ["ex", "hy"], seed=0, count=20, length=30)
    fields["hx"][8150:8200] = np.nan
    samples, gap_at = np.array(list(fields.values())), 15000

    def run(edges):
        pipeline, edges = natural_pipeline(list(fields), rate_hz), sorted({0, gap_at, LENGTH, *edges})
        for start, end in pairwise(edges):
            pipeline.feed(Block(start + 7 * (start >= gap_at), samples[:, start:end]))
            if len(edges) > 3 and end in cuts[:2]:
                pipeline.final_reports()
        return pipeline.final_reports()

    assert run([*cuts, *range(single_from, single_from + 50)]) == run([])


def test_no_window_spans_a_gap():
    samples = np.array(list(natural_fields(EARTH, 60 * 200).values()))
    pipeline = natural_pipeline(["ex", "ey", "hx", "hy", "hz"])
    for start in range(0, samples.shape[1], 200):
        pipeline.feed(Block(2 * start, samples[:, start : start + 200]))
    (report,) = pipeline.final_reports()
    assert min(each.frequency_hz for each in report.readings) > 14 / 200
    assert report.tables["bands"][0]["windows"] == 60 * 2  # of 128 samples, half overlapping
    assert_sound(report.readings)


def test_state_stops_growing_and_reports_grow_rare():
    samples = np.array(list(natural_fields(EARTH, 1 << 17).values()))[[0, 3]]
    pipeline, sizes = natural_pipeline(["ex", "hy"], natural={"min_hz": 0.05}), []
    for number in range(16):
        pipeline.feed(Block(number << 17, samples))
        sizes.append(len(pickle.dumps(pipeline._estimators["natural"]._estimator._levels[0].groups)))
    assert max(sizes[8:]) < 1.2 * max(sizes[:8])

    pipeline, report_times_s = natural_pipeline(["ex", "hy"], 10, {"min_hz": 2}), []
    for start in range(0, 6000, 5):
        pipeline.feed(Block(start, samples[:, start : start + 5]))
        report_times_s += [start / 10] * len(pipeline.fresh_reports())
    intervals_s = np.diff(report_times_s)
    assert intervals_s.min() >= 1
    assert intervals_s[0] < 10
    assert intervals_s[-1] > 40


def test_offsets_drifts_steps_and_a_first_spike_are_harmless():
    fields = natural_fields(EARTH, LENGTH)
    for number, samples in enumerate(fields.values()):
        size = samples.std()
        samples[number] += 1e5 * size
        samples += size * (1e6 + 1e3 * np.linspace(-1, 1, LENGTH) + 300 * np.linspace(0, 1, LENGTH) ** 2)
        samples[3000 * (number + 1) :] += 30 * size
    assert_sound(trusted(sound(fields)))


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_raw_units_do_not_matter(unit):
    fields = natural_fields(EARTH, LENGTH)
    report = sound({name: each * unit for name, each in fields.items()})
    assert_sound(trusted(report))


@pytest.mark.parametrize("remote", [False, True])
@pytest.mark.parametrize(("length", "rate_hz"), [(300, 1), (3000, 1), (30000, 1), (3000, 500)])
def test_unrelated_fields_are_never_trusted(length, rate_hz, remote):
    for seed in range(4):
        fields = natural_fields(EARTH, length, seed=seed, remote=remote)
        other = natural_fields(EARTH, length, seed=seed + 100)
        assert not trusted(sound(fields | {name: other[name] for name in ("ex", "ey", "hz")}, rate_hz))


@pytest.mark.parametrize("rate_hz", [1, 1000])
@pytest.mark.parametrize("value", [0.0, 3.5, np.nan, np.inf])
@pytest.mark.parametrize("name", ["ex", "hy"])
def test_a_dead_channel_gives_no_number(name, value, rate_hz):
    fields = natural_fields(EARTH, 5000, remote=True)
    fields[name][:] = value
    for reading in sound(fields, rate_hz).readings:
        assert reading.re is None
        assert "dead_channel" in reading.flags


def test_a_dead_hz_spares_the_impedance():
    report = sound(natural_fields(EARTH, LENGTH) | {"hz": np.zeros(LENGTH)})
    assert_sound(trusted(report))
    assert all("dead_channel" in each.flags for each in report.readings if each.element == "tx")


def test_missing_and_stuck_samples_are_kept_out_and_counted():
    fields = natural_fields(EARTH, LENGTH)
    fields["hx"][::1000] = np.nan
    fields["ey"][5000:5600] = 0
    report = sound(fields)
    assert_sound(report.readings)
    assert all("gap" in each.flags for each in report.readings)
    assert report.tables["bands"][0]["faulty_samples"] == 620


def test_clipping_is_flagged():
    fields = natural_fields(EARTH, LENGTH)
    level = 1.5 * fields["ex"].std()
    fields["ex"] = np.clip(fields["ex"], -level, level)
    assert all(
        "clipped" in each.flags for each in sound(fields, channels={"ex": {"clip_level": level}}).readings
    )


@pytest.mark.parametrize("noise", [0, 0.03])
def test_one_polarization_gives_no_trusted_tensor(noise):
    fields = natural_fields(lambda hz: EARTH(hz) * np.array([1, 0])[:, None], LENGTH)
    other = natural_fields(EARTH, LENGTH, seed=1)
    fields["hy"] = fields["hx"] + noise * other["hy"]
    fields["hx"] = fields["hx"] + noise * other["hx"]
    assert not trusted(sound(fields))


@pytest.mark.parametrize("length", [1, 31, 32, 70])
def test_a_few_samples_give_a_settling_row(length):
    readings = sound({name: each[:length] for name, each in natural_fields(EARTH, 100).items()}).readings
    assert readings
    assert all("settling" in each.flags for each in readings)


def test_limits():
    fields = natural_fields(EARTH, 2000)
    readings = sound(fields, natural={"min_hz": 0.001, "max_hz": 0.1}).readings
    assert sorted({each.frequency_hz for each in readings}) == pytest.approx(
        np.logspace(-3, -1, 19), rel=1e-3
    )
    assert (readings[-1].re, readings[-1].flags) == (None, "settling")
    assert 0.25 < max(each.frequency_hz for each in sound(fields, natural={"max_hz": 2000}).readings) <= 0.35
    with pytest.raises(RhophiError, match="lower min_hz"):
        sound(fields, natural={"min_hz": 0.4})
    with pytest.raises(ValidationError, match="must be below"):
        sound(fields, natural={"min_hz": 0.2, "max_hz": 0.1})
    with pytest.raises(ValidationError, match="min_hz"):
        sound(fields, natural={"min_hz": 1e-320})
    with pytest.raises(RhophiError, match=r"channels\.ry"):
        sound(fields | {"rx": fields["hx"]})


@pytest.mark.parametrize(("cycles_per_sample", "gain"), [(0.01, 1), (0.0625, 1), (0.1875, 0), (0.4, 0)])
def test_decimator_passes_its_band_and_stops_aliases(cycles_per_sample, gain):
    phase = 2 * np.pi * cycles_per_sample * np.arange(1000)
    cos, sin = Decimator(2).feed(Stretch(np.array([np.cos(phase), np.sin(phase)]))).samples
    assert np.hypot(cos, sin) == pytest.approx(gain, abs=1e-5)
