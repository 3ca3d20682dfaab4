"""EMTF XML, in which EarthScope's archive holds transfer functions."""

import logging
import math
import re
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.formatting import some_of
from rhophi.core.observation import Observation
from rhophi.formats.observations.axes import Layout, in_square_axes
from rhophi.formats.observations.conventions import in_our_terms, states_minus_iwt, with_variance
from rhophi.formats.observations.missing import MissingCodes
from rhophi.formats.observations.places import FileReadings, at_height, at_position
from rhophi.formats.table.cells import to_degrees
from rhophi.formats.table.units import IMPEDANCE, LENGTH, PERIOD, unit_factor

_ELEMENTS = {"exhx": "zxx", "exhy": "zxy", "eyhx": "zyx", "eyhy": "zyy", "hzhx": "tx", "hzhy": "ty"}
_MAX_DEPTH = 50

_log = logging.getLogger(__name__)


class _LenientTree(HTMLParser):
    """Many archived files are not well-formed, and writers differ in letter case. Tags come in lower case."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.root = Element("")
        self.unclosed = [self.root]
        self.feed(text)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        del self.unclosed[_MAX_DEPTH:]
        self.unclosed.append(SubElement(self.unclosed[-1], tag, {key: value or "" for key, value in attrs}))

    def handle_endtag(self, tag: str) -> None:
        if depths := [depth for depth, each in enumerate(self.unclosed) if each.tag == tag]:
            del self.unclosed[depths[-1] :]

    def handle_data(self, data: str) -> None:
        self.unclosed[-1].text = (self.unclosed[-1].text or "") + data


def is_emtf_xml(text: str) -> bool:
    return re.search(r"<EM_TF\b", text[:5000], re.IGNORECASE) is not None


def parse_emtf_xml(text: str, path: Path) -> FileReadings:
    origin = str(path)
    try:
        tree = _LenientTree(text)
    except AssertionError as error:  # how the parser meets a broken declaration
        raise RhophiError(f"the EMTF XML file {path} is damaged; download or export it again") from error
    root, codes = tree.root, MissingCodes(origin)
    if len(tree.unclosed) > 1:
        _log.warning("%s lacks its end, so it may be cut short; using the whole periods in it", origin)
    station, observations, faults = _station(root, path), list[Observation](), []
    declared = next((it.get("units") for it in root.iter("datatype") if it.get("name") == "Z"), None)
    for period in root.iterfind(".//data/period"):
        try:
            if period not in tree.unclosed:
                observations += list(_of_period(period, station, declared or "mV/km/nT", codes, origin))
        except ValueError:
            faults.append(period.get("value", "")[:20])
    if not observations:
        raise RhophiError(f"the EMTF XML file {path} holds neither impedances nor tippers; check the file")
    if faults:
        _log.warning("%s is damaged at %s s, which is left out", origin, some_of(faults))
    codes.report()
    sign = root.findtext(".//signconvention", "")
    observations = in_our_terms(observations, origin, states_minus_iwt(f"signconvention={sign}"))
    return FileReadings(path, in_square_axes(observations, _layout(root), origin))


def _station(root: Element, path: Path) -> Observation:
    name, latitude, longitude = (
        root.findtext(f"em_tf/site/{key}", "").strip()
        for key in ("id", "location/latitude", "location/longitude")
    )
    station = at_position(Observation(name or path.stem), latitude, longitude, str(path))
    if (height := root.find("em_tf/site/location/elevation")) is None:
        return station
    metres_per_unit = unit_factor(height.get("units") or "m", LENGTH, f"{path}: the elevation")
    return at_height(station, height.text or "", metres_per_unit, str(path))


def _layout(root: Element) -> Layout:
    """The values are along the sensors only where the file does not call them orthogonal."""
    stated = root.find("em_tf/site/orientation")
    if stated is not None and "layout" not in (stated.text or "").lower():
        angle_deg = to_degrees(stated.get("angle_to_geographic_north", ""))
        if angle_deg is not None:
            return Layout.square(angle_deg)
    return Layout.of_channels(
        {
            sensor.get("name", "").lower(): angle_deg
            for tag in ("magnetic", "electric")
            for sensor in reversed(list(root.iter(tag)))
            if (angle_deg := to_degrees(sensor.get("orientation", ""))) is not None
        }
    )


def _of_period(
    period: Element, station: Observation, usual_unit: str, codes: MissingCodes, origin: str
) -> Iterator[Observation]:
    def by_element(tag: str) -> dict[str, list[float]]:
        values = {}
        for value in (value for block in period if block.tag == tag for value in block):
            name = _ELEMENTS.get((value.get("output", "") + value.get("input", "")).lower())
            numbers = np.array([float(word) for word in (value.text or "").split()])
            values[name or value.get("name", "").lower()] = codes.removed(numbers).tolist()
        return values

    period_s = float(period.get("value", "")) * unit_factor(
        period.get("units") or "s", PERIOD, f"{origin}: a period"
    )
    blank = station._replace(frequency_hz=1 / period_s if period_s else math.nan)
    unit = next((block.get("units") for block in period if block.tag == "z"), None) or usual_unit
    ohm_per_unit = unit_factor(unit, IMPEDANCE, f"{origin}: the impedance")
    variances = by_element("z.var") | by_element("t.var")
    for element, parts in (by_element("z") | by_element("t")).items():
        if element in _ELEMENTS.values():
            real, imaginary = parts or (math.nan, math.nan)
            (variance,) = variances.get(element) or [math.nan]
            yield with_variance(
                blank._replace(element=element), complex(real, imaginary), variance, ohm_per_unit
            )
