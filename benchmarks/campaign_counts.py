"""What the campaign counts: each reading against the truth, and the tables of the totals."""

import cmath
import math
from collections import Counter, defaultdict

from rhophi.core.flags import Flag, spoiling

STATED_ERRORS, RHO_SHARE, PHASE_DEG = 3.0, 0.05, 2.0
MAX_SILENT_SHARE, MAX_NEW_FLAG_SHARE = 0.01, 0.02
TABLES = {"sound": ("method",), "detectable": ("fault", "method"), "undetectable": ("fault",)}


def misfit(reading, truth_ohm):
    """The errors of ρa as a share and of the phase in degrees, and whether either makes the reading wrong."""
    value = complex(reading["re"], reading["im"])
    power = 1 if reading["element"] == "v/i" else 2  # the wires' resistivity goes as |V/I|
    ratio, relative_std = value / truth_ohm, (reading["std"] or 0.0) / (abs(value) or math.inf)
    rho_error, phase_deg = abs(ratio) ** power - 1, math.degrees(cmath.phase(ratio))
    rho_std = power * relative_std * abs(ratio) ** power
    is_wrong = abs(rho_error) > max(RHO_SHARE, STATED_ERRORS * rho_std)
    is_wrong |= abs(phase_deg) > max(PHASE_DEG, STATED_ERRORS * math.degrees(relative_std))
    return rho_error, phase_deg, is_wrong


def fate(reading, truth_ohm):
    if reading["re"] is None or spoiling(reading["flags"]):
        return "spoilt"
    is_wrong = misfit(reading, truth_ohm)[2]
    if is_wrong and Flag.SUSPECT_WIRING in reading["flags"].split() and not misfit(reading, -truth_ohm)[2]:
        return "reversed"
    if reading["flags"]:
        return "uncovered" if is_wrong else "cautioned"
    return "silent" if is_wrong else "good"


def key_of(reading):
    return f"{reading['frequency_hz']:.5g} {reading['label']} {reading['element']}"


def flags_of(outcome):
    return {key_of(reading): reading["flags"] for reading in outcome["readings"]}


def new_flags(released, found):
    """By reading: the flags that the release does not give it. An unflagged one that is gone is `missing`.

    A caution on a reading that the release throws away is a gain, and is counted apart as `rescued`.
    """
    gains = rescued(released, found)
    new = {key: set(found[key].split()) - set(released.get(key, "").split()) for key in found.keys() - gains}
    new |= {key: {"missing"} for key, flags in released.items() if key not in found and not flags}
    return {key: flags for key, flags in new.items() if flags}


def rescued(released, found):
    return {key for key, flags in found.items() if spoiling(released.get(key, "")) and not spoiling(flags)}


def counted(result, side):
    """One draw's counts on one side."""
    outcome = result[side]
    counts = Counter(reading["fate"] for reading in outcome["readings"])
    counts.update(draws=1, readings=len(outcome["readings"]), refused=outcome["refusal"] is not None)
    counts.update(silent_draws=counts["silent"] > 0, cpu_s=outcome["cpu_s"])
    counts["flagged"] = counts["readings"] - counts["good"] - counts["silent"]
    if side == "tree" and result["class"] == "sound" and "release" in result:
        counts["new"] = len(new_flags(flags_of(result["release"]), flags_of(outcome)))
        counts["rescued"] = len(rescued(flags_of(result["release"]), flags_of(outcome)))
    return counts


def totals(results, side, group):
    sums = defaultdict(Counter)
    for result in results:
        sums[group(result)].update(counted(result, side))
    return sums


def percent(counts, key):
    return f"{100 * counts[key] / max(counts['readings'], 1):.2f} %"


def print_summary(results, sides):
    for kind, keys in TABLES.items():
        for key in keys:
            _print_table([result for result in results if result["class"] == kind], sides, kind, key)
    for side in sides:
        sums = totals(results, side, lambda result: result["class"])
        sound, faulty, hidden = (sums[kind] for kind in TABLES)
        new = f", {percent(sound, 'new')} a new one, {percent(sound, 'rescued')} rescued"
        new = new if side == "tree" and len(sides) > 1 else ""
        print(
            f"\n{side}, in {(sound + faulty + hidden)['cpu_s']:.0f} CPU s:",
            f"{faulty['readings']} readings with a detectable fault: {percent(faulty, 'silent')} silent"
            f" (in {faulty['silent_draws']} of {faulty['draws']} draws),"
            f" {percent(faulty, 'uncovered')} uncovered, {percent(faulty, 'reversed')} reversed",
            f"{sound['readings']} sound readings: {percent(sound, 'flagged')} with a flag{new},"
            f" {percent(sound, 'silent')} silent",
            f"{hidden['readings']} readings with an undetectable fault: {percent(hidden, 'silent')} silent",
            sep="\n    ",
        )


def _print_table(results, sides, kind, key):
    if not results:
        return
    columns = ("readings", "silent", "uncovered", "flagged", "new" if kind == "sound" else "refused")
    sums = {side: totals(results, side, lambda each: each[key]) for side in sides}
    print(f"\n{kind + ', by ' + key:31}" + "".join(f" | {side:49}" for side in sides).rstrip())
    print(f"{'draws':>31}" + (" |" + "".join(f"{column:>10}" for column in columns)) * len(sides))
    for name, first in sorted(sums[sides[0]].items()):
        cells = ("".join(f"{sums[side][name][column]:10}" for column in columns) for side in sides)
        print(f"{name:25}{first['draws']:6} |" + " |".join(cells))


def print_failures(results):
    """One line for each draw in which the work tree misses a target."""
    for result in results:
        counts, readings = counted(result, "tree"), result["tree"]["readings"]
        notes = [f"{counts[key]} {key}" for key in ("silent", "uncovered", "new") if counts[key]]
        if not notes or result["class"] == "undetectable":
            continue
        if wrong := [
            each for each in readings if each["fate"] == ("silent" if counts["silent"] else "uncovered")
        ]:
            worst = max(
                wrong,
                key=lambda each: (
                    abs(each["rho_error"]) / RHO_SHARE + abs(each["phase_error_deg"]) / PHASE_DEG
                ),
            )
            notes.append(f"worst {describe(worst)}")
        if counts["new"]:
            new = new_flags(flags_of(result["release"]), flags_of(result["tree"]))
            notes.append("new: " + " ".join(sorted(set().union(*new.values()))))
        print(f"{title(result)}: of {len(readings)}, " + ", ".join(notes))


def title(result):
    return f"seed {result['seed']} {result['method']} {result['fault']} {result['strength']:.2f}"


def describe(reading):
    text = f"{reading['frequency_hz']:.5g} Hz {reading['element']}"
    if reading["re"] is not None:
        stated = 200 * (reading["std"] or 0) / (abs(complex(reading["re"], reading["im"])) or math.inf)
        text += f" {100 * reading['rho_error']:+.1f} % ({stated:.2g} %) {reading['phase_error_deg']:+.1f} deg"
    return f"{text} {reading['flags']}".rstrip()
