"""The station's verdict: its rules on made-up reports, and its forecasts against what then happens."""

import math
import threading
from dataclasses import replace

import pytest

from rhophi.core.failures import NoIsolation
from rhophi.core.flags import MEANINGS, Flag
from rhophi.core.problem import Problem
from rhophi.core.reading import Measurement, to_reading
from rhophi.core.report import Report
from rhophi.core.site import Site
from rhophi.core.stream import Visit
from rhophi.core.tables.readings import Reading, RepeatRow
from rhophi.core.tables.transmitters import CarrierRow, ScheduleRow
from rhophi.dsp.quality.verdict.faults import with_later_problems
from rhophi.dsp.quality.verdict.judge import StationJudge
from rhophi.simulator.scene import load_scene
from rhophi.simulator.walk import WalkingSource
from rhophi.survey.jobs import scene_job
from rhophi.survey.measuring import Measuring

KINDS = {"carriers": {CarrierRow: []}, "controlled": {CarrierRow: [], ScheduleRow: []}}


def reading(hz, percent=0.5, *flags, element="zxy", label=None):
    value, std = (None, None) if percent is None else (1 + 0j, percent / 200)
    measured = Measurement(hz, label or f"{hz:g} Hz", "", element, value, std, flags=frozenset(flags))
    return to_reading(measured, "", "")


def report(estimator, *readings):
    return Report(estimator, "", "", {Reading: readings} | KINDS.get(estimator, {}))


def judge(target=1, **natural):
    return StationJudge(Site(channels={}, station={"target_percent": target}, natural=natural))


def verdict(*reports, problems=(), at_s=1000, ended=False, **site):
    return judge(**site).verdict(reports, problems, at_s, ended=ended)


@pytest.mark.parametrize("estimator", ["carriers", "controlled", "natural"])
@pytest.mark.parametrize("flag", [each for each in Flag if each not in (Flag.SETTLING, Flag.NO_SIGNAL)])
def test_one_flagged_reading_forbids_good_and_a_spoilt_one_the_stop(estimator, flag):
    sound = [reading(100), reading(10)]
    assert verdict(report(estimator, *sound, reading(30)))[::11] == ("good", True)
    said, meaning = verdict(report(estimator, *sound, reading(30, 0.5, flag))), MEANINGS[flag]
    assert (said.level, said.advice, said.flags) == ("doubtful", meaning.cure, flag)
    assert all(each in said.wrong for each in (meaning.cause, "30 Hz"))
    assert said.meets_target == ("handed over" in said.wrong) == (meaning.effect == "cautions")


@pytest.mark.parametrize("problem", ["the disk is full", Problem("dead", ("hz",), "hz: dead")])
def test_a_problem_forbids_good_but_sound_readings_still_meet_their_target(problem):
    said = verdict(report("carriers", reading(24000)), problems=[problem])
    assert (said.level, said.meets_target) == ("doubtful", True)
    assert said.wrong in ("the disk is full.", "hz: dead.")


def test_a_problem_after_the_visit_takes_good_away_and_is_said_once():
    said = with_later_problems(verdict(report("carriers", reading(24000)), ended=True), ["no disk"] * 2)
    assert (said.level, said.wrong) == ("doubtful", "no disk.")


def test_a_transmitter_off_the_air_is_named_and_holds_nothing_up_unless_all_are():
    silent = reading(24000, None, label="NAA")
    said = verdict(report("carriers", reading(19600), silent))
    assert (said.level, said.heard, said.listed, said.meets_target) == ("good", 1, 2, True)
    assert "NAA" in said.remarks
    said = verdict(report("carriers", silent))
    assert (said.level, said.headline, said.meets_target) == ("bad", "No signal", False)


def test_a_tensor_beside_zs_may_be_rough_or_missing_but_not_faulty():
    zs = reading(24000, element="zs")
    for tensor in (reading(22000, 30), reading(22000, None, Flag.ILL_CONDITIONED)):
        assert verdict(report("carriers", zs, tensor))[::11] == ("good", True)
    assert verdict(report("carriers", zs, reading(22000, 30, Flag.SUSPECT_WIRING))).level == "doubtful"


def test_a_schedule_is_counted_and_a_frequency_that_never_comes_is_named():
    unheard = reading(8, None, Flag.NO_SIGNAL, Flag.SETTLING)
    faint = reading(192, 40, Flag.LOW_COHERENCE, label="64 Hz x3")
    half = report("controlled", reading(64), faint, unheard)
    said = verdict(half, at_s=20)
    assert (said.level, said.headline, said.meets_target) == ("waiting", "1 of 2 heard", False)
    assert verdict(half, at_s=20, ended=True).headline == "Stopped too soon; 1 of 2 heard"
    assert "should have brought 8 Hz" in verdict(half, at_s=1000).wrong
    assert verdict(report("controlled", reading(64), faint, reading(8))).level == "good"


def test_a_dead_band_does_not_hide_the_curve_and_a_remote_reference_mends_it():
    periods_s = [0.5, 1, 2, 4, 8]
    local = [reading(1 / each, 0.5, *[Flag.LOW_COHERENCE] * (each == 2)) for each in periods_s]
    said = verdict(report("natural", *local))
    assert (said.headline, said.longest_period_s) == ("Low coherence; usable down to 8 s", 8)
    remote = report("remote", *(reading(1 / each) for each in periods_s))
    assert verdict(report("natural", *local), remote).headline == "Good down to 8 s"
    deaf = report("remote", reading(1, None, Flag.NO_SIGNAL, Flag.DEAD_CHANNEL))
    assert verdict(report("natural", reading(1)), deaf).flags == "dead_channel"


def test_a_sounding_waits_only_for_the_periods_that_the_site_file_asks_for():
    tail = [
        reading(0.1, 30, Flag.LOW_COHERENCE),
        reading(0.05, 20),
        reading(0.03, 9),
        reading(0.01, None, Flag.SETTLING),
    ]
    curve = report("natural", reading(0.5), reading(0.125), *tail)
    said = verdict(curve, at_s=400, target=None)
    assert (said.level, said.headline) == ("good", "Good down to 8 s")  # one lucky band is no curve
    said = verdict(curve, at_s=400, target=None, min_hz=0.01)
    assert (said.level, said.headline) == ("waiting", "So far good down to 8 s")
    assert said.wait_s > 1000
    assert verdict(curve, at_s=4000, target=None).flags == "low_coherence"


def test_an_error_that_falls_is_waited_for_and_one_that_has_stopped_is_not():
    falling, stuck = judge(), judge()
    for at_s in range(1, 20):
        said = falling.verdict([report("carriers", reading(24000, 10 / at_s**0.5))], [], at_s, ended=False)
        assert (said.level, said.wait_s) == ("waiting", pytest.approx(100 - at_s))
        said = stuck.verdict([report("carriers", reading(24000, 3))], [], at_s, ended=False)
    assert (said.level, said.wait_s) == ("doubtful", None)
    assert "stopped falling" in said.wrong


def first_stop(readings_at, station_judge=None, estimator="carriers"):
    """Why a visit of up to a minute stops, and when."""
    station_judge = station_judge or judge()
    for at_s in range(1, 60):
        said = station_judge.verdict([report(estimator, *readings_at(at_s))], [], at_s, ended=False)
        if said.meets_target or station_judge.waits_in_vain:
            return "target" if said.meets_target else "flagged", said.level, at_s
    return None


def test_a_flagged_reading_stops_the_visit_once_waiting_cannot_help():
    def beside_a_sound_one(flag, percent_at):
        return first_stop(lambda at_s: [reading(100, 3 / at_s**0.5), reading(30, percent_at(at_s), flag)])

    assert beside_a_sound_one(Flag.LOW_COHERENCE, lambda at_s: 5 / at_s**0.5) == ("flagged", "doubtful", 25)
    assert beside_a_sound_one(Flag.OFF_AXIS, lambda _: 12) == ("flagged", "doubtful", 9)
    assert beside_a_sound_one(Flag.OFF_AXIS, lambda at_s: 5 / at_s**0.5) == ("target", "doubtful", 25)
    assert beside_a_sound_one(Flag.OFF_AXIS, lambda at_s: 12 + at_s) == ("flagged", "doubtful", 9)
    assert beside_a_sound_one(Flag.GAP, lambda _: 12) is None
    assert beside_a_sound_one(Flag.DEAD_CHANNEL, lambda _: None) is None
    assert first_stop(lambda _: [reading(30, 0.5, Flag.CLIPPED)], judge(target=None)) is None


def test_a_flagged_harmonic_is_not_waited_for():
    def step(at_s):
        return [reading(64), reading(192, 90 / at_s, Flag.UNKNOWN_DISTANCE, label="64 Hz x3")]

    assert first_stop(step, estimator="controlled") == ("flagged", "doubtful", 3)


def test_the_near_field_of_a_source_with_a_geometry_meets_the_target():
    site = scene_job(WalkingSource(load_scene("csamt"), 1)).setup.site
    placed = site.model_copy(update={"station": site.station.model_copy(update={"target_percent": 1})})
    near = [reading(100), reading(10, 0.5, Flag.TRANSITION_FIELD), reading(1, 0.5, Flag.NEAR_FIELD)]
    assert placed.controlled_source is not None
    assert first_stop(lambda _: near, StationJudge(placed), "controlled")[0] == "target"


def test_a_repeat_that_differs_is_not_good():
    repeat = RepeatRow(24000, "NAA", "", "zxy", 1, 9.0, 0.0, 12.0, agrees=False)
    assert verdict(report("carriers", reading(24000)).with_rows([repeat])).headline == "Repeat differs"


def forecasts(scene, changes):
    """The time at which the wait for a scene ends, and each earlier time with the wait that was foretold."""
    source = WalkingSource(load_scene(scene), math.inf)
    setup, visit, told = scene_job(source).setup, Visit(1, scene_job(source).first_station or "1"), []
    sections = {name: getattr(setup.site, name).model_copy(update=keys) for name, keys in changes.items()}
    setup = replace(setup, site=setup.site.model_copy(update=sections))
    measuring = Measuring(setup, source.info, None, NoIsolation())
    for block in source.blocks(threading.Event()):
        measuring.feed(replace(block, visit=visit))
        if measuring.deliver_news():
            said = measuring.verdict_on(visit)
            if said.wait_s is not None:
                told.append((measuring.visit_s, said.wait_s))
            elif told:
                return measuring.visit_s, told
    raise AssertionError("the wait never ended")


@pytest.mark.parametrize(
    ("scene", "changes"),
    [
        ("radiohm", {"station": {"target_percent": 0.1}}),
        ("mt", {"natural": {"min_hz": 0.05}}),
        ("csamt", {}),
    ],
)
def test_waits_come_true_within_a_factor_of_two(scene, changes):
    end_s, told = forecasts(scene, changes)
    ratios = [wait_s / (end_s - at_s) for at_s, wait_s in told if end_s / 10 < at_s < end_s / 2]
    assert ratios
    assert 0.5 < min(ratios) <= max(ratios) < 2


def test_a_dead_band_in_a_usable_curve_is_not_blamed_on_the_cables():
    curve = [reading(hz) for hz in (100, 60, 30, 10)]
    dead = [
        reading(3, 5, Flag.LOW_COHERENCE),
        reading(1, 5, Flag.NO_SIGNAL),
        reading(0.3, 5, Flag.LOW_COHERENCE),
    ]
    said = verdict(report("natural", *curve, *dead))
    assert (said.advice, said.flags) == (MEANINGS[Flag.LOW_COHERENCE].cure, "no_signal low_coherence")
