from itertools import pairwise

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup, Site
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.pipeline import Pipeline
from rhophi.dsp.spectra.stretches import Stretches

CHANNELS = {"ex": {"input": 1, "scale": 30}, "hy": {"input": 2}}


def monitored(rate_hz, **sections):
    info = StreamInfo("test", rate_hz, 2, 0, full_scale=10.0)
    return Pipeline(Setup(Site(channels=CHANNELS, **sections)), info, "A", monitored=True)


def column(pipeline, channel, name):
    (rows,) = [report.tables["spectra"] for report in pipeline.final_reports() if report.is_from_monitor]
    return np.array([row[name] for row in rows if row["channel"] == channel])


def test_white_noise_has_its_density_on_every_level_for_any_cuts():
    block = Block(0, np.random.default_rng(0).standard_normal((2, 100000)))
    block.samples[0, 40000] = np.nan
    whole, cut = (monitored(100.0, natural={"min_hz": 0.1}) for _ in range(2))
    whole.feed(block)
    for start, end in pairwise([0, 1, 777, 2048, 40000, 40001, 70001, 100000]):
        cut.feed(block.between(start, end))
    frequency_hz = column(whole, "ex", "frequency_hz")
    assert frequency_hz[0] < 0.1 < 49 < frequency_hz[-1]
    assert (np.diff(frequency_hz) > 0).all()
    for method in ("fourier_psd", "mem_psd"):
        density = column(whole, "ex", method)
        np.testing.assert_allclose(column(cut, "ex", method), density, rtol=1e-6)
        for part in np.array_split(density, 5):
            assert part.mean() == pytest.approx(30**2 / 50, rel=0.15)
    assert set(column(whole, "ex", "unit")) == {"(mV/km)^2/Hz"}
    assert set(column(whole, "hy", "flags")) == {"uncalibrated"}


def test_dead_and_clipped_channels_are_flagged():
    pipeline = monitored(48000.0, carriers=[{"frequency_hz": 20000}])
    pipeline.feed(Block(0, np.random.default_rng(0).normal(0, [[9], [0]], (2, 9000)).clip(-10, 10)))
    assert set(column(pipeline, "ex", "flags")) == {"clipped"}
    assert set(column(pipeline, "hy", "flags")) == {"dead_channel uncalibrated"}
    assert set(column(pipeline, "hy", "mem_psd")) == {None}


def test_a_few_stretches_spread_over_the_whole_stream():
    stretches = Stretches(100, 300, 8, 50)
    stretches.feed(np.arange(1e6)[None])
    starts = [record[0, 0] for record in stretches.records()]
    assert 4 < len(starts) <= 9
    assert len(set(np.diff(starts))) == 1
    assert starts[-1] > 0.75e6


def test_spectra_alone_are_nothing_to_measure():
    with pytest.raises(RhophiError, match="nothing to measure"):
        monitored(100.0)


@pytest.mark.parametrize("limits", [{"min_hz": 25}, {"min_hz": 400}, {"min_hz": 1.01, "max_hz": 1.02}])
def test_a_receiver_has_its_spectrum_where_no_fourier_band_fits(limits):
    pipeline = monitored(100.0, natural={"methods": ["multiplier"], "receiver_hz": [5]} | limits)
    pipeline.feed(Block(0, np.random.default_rng(0).standard_normal((2, 9000))))
    frequency_hz = column(pipeline, "ex", "frequency_hz")
    assert frequency_hz[0] < 5 < 49 < frequency_hz[-1]
