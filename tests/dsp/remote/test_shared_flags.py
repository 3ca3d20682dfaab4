"""Results of two sites, and of grounded wires, get the flags that local readings get."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import four_electrodes
from tests.support.two_sites import Survey, pair


@pytest.fixture(scope="module")
def sites():
    survey = Survey(256.0, 60.0)
    return survey.site(), survey.base()


def saturated(samples, row):
    """15 % of one channel's samples lie at a rail that is not the converter's."""
    spoilt, rail = samples.copy(), np.percentile(np.abs(samples[row]), 85)
    spoilt[row] = np.clip(spoilt[row], -rail, rail)
    return spoilt


def with_samples(recorded, samples):
    return recorded[0], replace(recorded[1], samples=samples)


def flagged(report, flag):
    """Which tensors have the flag on all their values. No other may have it at all."""
    kinds = {}
    for row in report.tables["readings"] + report.tables["telluric"]:
        if row["re"] is not None:
            kind = row["element"][0] + "*" * (row["method"] == "product")
            kinds.setdefault(kind, set()).add(flag in row["flags"])
    assert kinds.keys() == {"z", "t", "w", "m", "w*"}
    assert all(len(each) == 1 for each in kinds.values())
    return {kind for kind, each in kinds.items() if True in each}


@pytest.mark.parametrize(
    ("at_base", "row", "spoilt"),
    [
        (False, 3, {"z", "m"}),
        (False, 0, {"z", "t", "w", "w*"}),
        (True, 3, {"w", "m", "w*"}),  # a reference may be distorted without biasing the impedance
        (True, 0, {"t", "w*"}),
    ],
)
def test_a_saturating_channel_flags_what_rests_on_it(sites, at_base, row, spoilt):
    both = list(sites)
    both[at_base] = with_samples(both[at_base], saturated(both[at_base][1].samples, row))
    assert flagged(pair(*both).report(), "clipped") == spoilt


def test_one_signal_on_a_dipole_and_a_coil_is_miswired_with_a_remote_too(sites):
    site, base = sites
    report = pair(with_samples(site, site[1].samples[[3, 1, 2, 3]]), base).report()
    assert flagged(report, "miswired") == {"z", "t", "w", "m", "w*"}


@pytest.mark.parametrize("at_base", [False, True])
def test_a_wrong_rate_at_either_site_flags_everything(sites, at_base):
    both = list(sites)
    both[at_base] = (both[at_base][0], replace(both[at_base][1], fault="wrong_rate"))
    assert flagged(pair(*both).report(), "wrong_rate") == {"z", "t", "w", "m", "w*"}


@pytest.mark.parametrize("saturates", [False, True])
def test_a_flat_topped_potential_is_clipped(saturates):
    samples = four_electrodes.samples_of(8, 20, 1000, np.random.default_rng(0), noise_mv=0.05)
    samples = saturated(samples, 0) if saturates else samples
    rows = four_electrodes.measure(four_electrodes.site_of([8]), samples, 1000)
    assert {"clipped" in row["flags"] for row in rows} == {saturates}
