"""Carriers that the pipeline chooses itself."""

from itertools import pairwise

import numpy as np
import pytest

from rhophi.core.site import Setup, Site
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.pipeline import Pipeline
from tests.support.four_channels import NAMES, RATE_HZ, examine, fields
from tests.support.scenes import without_time

CHANNELS = {name: {"input": n + 1, "scale": 1} for n, name in enumerate(NAMES)}


def pipeline_for(**sections):
    return Pipeline(Setup(Site(channels=CHANNELS, **sections)), StreamInfo("test", RATE_HZ, 4, 0), "test")


def readings_of(samples, cuts=(), **sections):
    pipeline = pipeline_for(**sections)
    for start, end in pairwise([0, *cuts, samples.shape[1]]):
        pipeline.feed(Block(start, samples[:, start:end]))
        pipeline.fresh_reports()
    return pipeline.final_reports()[0].readings


def rows(readings, element=None):
    return without_time(each._asdict() for each in readings if element in (None, each.element))


def test_no_sample_is_lost_and_cuts_do_not_matter():
    bearings = {17750: 100, 19580: 20}
    samples = fields(bearings, np.random.default_rng(0), length_s=3)
    chosen = readings_of(samples)
    assert [each.label for each in chosen if each.element == "zs"] == ["17.75 kHz", "GBZ"]
    assert rows(chosen, "zs") == rows(examine(samples, bearings)[0], "zs")
    assert rows(readings_of(samples, [1, 5000, 95999, 96000, 96001, 120000])) == rows(chosen)


def test_stations_line_up_whichever_transmitters_are_heard():
    rng = np.random.default_rng(1)
    tensors = []
    for bearings in ({16400: 10, 19580: 80}, {19580: 80, 21750: 140, 22600: 30}):
        (zxy,) = [each for each in readings_of(fields(bearings, rng)) if each.element == "zxy"]
        assert (zxy.rho_a, zxy.flags) == (pytest.approx(100, rel=0.03), "")
        tensors.append((zxy.frequency_hz, zxy.label))
    assert tensors == [(20861, "16-27.2 kHz")] * 2


def test_it_says_that_nothing_is_on_the_air_and_keeps_looking():
    rng, pipeline = np.random.default_rng(2), pipeline_for()
    pipeline.feed(Block(0, fields({}, rng)))
    (report,) = pipeline.fresh_reports()
    assert report.readings == []
    assert [each.kind for each in pipeline.problems()] == ["nothing_on_the_air"]
    pipeline.feed(Block(120000, fields({19580: 30}, rng, length_s=4)))
    (zs,) = pipeline.fresh_reports()[0].readings
    assert (zs.label, zs.rho_a) == ("GBZ", pytest.approx(100, rel=0.03))
    assert pipeline.problems() == []


def test_a_local_tone_is_passed_over_and_a_short_recording_is_used():
    samples = fields({19580: 30}, np.random.default_rng(3), length_s=1.9)
    samples += np.outer([3000, 100, 1, 2], np.cos(2 * np.pi * 15000 / RATE_HZ * np.arange(samples.shape[1])))
    (zs,) = readings_of(samples)
    assert (zs.label, zs.rho_a) == ("GBZ", pytest.approx(100, rel=0.03))


def test_named_carriers_stay_and_the_strongest_others_join():
    rng = np.random.default_rng(4)
    samples = fields({16400: 10, 21750: 60}, rng) + 0.3 * fields({19580: 80}, rng)
    readings = readings_of(samples, carriers=[{"call_sign": "JXN"}], auto_carriers={"max_count": 1})
    assert [each.label for each in readings if each.element == "zs"] == ["JXN", "HWU"]
