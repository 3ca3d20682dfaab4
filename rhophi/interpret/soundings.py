"""Many frequencies at a station: a smooth earth, or Niblett-Bostick depths."""

import logging
from collections.abc import Iterator, Sequence

from rhophi.cli.terminal.ground import OF_READING, OF_STATION, Ground
from rhophi.cli.terminal.progress import progress_bar
from rhophi.core.observation import Observation
from rhophi.core.reading import Row
from rhophi.earth.inversion.data import Data, is_measured, sounding, to_data
from rhophi.earth.inversion.smooth import LEAST_FREQUENCIES, POOR_MISFIT, invert_smoothly, niblett_bostick
from rhophi.earth.inversion.solution import ModelFlag

# Real ground is never layered to within the errors of a good sounding. The two are the same share of Z.
RHO_FLOOR_PERCENT = 5.0
PHASE_FLOOR_DEG = 1.43

_log = logging.getLogger(__name__)


def soundings(readings: Sequence[Observation], task: str) -> Iterator[list[Observation]]:
    """Each element at each station."""
    groups: dict[tuple[str, str, str], list[Observation]] = {}
    for each in readings:
        groups.setdefault((each.line, each.station, each.element), []).append(each)
    if left_out := len(readings) - sum(len(layered_data(own).response) for own in groups.values()):
        _log.warning(
            "%d of %d readings are left out: flagged, repeated, or with a phase that no layers give",
            left_out,
            len(readings),
        )
    with progress_bar(task, len(groups)) as advance:
        for own in groups.values():
            yield own
            advance(1)


def layered_data(readings: Sequence[Observation]) -> Data:
    data = to_data(sounding(readings))
    return data.take(data.is_layered)


def smooth(readings: Sequence[Observation]) -> Ground:
    columns = ["top_m", "bottom_m", "rho", "misfit", "flags"]
    rows: list[tuple[Observation, Row]] = []
    for own in soundings(readings, "Inverting"):
        data = layered_data(own)
        if len(data.response) < LEAST_FREQUENCIES:
            rows.append((own[0], dict.fromkeys(columns) | {"flags": ModelFlag.TOO_FEW_FREQUENCIES}))
            continue
        model = invert_smoothly(data)
        flags, tops_m = ModelFlag.POOR_FIT if model.misfit > POOR_MISFIT else "", model.tops_m.tolist()
        for layer in zip(tops_m, [*tops_m[1:], None], model.rho.tolist(), strict=True):
            rows.append((own[0], dict(zip(columns, [*layer, model.misfit, flags], strict=True))))
    return Ground(["element", *columns], rows, OF_STATION)


def bostick(readings: Sequence[Observation]) -> Ground:
    rows = []
    for each in readings:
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
