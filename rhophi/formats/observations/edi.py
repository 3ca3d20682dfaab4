"""Reading the SEG's EDI format: impedances, resistivities and phases, or cross-spectra."""

import logging
import math
import re
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.formatting import some_of
from rhophi.core.observation import Observation
from rhophi.core.reading import finite_or_none
from rhophi.core.units import MU0, OHM_PER_FIELD_UNIT
from rhophi.formats.observations.axes import are_same_axes
from rhophi.formats.observations.conventions import in_our_terms, states_minus_iwt, with_variance
from rhophi.formats.observations.edi_blocks import EdiBlock, split_blocks
from rhophi.formats.observations.edi_spectra import from_spectra
from rhophi.formats.observations.missing import MissingCodes
from rhophi.formats.observations.places import FileReadings, at_height, at_position
from rhophi.formats.table.units import IMPEDANCE, LENGTH, with_units_spelled

_Blocks = list[EdiBlock]

_SAME_RESISTIVITY = 0.1  # relative; far more than a file's rounding
_FAR_SENSOR_M = (500.0, 100_000.0)  # beyond any dipole, and short of a map grid's coordinates

_log = logging.getLogger(__name__)


def is_edi(text: str) -> bool:
    return (
        re.search(r"^[ \t]*>[ \t]*(HEAD\b|=MTSECT)", text[:10_000], re.MULTILINE | re.IGNORECASE) is not None
    )


def parse_edi(text: str, path: Path) -> FileReadings:
    blocks = split_blocks(text, str(path))
    sites = _runs(blocks, ["HEAD"])[1:] or [blocks]  # several, if files were joined
    try:
        observations = [each for site in sites for each in _Site(site, path).observations()]
    except ValueError as error:
        raise RhophiError(f"cannot read the EDI file {path}: {error}; check or export it again") from error
    return FileReadings(
        path, observations, next(filter(None, (it.options.get("SECTID") for it in blocks)), "")
    )


def _runs(blocks: _Blocks, first_names: Sequence[str]) -> list[_Blocks]:
    """Cut before each block of such a name. The first run is what stands before them, and may be empty."""
    runs: list[_Blocks] = [[]]
    for block in blocks:
        if block.name in first_names:
            runs.append([])
        runs[-1].append(block)
    return runs


class _Site:
    """One HEAD and all that follows it."""

    def __init__(self, blocks: _Blocks, path: Path) -> None:
        self._blocks, self._path, self._origin = blocks, path, str(path)
        self._head, self._defined, self._info = (
            next((block for block in blocks if block.name == name), EdiBlock(name, {}, None, ""))
            for name in ("HEAD", "=DEFINEMEAS", "INFO")
        )
        self._sensors = [block for block in blocks if block.name in ("HMEAS", "EMEAS")]
        self._codes = MissingCodes(self._origin, [self._head.option("EMPTY", 1e32)])

    def observations(self) -> list[Observation]:
        runs = _runs(self._blocks, ("=MTSECT", "=EMAPSECT", "=SPECTRASECT"))
        sections = [run for run in runs if any(block.name == "FREQ" for block in run)]
        sections = sections or [run for run in runs[1:] if run[0].name == "=SPECTRASECT"]
        if not sections:
            raise ValueError("it has neither a FREQ block nor spectra")
        has_several = len({section[0].options.get("SECTID") for section in sections}) > 1
        found: list[Observation] = []
        for section in sections:
            station = self._of_section(section[0]) if has_several else self._station(section[0])
            hx_deg = self._sensor(section[0], "HX").option("AZM", 0.0)
            station = station._replace(azimuth_deg=hx_deg)
            if section[0].name == "=SPECTRASECT":
                own = list(from_spectra(section, self._sensors, station, self._codes))
            else:
                own = _Curves(section, self._codes, self._origin).observations(station, self._ohm_per_unit())
            if own and not are_same_axes(hx_deg, 0) and not any(each.azimuth_deg for each in own):
                _log.warning(
                    "%s: HX lay at %g°, but its rotation is 0, so x is taken as north", self._origin, hx_deg
                )
            found += own
        self._codes.report()
        return in_our_terms(found, self._origin, states_minus_iwt(self._head.data + self._info.data))

    def _ohm_per_unit(self) -> float:
        """The standard's UNITS is that of lengths, but MTpy states the impedance's there."""
        return IMPEDANCE.get(with_units_spelled(self._head.options.get("UNITS", "")), OHM_PER_FIELD_UNIT)

    def _metres_per_unit(self, *blocks: EdiBlock) -> float:
        for stated in (block.options.get("UNITS", "") for block in blocks):
            if (unit := with_units_spelled(stated)) in LENGTH:
                return LENGTH[unit]
            if unit and unit not in IMPEDANCE and unit != "none":
                _log.warning("%s: UNITS=%s is not known; metres and mV/km/nT are taken", self._origin, stated)
        return 1.0

    def _sensor(self, section: EdiBlock, kind: str) -> EdiBlock:
        own = [block for block in self._sensors if block.options.get("CHTYPE", "").upper() == kind]
        named = [block for block in own if block.option("ID") == section.option(kind)]
        return [*named, *own, EdiBlock(kind, {}, None, "")][0]

    def _offset_m(self, sensor: EdiBlock) -> tuple[float, float]:
        """North and east of the reference point; of a dipole, its middle."""
        north, east = (
            sensor.option(key, 0.0) + sensor.option(key + "2", sensor.option(key, 0.0)) for key in "XY"
        )
        half_unit_m = self._metres_per_unit(self._defined) / 2
        return north * half_unit_m, east * half_unit_m

    def _of_section(self, section: EdiBlock) -> Observation:
        """One of several stations, which the head's one position cannot place."""
        north_m, east_m = self._offset_m(self._sensor(section, "EX"))
        return Observation(
            section.options.get("SECTID") or self._path.stem, easting_m=east_m, northing_m=north_m
        )

    def _station(self, section: EdiBlock) -> Observation:
        name = self._head.options.get("DATAID", "")
        station = Observation(name if name not in ("", "None") else self._path.stem)
        options = self._head.options | {k: v for k, v in self._defined.options.items() if k.startswith("REF")}
        heights = []
        for prefix, blocks in (("", (self._head, self._defined)), ("REF", (self._defined, self._head))):
            height = options.get(prefix + "ELEV", ""), self._metres_per_unit(*blocks), self._origin
            if station.latitude_deg is None:
                longitude = options.get(prefix + "LONG") or options.get(prefix + "LON", "")
                station = at_position(station, options.get(prefix + "LAT", ""), longitude, self._origin)
            heights.append(at_height(station, *height).elevation_m)
        # Programs write 0 for a height that they do not know.
        stated = sorted((each for each in heights if each is not None), key=lambda each: each == 0)
        away_m = math.hypot(*self._offset_m(self._sensor(section, "HX")))
        if station.latitude_deg is not None and _FAR_SENSOR_M[0] < away_m < _FAR_SENSOR_M[1]:
            _log.warning(
                "%s puts its sensors %.0f m from its reference point; the position that it states is used",
                *(self._origin, away_m),
            )
        return station._replace(elevation_m=stated[0] if stated else None)


class _Curves:
    """A section of values against frequency. A damaged block costs only what rests on it."""

    def __init__(self, section: _Blocks, codes: MissingCodes, origin: str) -> None:
        if sum(block.name == "FREQ" for block in section) > 1:
            raise ValueError("it holds several soundings in one section")
        self._named = {block.name.removesuffix(".EXP"): block for block in section}
        self._codes, self._origin = codes, origin
        self._frequencies_hz = codes.removed(self._named["FREQ"].numbers())
        self._faults: list[str] = []
        self._gapped: list[str] = []

    def observations(self, station: Observation, ohm_per_unit: float) -> list[Observation]:
        ohm_per_unit = self._checked_unit(station, ohm_per_unit)
        found = [
            each
            for element in ("zxx", "zxy", "zyx", "zyy", "tx", "ty")
            for each in self._complex(station, element, ohm_per_unit) or self._polar(station, element)
        ]
        if not found and self._named["FREQ"].announced not in (None, len(self._frequencies_hz)):
            raise ValueError("block FREQ does not hold as many values as it announces")
        if self._faults and not found:
            raise ValueError(self._faults[0])
        if self._faults:
            _log.warning("%s is damaged, and these are left out: %s", self._origin, some_of(self._faults))
        if self._gapped:
            _log.warning("%s: NaN or INF in %s is taken as missing", self._origin, some_of(self._gapped))
        if "TIPMAG" in self._named and "TXR" not in self._named:
            _log.info("%s has only the size of its tipper, which is left out", self._origin)
        return found

    def _curve(self, *names: str, limit: float = math.inf) -> Floats:
        count = len(self._frequencies_hz)
        for block in (self._named[name] for name in names if name in self._named):
            try:
                if len(values := block.numbers()) == count:
                    self._gapped += [block.name] if np.isnan(values).any() else []
                    return self._codes.removed(values, limit=limit)
                self._faults.append(f"block {block.name} has {len(values)} values for {count} frequencies")
            except ValueError as error:
                self._faults.append(str(error))
        return np.full(count, np.nan)

    def _blanks(self, station: Observation, element: str, key: str, *usual: str) -> list[Observation]:
        """ROT= gives an angle, NORTH, or the block of angles. Without any, the axes are the sensors'."""
        block = self._named[key]
        stated = block.options.get("ROT", "").upper().removesuffix(".EXP")
        name = next((each for each in (stated, *usual) if each in self._named), None)
        angle_deg = 0.0 if stated == "NORTH" else block.option("ROT")
        if name is None or math.isfinite(angle_deg):
            angles_deg = np.full(len(self._frequencies_hz), angle_deg)
        else:
            known_faults = len(self._faults)
            angles_deg = np.nan_to_num(self._curve(name, limit=360))
            if len(self._faults) > known_faults:
                raise ValueError(self._faults[-1])
        places = zip(
            self._frequencies_hz.tolist(),
            np.nan_to_num(angles_deg, nan=station.azimuth_deg).tolist(),
            strict=True,
        )
        return [station._replace(frequency_hz=hz, element=element, azimuth_deg=deg) for hz, deg in places]

    def _complex(self, station: Observation, element: str, ohm_per_unit: float) -> list[Observation]:
        key = element.upper()
        if key + "R" not in self._named:
            return []
        values = self._curve(key + "R") + 1j * self._curve(key + "I")
        if not values[np.isfinite(values)].any():  # an element that was not measured is often all zeros
            return []
        variances = self._curve(key + ".VAR", key + "VAR")
        if key + "R.VAR" in self._named and np.isnan(variances).all():
            variances = self._curve(key + "R.VAR") + self._curve(key + "I.VAR")
        blanks = self._blanks(
            station, element, key + "R", *(["TROT"] if key[0] == "T" else []), "ZROT", "RHOROT"
        )
        return [with_variance(*each, ohm_per_unit) for each in zip(blanks, values, variances, strict=True)]

    def _polar(self, station: Observation, element: str) -> list[Observation]:
        rho, phase = "RHO" + element[1:].upper(), "PHS" + element[1:].upper()
        if element[0] != "z" or rho not in self._named or not ((rho_a := self._curve(rho)) > 0).any():
            return []
        phases_deg = self._curve(phase, limit=360)
        if element == "zyx" and (np.abs(phases_deg) < 90).sum() > np.isfinite(phases_deg).sum() / 2:
            phases_deg = phases_deg % 360 - 180  # written folded
        columns = (
            map(finite_or_none, each) for each in (rho_a, self._error(rho), phases_deg, self._error(phase))
        )
        blanks = self._blanks(station, element, rho, "RHOROT", "ZROT")
        return [
            blank._replace(rho_a=size, rho_a_std=size_std, phase_deg=angle, phase_std=angle_std)
            for blank, size, size_std, angle, angle_std in zip(blanks, *columns, strict=True)
        ]

    def _error(self, name: str) -> Floats:
        if name + ".ERR" in self._named:
            return self._curve(name + ".ERR")
        return np.sqrt(np.abs(self._curve(name + ".VAR")))

    def _checked_unit(self, station: Observation, ohm_per_unit: float) -> float:
        """A file that also gives resistivities shows by them in what unit its impedances are."""
        ratios = [
            given.rho_a / made.rho_a
            for element in ("zxy", "zyx")
            for given, made in zip(
                self._polar(station, element), self._complex(station, element, 1.0), strict=False
            )
            if given.rho_a and given.rho_a > 0 and made.rho_a and given.azimuth_deg == made.azimuth_deg
        ]
        if not ratios:
            return ohm_per_unit
        shown = median(ratios)
        for name, unit in (
            ("", ohm_per_unit),
            ("mV/km/nT", OHM_PER_FIELD_UNIT),
            ("ohm", 1.0),
            ("V/m/T", MU0),
        ):
            if abs(shown / unit**2 - 1) < _SAME_RESISTIVITY:
                if name:
                    _log.warning(
                        "%s: its impedances are read in %s, as its resistivities show", self._origin, name
                    )
                return unit
        _log.warning(
            "%s: its resistivities are %.3g times those of its impedances, which are used",
            *(self._origin, shown / ohm_per_unit**2),
        )
        return ohm_per_unit
