"""The tests of what ground can do, on finished readings from any file."""

import math
from collections import Counter
from typing import cast

from rhophi.core.flags import MEANINGS, Flag, flag_text, spoiling, with_flags
from rhophi.core.observation import Observation
from rhophi.core.reading import Element, Measurement, Row
from rhophi.dsp.quality.ground import with_ground_flags
from rhophi.earth.inversion.response import USUAL_PHASE_ERROR_DEG
from rhophi.interpret.source import ReadingSource, impedances
from rhophi.survey.preparation import Findings

_OBJECTIONS = frozenset(
    {Flag.IMPLAUSIBLE, Flag.UNUSUAL_RESISTIVITY, Flag.UNUSUAL_PHASE, Flag.DISPERSION, Flag.SUSPECT_WIRING}
)
_COLUMNS = (
    "line",
    "station",
    "frequency_hz",
    "element",
    "rho_a",
    "rho_a_std",
    "phase_deg",
    "phase_std",
    "flags",
)


def check_curves(source: ReadingSource, *, lists_all: bool) -> Findings:
    """A row for each value, with its flags and widened errors; or only for those that the tests object to."""
    read, stations = impedances(source.observations()), dict[object, list[Observation]]()
    for each in read:
        if each.impedance_ohm is not None:
            stations.setdefault((each.line, each.station, each.method, each.time), []).append(each)
    rows: list[Row] = []
    found: Counter[Flag] = Counter()
    tested = 0
    for own in stations.values():
        given = list(map(_measurement_of, own))
        for each, before, after in zip(own, given, with_ground_flags(given), strict=True):
            is_tested = not spoiling(each.flags, keep=_OBJECTIONS)
            tested += is_tested
            # A survey's readings have been through these tests already. Their widened errors would now pass.
            added = after.flags - before.flags
            objections = added | (before.flags & _OBJECTIONS) if is_tested else added
            found.update(objections)
            if added and after.value and after.std != before.std:
                each = each.with_value(after.value, after.std)
            if objections or lists_all:
                rows.append(
                    {name: getattr(each, name) for name in _COLUMNS}
                    | {"flags": with_flags(each.flags, added)}
                )
    faults = [
        f"{found[flag]} of {tested} values are flagged {flag}. {MEANINGS[flag].cause} {MEANINGS[flag].cure}"
        for flag in map(Flag, flag_text(found).split())
    ]
    notes = [] if faults else [f"ground could give all {tested} values"]
    if tested < len(read):
        notes.append(f"{len(read) - tested} are empty or were spoilt already, and were not tested")
    return Findings(rows, notes, faults, _COLUMNS)


def _measurement_of(each: Observation) -> Measurement:
    value = each.impedance_ohm or 0j
    stated = [math.radians(each.phase_std or 0), (each.rho_a_std or 0) / (2 * (each.rho_a or 1))]
    relative_std = max(stated) or math.radians(USUAL_PHASE_ERROR_DEG)
    flags = {Flag(word) if word in MEANINGS else Flag.REJECTED for word in each.flags.split()}
    element = cast(Element, each.element)
    return Measurement(
        each.frequency_hz or 0,
        each.label,
        each.method,
        element,
        value,
        relative_std * abs(value),
        None,
        frozenset(flags),
    )
