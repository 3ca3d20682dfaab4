"""No record, however short or odd, makes an estimator raise, warn or give a number that is not finite.

RHOPHI_DRAWS=300 tries more of them.
"""

import cmath
import dataclasses
import os

import numpy as np
import pytest

from rhophi.core.failures import NoIsolation
from rhophi.core.site import Setup, Site
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.registry import build_estimators
from rhophi.dsp.remote.sites import SiteStream
from tests.support.outside import shared_data
from tests.support.two_sites import pair

pytestmark = pytest.mark.filterwarnings("error")

DRAWS = int(os.environ.get("RHOPHI_DRAWS", "8"))
PAIR, TENSOR = ("ex", "hy"), ("ex", "ey", "hx", "hy", "hz")
LOCAL, WITH_REMOTE = [PAIR, TENSOR, TENSOR[:4]], [(*PAIR, "ry"), (*TENSOR, "rx", "ry")]
VLF = [{"frequency_hz": hz, "modulation": kind} for hz, kind in ((1500, "msk"), (3000, "cw"), (4000, "cw"))]
SQUARE = [{"frequency_hz": 8, "modulation": "square"}]


def natural(method, rate_hz, layouts):
    return {"natural": {"methods": [method], "receiver_hz": [rate_hz / 8]}}, rate_hz, layouts, 3000


# The site file's sections, the sample rate, the choices of channels, and the longest record.
SITES = {
    f"{method} at {rate_hz} Hz{remote}": natural(method, rate_hz, layouts)
    for method in ("fourier", "mem", "pll", "multiplier", "lissajous")
    for rate_hz in (1, 512)
    for remote, layouts in (("", LOCAL), (" with a remote", WITH_REMOTE))
} | {
    "carriers": ({"carriers": VLF}, 10000, LOCAL, 30000),
    "automatic carriers": ({}, 16000, LOCAL, 40000),
    "controlled": ({"carriers": SQUARE}, 256, LOCAL, 3000),
    "wires": (
        {"carriers": SQUARE, "wires": {"current_m": [[0, 0], [30, 0]], "potential_m": [[10, 0], [20, 0]]}},
        256,
        [("vmn", "iab")],
        3000,
    ),
}


def odd_series(rng, length, cycles_per_sample):
    wave = np.sin(2 * np.pi * (rng.choice(cycles_per_sample) * np.arange(length) + rng.random()))
    kinds = [
        lambda: rng.standard_normal(length),
        lambda: np.cumsum(rng.standard_t(rng.choice([0.5, 1, 2]), length)),
        lambda: np.cumsum(rng.standard_cauchy(length) * (rng.random(length) < rng.random() ** 2)),
        lambda: rng.standard_cauchy(length) * (rng.random(length) < 0.01),
        lambda: np.full(length, rng.choice([0.0, 1.0])),
        lambda: np.arange(length, dtype=float),
        lambda: np.resize(rng.standard_normal(rng.integers(2, 9)), length),
        lambda: wave,
        lambda: np.sign(wave),
        lambda: wave + 0.1 * rng.standard_normal(length),
    ]
    series = kinds[rng.integers(len(kinds))]()
    if rng.random() < 0.3:
        series[rng.integers(length) :] = series[0]
    return np.round(series * rng.choice([0.3, 1, 5])) if rng.random() < 0.3 else series


def odd_record(rng, channel_count, longest, cycles_per_sample):
    length = int(rng.choice([rng.integers(1, 200), rng.integers(1, longest), longest]))
    record = np.array([odd_series(rng, length, cycles_per_sample) for _ in range(channel_count)])
    if rng.random() < 0.3:  # the same tones everywhere, so that transmitters are heard
        tones = np.sin(2 * np.pi * np.outer(cycles_per_sample, np.arange(length)))
        record *= rng.choice([0, 1e-3, 0.1])
        record += rng.integers(-1, 3, (channel_count, len(tones))) @ tones
    if rng.random() < 0.3:
        record = record[rng.integers(rng.integers(1, channel_count + 1), size=channel_count)]
    if rng.random() < 0.2:
        record = rng.standard_normal((channel_count, channel_count)) @ record
    if rng.random() < 0.4:
        record *= 10.0 ** rng.integers(-30, 16, (rng.choice([1, channel_count]), 1))
    if rng.random() < 0.1:
        record[rng.integers(channel_count), rng.integers(length) :][:99] = rng.choice([np.nan, np.inf, 1e32])
    return record.clip(-1e38, 1e38).astype(rng.choice([np.float32, np.float64]))


def numbers_in(value):
    if dataclasses.is_dataclass(value):
        value = dataclasses.astuple(value)
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [number for each in value for number in numbers_in(each)]
    return [value] if isinstance(value, float | complex | np.inexact) else []


def check_record(sections, rate_hz, names, record, *, monitored=False, full_scale=None, gap=0):
    channels = {name: {"input": n, "scale": 1.0} for n, name in enumerate(names, 1)}
    setup = Setup(Site.model_validate({"channels": channels} | sections))
    calibration = Calibration(setup, StreamInfo("a test", rate_hz, len(names), 0, full_scale))
    for estimator in build_estimators(
        setup, calibration, rate_hz, NoIsolation(), monitored=monitored
    ).values():
        first, second = np.array_split(record[list(calibration.input_rows)], 2, axis=1)
        for block in (Block(0, first), Block(first.shape[1] + gap, second))[: record.shape[1]]:
            estimator.feed(block)
        results = estimator.results()
        assert all(map(cmath.isfinite, numbers_in(results)))
        assert all(
            each.flags for each in results.measurements or [] if each.value is None or each.std is None
        )


def check_draw(site, seed):
    sections, rate_hz, layouts, longest = SITES[site]
    rng = np.random.default_rng([seed, list(SITES).index(site)])
    names = layouts[rng.integers(len(layouts))]
    tones = [each["frequency_hz"] / rate_hz for each in sections.get("carriers", [])] or [1 / 8, 50 / 512]
    record = odd_record(rng, len(names), longest, tones)
    limit, gap = rng.choice([None, None, 1.0]), rng.choice([0, 0, 3, 16, 100])
    check_record(sections, rate_hz, names, record, monitored=seed % 4 == 0, full_scale=limit, gap=gap)


@pytest.mark.parametrize("site", SITES)
def test_an_odd_record_gives_finite_numbers_or_flagged_blanks(site):
    for seed in range(DRAWS):
        print("seed", seed)
        check_draw(site, seed)


@pytest.mark.parametrize("method", ["fourier", "mem", "multiplier"])
def test_steps_that_are_mostly_equal_do_not_make_the_whitener_singular(method):
    record = np.loadtxt(shared_data("../cases/mt/singular.csv"), delimiter=",", skiprows=1).T
    sections, rate_hz, *_ = natural(method, 1, LOCAL)
    check_record(sections, rate_hz, ("hx", "hy", "hz", "ex", "ey"), record, monitored=True)


@pytest.mark.parametrize("seed", range(DRAWS))
def test_two_sites(seed):
    rng, names = np.random.default_rng(seed), TENSOR[:4]
    record = odd_record(rng, 4, 6000, [0.01, 0.1])
    other = record[rng.permutation(4)] if rng.random() < 0.5 else odd_record(rng, 4, 6000, [0.01, 0.1])
    site = Site(channels={name: {"input": n, "scale": 1} for n, name in enumerate(names, 1)}, natural={})
    info = StreamInfo("odd", 64, 4, 0, gps_timed=bool(seed % 2))
    local, remote = ((SiteStream(Setup(site), info, "A"), Block(0, each)) for each in (record, other))
    report = pair(local, remote).report()
    cells = (
        [cell for rows in report.tables.values() for row in rows for cell in row.values()] if report else []
    )
    assert all(cmath.isfinite(cell) for cell in cells if isinstance(cell, float))
