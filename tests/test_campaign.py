"""A slice of benchmarks/campaign.py, and the rules by which it counts.

After a change to the draws, `python -m tests.test_campaign` stores the release's flags again.
"""

import cmath
import json
import math
import tempfile
from pathlib import Path

import numpy as np
import pytest

from benchmarks import campaign_counts as counts
from benchmarks.campaign import make_draw, method_of, run_draw
from benchmarks.campaign_faults import FAULTS, layers_can_give
from benchmarks.compare_release import RELEASE, release_source

SEEDS = range(110)
RELEASED_FLAGS = Path(__file__).parent / "released" / "campaign-flags.json"
# Readings fail together, so a slice may exceed a target by one element of one sounding curve.
MARGIN = 22
# That margin alone would hide every transmitter's one reading. By chance, a twentieth of the sound draws
# have a silent reading, and three Poisson errors are allowed on top of that.
CHANCE_SHARE = 0.05


@pytest.fixture(scope="module")
def results():
    return [run_draw(seed) for seed in SEEDS]


def test_few_readings_with_a_detectable_fault_are_silently_wrong(results):
    faulty = counts.totals(results, "tree", lambda result: result["class"])["detectable"]
    failing = [counts.title(each) for each in results if counts.counted(each, "tree")["silent"]]
    assert faulty["readings"] > 500
    assert faulty["silent"] <= counts.MAX_SILENT_SHARE * faulty["readings"] + MARGIN, failing
    by_chance = CHANCE_SHARE * faulty["draws"]
    assert faulty["silent_draws"] <= by_chance + 3 * math.sqrt(by_chance), failing


def test_few_sound_readings_have_a_flag_that_the_release_does_not_give(results):
    released = json.loads(RELEASED_FLAGS.read_text("utf-8"))
    sound = {str(each["seed"]): counts.flags_of(each["tree"]) for each in results if each["class"] == "sound"}
    assert sound.keys() == released.keys()
    new = {seed: counts.new_flags(released[seed], flags) for seed, flags in sound.items()}
    limit = counts.MAX_NEW_FLAG_SHARE * sum(map(len, released.values())) + MARGIN
    assert sum(map(len, new.values())) <= limit, new


def test_sound_stations_agree_with_the_campaigns_truth(results):
    sound = counts.totals(results, "tree", lambda result: result["class"])["sound"]
    assert sound["good"] > 0.7 * sound["readings"] > 100
    assert sound["silent"] <= 0.02 * sound["readings"]


@pytest.mark.parametrize(
    ("rho_factor", "turn_deg", "std", "flags", "fate"),
    [
        (1.04, 1.9, 1e-4, "", "good"),
        (1.06, 0, 1e-4, "", "silent"),
        (1, -2.1, 1e-4, "", "silent"),
        (1.2, 5, 0.04, "", "good"),
        (1.2, 5, 0.04, "dispersion", "cautioned"),
        (1.2, 9, 0.04, "dispersion", "uncovered"),
        (1, 180, 0.01, "suspect_wiring", "reversed"),
        (2, 180, 0.01, "suspect_wiring", "uncovered"),
        (9, 0, 0.01, "unstable", "spoilt"),
    ],
)
def test_a_reading_is_wrong_only_beyond_both_its_errors_and_the_tolerance(
    rho_factor, turn_deg, std, flags, fate
):
    value = cmath.rect(math.sqrt(rho_factor), math.radians(45 + turn_deg))
    reading = {"element": "zxy", "re": value.real, "im": value.imag, "std": std, "flags": flags}
    assert counts.fate(reading, cmath.rect(1, math.pi / 4)) == fate


def test_a_flag_is_new_unless_the_release_gives_it_and_so_is_a_lost_reading():
    released, found = {"a": "", "b": "gap", "c": "", "d": "gap"}, {"a": "", "b": "dispersion gap"}
    assert counts.new_flags(released, found) == {"b": {"dispersion"}, "c": {"missing"}}


@pytest.mark.parametrize(
    ("frequencies_hz", "turn_deg", "is_mimicked"),
    [
        ([1e4], 30, True),
        ([1e4], 60, False),
        (np.geomspace(10, 1e4, 20), 0, True),
        ([2e3, 5e3, 1e4], 30, False),
    ],
)
def test_layers_mimic_a_delay_only_within_the_quadrant_and_the_dispersion_relation(
    frequencies_hz, turn_deg, is_mimicked
):
    hz = np.array(frequencies_hz)
    assert (
        layers_can_give(hz, np.sqrt(1j * hz) * np.exp(-1j * np.radians(turn_deg) * hz / 1e4)) == is_mimicked
    )


@pytest.mark.parametrize("name", [name for name in FAULTS if name != "none"])
def test_every_fault_changes_a_sound_draw_into_a_valid_one(name):
    for seed in [seed for seed in range(60) if method_of(seed) in FAULTS[name].methods][:4]:
        sound, faulty = (make_draw(seed, each)[0] for each in ("none", name))
        edits = [(len(each.site_edits), len(each.sample_edits), each.header) for each in (sound, faulty)]
        assert faulty.checked_scene() != sound.checked_scene() or edits[0] != edits[1]


if __name__ == "__main__":
    source = release_source(RELEASE, Path(tempfile.gettempdir()) / "rhophi-releases")
    sound_seeds = [seed for seed in SEEDS if make_draw(seed)[1]["class"] == "sound"]
    flags = {seed: counts.flags_of(run_draw(seed, source=source)["release"]) for seed in sound_seeds}
    RELEASED_FLAGS.write_text(json.dumps(flags) + "\n", "utf-8")
