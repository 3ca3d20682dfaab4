"""A grid of tippers anchored and transformed, with a warning for whatever makes the result doubtful."""

import logging
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.observation import SOUNDING_ELEMENTS, Observation
from rhophi.core.reading import Row
from rhophi.core.units import MU0, apparent_resistivity, impedance_of, phase_deg
from rhophi.earth.tipper.doubt import anchor_doubt, edge_doubt
from rhophi.earth.tipper.transform import Anchor, Fields, Impedances, separate_fields, to_impedances
from rhophi.interpret.lateral.columns import Columns, impedance_columns, to_rows
from rhophi.interpret.lateral.tipper_grid import TipperGrid
from rhophi.interpret.lateral.tippers import placed_axis
from rhophi.interpret.quantities import Positive, Signed

_TAPER_SHARE = 0.1
_DISTURBED_ANCHOR = 0.05  # of the normal magnetic field
_QUIET_TIPPER = 0.02
_NOTABLE_DRIFT = 0.1  # of the normal electric field
_MAX_DOUBT = 0.05  # of |Z|. Over 2-D and compact bodies, rho_a is then within about 5 % in the other cells
_ANCHOR_BAND = 0.15  # relative; a tipper may lie between two transmitters' frequencies
_DOUBT_CURES = {
    "unanchored": "the two sides differ, and --rho fits only one; say where it holds with --at",
    "edge_effect": "they depend on ground that was not measured; measure further beyond the anomaly",
}

_log = logging.getLogger(__name__)


class TipperMap(NamedTuple):
    data: TipperGrid
    anchor: Anchor
    impedances: Impedances
    changes: Sequence[float]
    edge_doubt: Floats  # for each cell, as a share of |Z|
    anchor_doubt: float

    @property
    def is_doubtful(self) -> Booleans:
        """The cells that have a value, but rest too much on the ground beyond the edges or on the anchor."""
        is_over = np.maximum(self.edge_doubt, self.anchor_doubt) > _MAX_DOUBT
        return np.asarray(is_over & np.isfinite(self.impedances.te_ohm))

    @property
    def doubt_flag(self) -> str:
        return "unanchored" if self.anchor_doubt > _MAX_DOUBT else "edge_effect"

    @property
    def is_implausible(self) -> Booleans:
        te_ohm = self.impedances.te_ohm
        return (te_ohm.real < 0) | (te_ohm.imag < 0)

    @property
    def hole_in_anomaly_m(self) -> tuple[float, float] | None:
        """The first gap in a line's anomaly. E is the integral of Hz, so it is wrong beyond such a gap."""
        if not self.data.is_profile:
            return None
        sizes = np.abs(self.data.tipper[1, 0])
        for before, after in pairwise(np.flatnonzero(np.isfinite(sizes))):
            if after - before > 1 and max(sizes[before], sizes[after]) > _QUIET_TIPPER:
                return float(self.data.grid.east_m[before]), float(self.data.grid.east_m[after])
        return None

    @property
    def anchor_text(self) -> str:
        rho_a = apparent_resistivity(self.anchor.impedance_ohm, self.data.frequency_hz)
        kind = "an assumed" if self.anchor.cell is None else "a reading of"
        return f"{kind} {rho_a:.5g} ohm m and {phase_deg(self.anchor.impedance_ohm):.1f} degrees"

    def quantities(self) -> Columns:
        columns = impedance_columns(self.impedances.te_ohm, self.data.frequency_hz)
        columns |= impedance_columns(self.impedances.determinant_ohm, self.data.frequency_hz, "_det")
        for name, element in zip(
            ("zxx", "zxy", "zyx", "zyy"), np.concatenate(self.impedances[0]), strict=True
        ):
            columns |= {f"{name}_re": element.real, f"{name}_im": element.imag}
        return columns

    def plausible_quantities(self) -> Columns:
        return {name: np.where(self.is_implausible, np.nan, each) for name, each in self.quantities().items()}

    def doubt_percent(self) -> Floats:
        """Of rho_a, which goes as the square of Z."""
        percent = np.minimum(200 * np.maximum(self.edge_doubt, self.anchor_doubt), 1000.0)
        return np.where(np.isnan(self.impedances.te_ohm), np.nan, percent)

    def bands(self) -> Columns:
        flagged = np.where(np.isnan(self.impedances.te_ohm), np.nan, self.is_doubtful | self.is_implausible)
        return self.plausible_quantities() | {"rho_a_doubt_percent": self.doubt_percent(), "flagged": flagged}

    def cell_rows(self) -> list[Row]:
        grid, degrees = self.data.grid, self.data.degrees
        places: Columns = {"easting_m": grid.east_m, "northing_m": grid.north_m[:, None]}
        if self.data.is_profile:
            places = {"distance_m": grid.east_m.round(6)}
        elif degrees is not None:
            places = {"longitude_deg": degrees.east_m, "latitude_deg": degrees.north_m[:, None]}
        flags = np.select(
            [
                np.isnan(self.impedances.te_ohm),
                self.is_implausible,
                bool(self.hole_in_anomaly_m),
                self.is_doubtful,
            ],
            ["not_measured", "implausible", "gap", self.doubt_flag],
            "",
        )
        verdicts = {"flags": flags, "rho_a_doubt_percent": self.doubt_percent().round(2)}
        return to_rows(places | {"frequency_hz": self.data.frequency_hz} | self.quantities() | verdicts)

    def convergence_rows(self) -> list[Row]:
        return [{"step": step, "hz_change": change} for step, change in enumerate(self.changes, 1)]


def check_anchor(rho_a: float | None, station: str | None, *, has_phase_or_place: bool) -> None:
    if (rho_a is None) == (station is None) or (station is not None and has_phase_or_place):
        raise RhophiError(
            "tippers give only changes, so the map needs one anchor: an assumed --rho R, a ground reading "
            "--rho R --phase DEG --at PLACE, or --anchor STATION"
        )


def transformed(
    data: TipperGrid,
    rho_a: Positive | None = None,
    phase_deg: Positive | None = None,
    at: Sequence[Signed] = (),
    anchor_station: str | None = None,
    taper_m: Positive | None = None,
) -> TipperMap:
    """`at` is where `rho_a` was read: a distance on a line, or else east and north in the stations' units."""
    check_anchor(rho_a, anchor_station, has_phase_or_place=bool(phase_deg or at))
    if anchor_station is None:
        anchor = _given_anchor(data, rho_a or 0.0, phase_deg or 45.0, at)
    else:
        anchor = _station_anchor(data, anchor_station)
    taper_m = min(taper_m or _TAPER_SHARE * data.extent_m, data.extent_m / 2)
    fields = separate_fields(data.tipper, data.steps_m, taper_m)
    result = TipperMap(
        data,
        anchor,
        to_impedances(fields, data.frequency_hz, anchor),
        fields.changes,
        edge_doubt(data.tipper, data.steps_m, taper_m, data.frequency_hz, anchor),
        anchor_doubt(fields, data.frequency_hz, anchor),
    )
    rows, columns = fields.is_measured.shape
    _log.info(
        "%s cells of %g m, tapered over %.0f m, anchored by %s; converged to %.1g in %d steps",
        f"{columns}" if data.is_profile else f"{columns} x {rows}",
        *(data.steps_m[1], taper_m, result.anchor_text, fields.changes[-1], len(fields.changes)),
    )
    _warn_of_doubts(result, fields)
    return result


def _given_anchor(data: TipperGrid, rho_a: float, angle_deg: float, place: Sequence[float] = ()) -> Anchor:
    if not 0 < angle_deg < 90:
        raise RhophiError(
            f"layered ground has a phase from 0 to 90, not {angle_deg:g}; choose another anchor"
        )
    impedance_ohm = impedance_of(rho_a, angle_deg, data.frequency_hz)
    if not place:
        return Anchor(impedance_ohm)
    if data.is_profile and len(place) == 2 and data.stations[0].northing_m is not None:
        return Anchor(impedance_ohm, _cell_at(data, _distance_of(data, *place)))
    if len(place) != (1 if data.is_profile else 2):
        wanted = "LONGITUDE,LATITUDE" if data.degrees else "X,Y"
        given = ",".join(f"{each:.10g}" for each in place)
        raise RhophiError(
            f"--at must be {'one distance on this line' if data.is_profile else wanted}, not {given}"
        )
    if data.is_profile:
        _log.info(
            "--at counts along the line, whose distances run from %g to %g m", *data.grid.east_m[[0, -1]]
        )
    return Anchor(impedance_ohm, _cell_at(data, *place))


def _distance_of(data: TipperGrid, east_m: float, north_m: float) -> float:
    """Along a profile, of the station at this place."""
    offsets_m = [
        math.hypot((each.easting_m or 0) - east_m, (each.northing_m or 0) - north_m) for each in data.stations
    ]
    if min(offsets_m) > 2 * data.steps_m[1]:
        raise RhophiError(f"no station lies near {east_m:.10g},{north_m:.10g}; give a place on the line")
    return float(placed_axis(data.stations, None).positions[np.argmin(offsets_m)])


def _station_anchor(data: TipperGrid, name: str) -> Anchor:
    """The mean of the station's last trusted impedances at the nearest frequency."""

    def detuning(each: Observation) -> float:
        return abs((each.frequency_hz or 0) / data.frequency_hz - 1)

    readings = [
        each
        for each in data.observations
        if each.station == name and each.element in SOUNDING_ELEMENTS and each.is_trusted
        if each.impedance_ohm and detuning(each) < _ANCHOR_BAND
    ]
    if not readings:
        raise RhophiError(
            f"station {name!r} has no trusted resistivity and phase near {data.frequency_hz:g} Hz; choose "
            "another, or give --rho, --phase and --at"
        )
    if len({each.line for each in readings}) > 1:
        raise RhophiError(f"several lines have a station {name!r}; give --rho, --phase and --at instead")
    nearest = min(map(detuning, readings))
    last = list({each.element: each for each in readings if detuning(each) == nearest}.values())
    rho_a = math.exp(np.mean([math.log(each.rho_a or 0) for each in last]))
    anchor = _given_anchor(data, rho_a, float(np.mean([each.folded_phase_deg or 0 for each in last])))
    station = last[0]
    place: Sequence[float | None]
    if data.is_profile:
        place = [placed_axis([*data.stations, station], data.station_unit_m).positions[-1]]
    elif data.degrees:
        place = [station.longitude_deg, station.latitude_deg]
    else:
        place = [station.easting_m, station.northing_m]
    return anchor._replace(cell=_cell_at(data, *np.array(place, dtype=float)))


def _cell_at(data: TipperGrid, east: float, north: float = 0.0) -> tuple[int, int]:
    grid = data.degrees or data.grid
    row, column = int(np.abs(grid.north_m - north).argmin()), int(np.abs(grid.east_m - east).argmin())
    is_inside = all(
        abs(axis[at] - value) <= np.ptp(axis) / max(len(axis) - 1, 1)
        for axis, at, value in ((grid.north_m, row, north), (grid.east_m, column, east))
    )
    if not is_inside or not np.isfinite(data.tipper[:, row, column]).all():
        spans = " and ".join(f"{axis[0]:.10g} to {axis[-1]:.10g}" for axis in grid[::-1] if len(axis) > 1)
        raise RhophiError(
            f"there are no tippers at the anchor's place; choose one among them, within {spans}"
        )
    return row, column


def _warn_of_doubts(result: TipperMap, fields: Fields) -> None:
    data, anchor = result.data, result.anchor
    if anchor.cell is not None and (anomaly := fields.anomaly[anchor.cell]) > _DISTURBED_ANCHOR:
        _log.warning(
            "the magnetic field at the anchor is %.0f %% from normal, so the ground there is not layered; %s",
            100 * anomaly,
            "the reading must be of E along the strike" if data.is_profile else "choose a quieter place",
        )
    mean_hz = np.linalg.norm(fields.hz[:, fields.is_measured].mean(axis=1))
    drift = 2 * np.pi * data.frequency_hz * MU0 * mean_hz * data.extent_m / abs(anchor.impedance_ohm)
    if hole_m := result.hole_in_anomaly_m:
        _log.warning(
            "stations are missing within an anomaly, from %g to %g m, so every cell is flagged gap", *hole_m
        )
    elif drift > _NOTABLE_DRIFT:
        _log.warning(
            "Hz does not average to zero, which tilts E by about %.0f %% from side to side. If that is an "
            "offset of the instrument, add --level. If it is a contact, %s",
            100 * drift,
            "anchor one side with --at" if anchor.cell is None else "the anchor holds for its own side",
        )
    if count := np.count_nonzero(result.is_doubtful):
        _log.warning("%d cells are flagged %s: %s", count, result.doubt_flag, _DOUBT_CURES[result.doubt_flag])
    if count := np.count_nonzero(result.is_implausible):
        _log.warning(
            "%d cells have a phase outside 0 to 90 degrees and are flagged implausible; check the anchor, "
            "the tipper's sign (--flip) and its offset (--level)",
            count,
        )
