"""A logger's card with three sample rates and real cultural noise. `pytest -rP` prints the figures."""

import csv
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from rhophi.core.flags import spoiling
from rhophi.core.stream import Block
from rhophi.drivers.recordings import open_recordings
from rhophi.dsp.pipeline import Pipeline
from rhophi.formats.observations import read_observations
from rhophi.formats.site_file import load_site
from tests.support.command import results, rhophi
from tests.support.musanda import DAY, FENCE_BURSTS, QUIET_BURSTS, card, empower, files, write_site
from tests.support.soundings import misfit, rms


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return write_site(tmp_path_factory.mktemp("musanda"))


@pytest.fixture(scope="module")
def edi(site):
    done = rhophi("process", site, card(), "--format", "edi", "--out", site.parent / "survey")
    (site.parent / "site.edi").write_text(done.stdout)
    return [each for each in read_observations(site.parent / "site.edi") if each.rho_a or each.tipper]


def readings_of(site, paths, decimation=1):
    setup = load_site(site)
    (recording,) = open_recordings(paths, setup.site.source)
    info = replace(recording.info, sample_rate_hz=recording.info.sample_rate_hz / decimation)
    pipeline = Pipeline(setup, info, "A")
    for block in recording.blocks():
        samples = block.samples
        if decimation > 1:
            samples = resample_poly(samples.astype(float), 1, decimation, axis=1, padtype="line")[:, 20:-20]
        pipeline.feed(Block(block.start_index // decimation, samples))
    return {(each.frequency_hz, each.element): each for each in pipeline.final_reports()[0].readings}


def test_the_default_edi_agrees_with_the_owners(edi):
    curve = [each for each in edi if each.element == "zyx" and 0.4 < each.frequency_hz < 1000]
    frequency_hz = [each.frequency_hz for each in curve]
    figures = misfit([each.impedance_ohm for each in curve], empower("zyx", frequency_hz))
    print(f"figure: {len(curve)} of 30 bands; rms per cent and degrees: {figures}")
    assert len(set(frequency_hz)) == len(curve) >= 26
    np.testing.assert_array_less(figures, (8, 3.5))


def test_the_dead_band_and_the_disturbed_tipper_are_left_out(edi):
    assert not [each for each in edi if not each.is_tipper and 0.05 < each.frequency_hz < 0.36]
    tippers = [abs(each.tipper) for each in edi if each.element == "tx"]
    assert len(tippers) > 15
    assert max(tippers) < 0.06


def test_process_and_export_give_one_row_for_each_band_and_element(site, edi):
    survey = site.parent / "survey"
    exported = list(csv.DictReader(rhophi("export", survey, "--format", "csv").stdout.splitlines()))
    assert set(Counter((row["frequency_hz"], row["element"]) for row in exported).values()) == {1}
    assert len({row["visit"] for row in exported}) == 3
    assert results("export", survey) == results("process", site, *card().glob("DATA/*/?"))

    def numbers(text):
        return text[text.index(">FREQ") :]

    from_survey = rhophi("export", survey, "--format", "edi").stdout
    assert numbers(from_survey) == numbers((site.parent / "site.edi").read_text())


def test_the_day_alone_does_not_pass_as_sound(site):
    disturbed = [
        each for each in readings_of(site, files("td_30", DAY)).values() if 0.3 < each.frequency_hz < 3
    ]
    assert all(spoiling(each.flags) for each in disturbed if each.element == "tx")
    assert all(each.flags for each in disturbed)


def test_error_bars_of_the_bursts_match_their_scatter(site):
    halves = [readings_of(site, files("td_2400", numbers)) for numbers in (QUIET_BURSTS, FENCE_BURSTS)]
    pairs = [[half[hz, "zyx"] for half in halves] for hz in (5.995, 7.743, 10, 12.92)]
    assert max(each.std / abs(each.value) for pair in pairs for each in pair) < 0.08
    assert 0.4 < rms([abs(a.value - b.value) / np.hypot(a.std, b.std) / 2**0.5 for a, b in pairs]) < 1.6


@pytest.mark.parametrize("numbers", [QUIET_BURSTS, FENCE_BURSTS])
def test_a_fence_is_repaired_at_any_sample_rate(site, numbers):
    paths = files("td_2400", numbers)
    whole = readings_of(site, paths)
    for decimation in (2, 3, 4, 8):
        turns_deg = [
            abs(np.angle(each.value / whole[key].value, deg=True))
            for key, each in readings_of(site, paths, decimation).items()
            if each.element in ("zxy", "zyx") and each.frequency_hz > 25 and each.value and whole[key].value
        ]
        print(f"figure: at {2400 / decimation:g} Hz, within {max(turns_deg):.1f} degrees")
        assert max(turns_deg) < (1.1 if decimation == 2 else 2.5)
