"""Many frequencies at a station: a smooth earth, or Niblett-Bostick depths."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import nullcontext

from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.core.reading import Row
from rhophi.earth.inversion.data import Data, is_measured, sounding, to_data
from rhophi.earth.inversion.smooth import (
    LEAST_FREQUENCIES,
    POOR_MISFIT,
    SmoothModel,
    invert_smoothly,
    niblett_bostick,
)
from rhophi.earth.inversion.solution import ModelFlag
from rhophi.interpret.ground import OF_READING, OF_STATION, Ground
from rhophi.interpret.inversion_input import InversionInput

# Real ground is never layered to within the errors of a good sounding. Both floors are 2.5 % of Z.
_RHO_FLOOR_PERCENT = 5.0
_PHASE_FLOOR_DEG = 1.43

_log = logging.getLogger(__name__)


def soundings(inputs: InversionInput, task: str, *, one_line: bool = False) -> Iterator[list[Observation]]:
    """The readings of each element at each station."""
    readings = inputs.readings()
    if one_line and len({each.line for each in readings}) > 1:
        raise RhophiError("these readings are from several lines; choose one with --line")
    groups: dict[tuple[str, str, str], list[Observation]] = {}
    for each in readings:
        groups.setdefault((each.line, each.station, each.element), []).append(each)
    if left_out := len(readings) - sum(len(_layered_data(own).response) for own in groups.values()):
        _log.warning(
            "%d of %d readings are left out: flagged, repeated, or with a phase that no layers give",
            left_out,
            len(readings),
        )
    with inputs.progress(task, len(groups)) if inputs.progress else nullcontext(lambda _: None) as advance:
        for own in groups.values():
            yield own
            advance(1)


def _layered_data(readings: Sequence[Observation]) -> Data:
    data = to_data(sounding(readings))
    return data.take(data.is_layered)


def smooth_models(
    inputs: InversionInput, *, one_line: bool = False
) -> Iterator[tuple[list[Observation], Data, SmoothModel | None]]:
    """Each sounding's readings, its usable data, and its model if those are enough."""
    inputs = inputs._replace(
        rho_error_percent=inputs.rho_error_percent or _RHO_FLOOR_PERCENT,
        phase_error_deg=inputs.phase_error_deg or _PHASE_FLOOR_DEG,
    )
    for own in soundings(inputs, "Inverting", one_line=one_line):
        data = _layered_data(own)
        yield own, data, invert_smoothly(data) if len(data.response) >= LEAST_FREQUENCIES else None


def smooth(inputs: InversionInput) -> Ground:
    columns = ["top_m", "bottom_m", "rho", "misfit", "flags"]
    rows: list[tuple[Observation, Row]] = []
    for (reading, *_), _, model in smooth_models(inputs):
        if model is None:
            rows.append((reading, dict.fromkeys(columns) | {"flags": ModelFlag.TOO_FEW_FREQUENCIES.value}))
            continue
        flags, tops_m = ModelFlag.POOR_FIT.value if model.misfit > POOR_MISFIT else "", model.tops_m.tolist()
        for layer in zip(tops_m, [*tops_m[1:], None], model.rho.tolist(), strict=True):
            rows.append((reading, dict(zip(columns, [*layer, model.misfit, flags], strict=True))))
    return Ground(["element", *columns], rows, OF_STATION)


def bostick(inputs: InversionInput) -> Ground:
    rows = []
    for each in inputs.readings():
        row: Row = {"depth_m": None, "rho": None}
        flags = each.flags.split()
        if not is_measured(each):
            flags.append(ModelFlag.NOT_MEASURED)
        elif not (data := to_data([each])).is_layered[0]:
            flags.append(ModelFlag.NOT_LAYERED)
        else:
            row = {name: float(values[0]) for name, values in zip(row, niblett_bostick(data), strict=True)}
        rows.append((each, row | {"flags": " ".join(flags)}))
    return Ground(["element", "frequency_hz", "depth_m", "rho", "flags"], rows, OF_READING)
