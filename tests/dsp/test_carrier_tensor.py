"""Four and five channels: zs, bearings, the tensor and the tipper."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhophi.core.stream import Block
from tests.support.signals import OHM, make_pipeline, measure, noise, transmitter, value_of

RATE_HZ = 16000
CHANNELS = ("ex", "ey", "hx", "hy", "hz")
EIGHTH = np.exp(0.25j * np.pi)
E_SIZE = 1000  # mV/km per nT, for a plausible 40 ohm m
TENSOR = E_SIZE * np.array([[0.2, 1.0], [-0.6, -0.2]]) * EIGHTH  # at 5 kHz
TIPPER = np.array([0.1 - 0.05j, -0.2 + 0.03j])


def direction(azimuth_deg):
    return np.array([np.cos(np.radians(azimuth_deg)), np.sin(np.radians(azimuth_deg))])


def tensor_at(frequency_hz):
    return TENSOR * np.sqrt(frequency_hz / 5000)


def record(bearings_deg, seconds=6, snr_db=30, seed=0):
    """`bearings_deg` is by frequency."""
    rng = np.random.default_rng(seed)
    time_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    samples = noise(snr_db, RATE_HZ, (5, len(time_s)), rng)
    samples[:2] *= E_SIZE
    for frequency_hz, bearing_deg in bearings_deg.items():
        h = direction(bearing_deg + 90)
        fields = np.array([*(tensor_at(frequency_hz) @ h), *h, TIPPER @ h])
        samples += np.outer(fields, transmitter("msk", frequency_hz, time_s, rng)).real
    return samples


def listen(samples, frequencies_hz, channels=CHANNELS, **settings):
    return measure(
        samples, RATE_HZ, [{"frequency_hz": each} for each in frequencies_hz], channels=channels, **settings
    )


def true_elements(frequency_hz):
    names = ["zxx", "zxy", "zyx", "zyy", "tx", "ty"]
    return dict(zip(names, [*(OHM * tensor_at(frequency_hz)).ravel(), *TIPPER], strict=True))


def assert_tensor(readings, count):
    tensor = [each for each in readings if each.element != "zs"]
    assert len(tensor) == count
    for each in tensor:
        assert each.flags == ""
        scale = E_SIZE * OHM if each.element.startswith("z") else 1
        assert value_of(each) == pytest.approx(
            true_elements(each.frequency_hz)[each.element], abs=0.005 * scale
        )
        assert (each.rho_a is None) == each.element.startswith("t")


@pytest.mark.parametrize("detector", ["pll", "multiplier"])
def test_zs_bearings_tensor_and_tipper(detector):
    bearings_deg = {4000: 0, 5000: 245, 6200: 125}
    report = listen(record(bearings_deg), bearings_deg, detector=detector)
    for reading, row, (frequency_hz, bearing_deg) in zip(
        report.readings, report.tables["carriers"], bearings_deg.items(), strict=False
    ):
        expected = direction(bearing_deg) @ tensor_at(frequency_hz) @ direction(bearing_deg + 90) * OHM
        assert (reading.element, reading.flags) == ("zs", "")
        assert value_of(reading) == pytest.approx(expected, rel=0.005)
        assert (row["bearing_deg"] - bearing_deg + 90) % 180 - 90 == pytest.approx(0, abs=0.2)
        assert 0.01 < row["bearing_std"] < 0.1
    assert_tensor(report.readings, 6)


def test_turned_skewed_and_reordered_sensors_give_the_geographic_tensor():
    ex, ey, hx, hy, _ = record({4000: 20, 5000: 100})
    azimuths_deg = {"hy": 300, "ex": 40, "hx": 10, "ey": 115}
    samples = np.array(
        [
            direction(azimuth) @ ([ex, ey] if name[0] == "e" else [hx, hy])
            for name, azimuth in azimuths_deg.items()
        ]
    )
    channels = {
        name: {"input": n + 1, "scale": 1, "azimuth_deg": azimuth}
        for n, (name, azimuth) in enumerate(azimuths_deg.items())
    }
    assert_tensor(listen(samples, [4000, 5000], channels).readings, 4)


def test_transmitters_in_one_line_are_ill_conditioned():
    readings = listen(record({4000: 30, 5000: 218}), [4000, 5000]).readings
    assert [each.flags for each in readings] == ["", ""] + ["ill_conditioned"] * 6


def test_one_transmitter_gives_no_tensor():
    samples = record({4000: 30})
    assert [each.element for each in listen(samples, [4000]).readings] == ["zs"]
    tensor = listen(samples, [4000, 5000]).readings[2:]
    assert {(each.flags, each.re) for each in tensor} == {("ill_conditioned", None)}


def test_a_dead_vertical_coil_spoils_only_the_tipper():
    samples = record({4000: 20, 5000: 100})
    samples[4] = 0
    readings = listen(samples, [4000, 5000]).readings
    assert_tensor(readings[:6], 4)
    assert [each.flags for each in readings[6:]] == ["dead_channel"] * 2


def test_error_bars_of_zs_tensor_and_tipper_are_honest():
    scores = {"zs": [], "z": [], "t": []}
    for seed in range(30):
        readings = listen(record({4000: 20, 5000: 80}, snr_db=10, seed=seed), [4000, 5000]).readings
        for each, bearing_deg in zip(readings, [20, 80], strict=False):
            expected = (
                direction(bearing_deg) @ tensor_at(each.frequency_hz) @ direction(bearing_deg + 90) * OHM
            )
            scores["zs"].append(abs(value_of(each) - expected) / each.std)
        for each in readings[2:]:
            scores[each.element[0]].append(
                abs(value_of(each) - true_elements(each.frequency_hz)[each.element]) / each.std
            )
    for values in scores.values():
        assert 0.8 < np.sqrt(np.mean(np.square(values)) / 2) < 1.25


SPIKY = record({4000: 20, 5000: 100}, seconds=4, snr_db=15)
SPIKY[2, ::9973] += 300
GAP = (30000, 30500)


def in_blocks(cuts, ask):
    pipeline = make_pipeline(
        RATE_HZ, [{"frequency_hz": 4000}, {"frequency_hz": 5000, "detector": "multiplier"}], CHANNELS
    )
    edges = sorted({0, *GAP, SPIKY.shape[1], *cuts})
    for start, end in pairwise(edges):
        if not GAP[0] <= start < GAP[1]:
            pipeline.feed(Block(start, SPIKY[:, start:end]))
        if ask:
            pipeline.fresh_reports()
    tables = pipeline.final_reports()[0].tables
    return [cell for rows in tables.values() for row in rows for cell in row.values()]


@given(cuts=st.lists(st.integers(0, SPIKY.shape[1]), max_size=40), ask=st.booleans())
def test_results_do_not_depend_on_how_the_stream_is_cut(cuts, ask):
    whole = in_blocks([], ask=False)
    assert sum(isinstance(cell, float) for cell in whole) > 70
    assert in_blocks(cuts, ask) == [
        pytest.approx(cell, rel=1e-6) if isinstance(cell, float) else cell for cell in whole
    ]
