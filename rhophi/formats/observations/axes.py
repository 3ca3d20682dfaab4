"""Turning impedances and tippers from one pair of axes to another."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.formatting import some_of
from rhophi.core.observation import Observation

_Group: TypeAlias = dict[str, Observation]  # one frequency's tensor or tipper, by element

_TENSOR, _TIPPER = ("zxx", "zxy", "zyx", "zyy"), ("tx", "ty")
_CHANNELS = ("hx", "hy", "ex", "ey")
_SAME_AXES_DEG = 0.5  # mixes in less than 1 % of another element; no compass is read better
_LEAST_SINE = 0.1  # of the angle between two sensors; nearer than this they measure one direction

_log = logging.getLogger(__name__)


class Layout(NamedTuple):
    """The azimuths along which the fields were taken."""

    ex_deg: float
    ey_deg: float
    hx_deg: float
    hy_deg: float

    @classmethod
    def of_channels(cls, azimuths_deg: dict[str, float]) -> "Layout":
        """One that is not stated lies square to the others."""
        stated = [azimuths_deg[name] - 90 * (name[1] == "y") for name in _CHANNELS if name in azimuths_deg]
        x_deg = stated[0] if stated else 0.0
        return cls(*(azimuths_deg.get(name[:2], x_deg + 90 * (name[1] == "y")) for name in cls._fields))

    @classmethod
    def square(cls, x_deg: float) -> "Layout":
        return cls(x_deg, x_deg + 90, x_deg, x_deg + 90)


def has_axes(each: Observation) -> bool:
    return each.element in _TENSOR or each.element in _TIPPER


def are_same_axes(one_deg: float, other_deg: float) -> bool:
    return abs((one_deg - other_deg + 180) % 360 - 180) <= _SAME_AXES_DEG


def check_azimuths(azimuths_deg: Iterable[float], origin: str) -> None:
    for wrong in (each for each in azimuths_deg if not abs(each) <= 720):
        raise RhophiError(f"{origin} states a rotation of {wrong:g}°, which cannot be one; correct it")


def in_square_axes(station: Sequence[Observation], layout: Layout, origin: str) -> list[Observation]:
    """One station's readings along its sensors, in right-angled axes whose x lies along hx."""
    check_azimuths(layout, origin)
    x_deg = layout.hx_deg
    own = [each._replace(azimuth_deg=x_deg) for each in station]
    if all(map(are_same_axes, layout, Layout.square(x_deg))):
        return own
    sensors = ", ".join(f"{name[:2]} {angle:g}°" for name, angle in layout._asdict().items())
    spans_deg = layout.ey_deg - layout.ex_deg, layout.hy_deg - layout.hx_deg
    is_whole = False
    if all(abs(math.sin(math.radians(span))) > _LEAST_SINE for span in spans_deg):
        parts = [[each for each in own if each.is_tipper == is_tipper] for is_tipper in (False, True)]
        turned = [_turned(part, lambda _: layout, x_deg, origin) for part in parts]
        own = [each for old, new in zip(parts, turned, strict=True) for each in (old if new is None else new)]
        is_whole = None not in turned
    if is_whole:
        _log.info("%s: its sensors (%s) are not square, which is corrected", origin, sensors)
    else:
        _log.warning("%s: its sensors (%s) are not square, and its values stay along them", origin, sensors)
    return own


def in_common_axes(observations: list[Observation]) -> list[Observation]:
    """Axes that all share are kept, since somebody chose them. Where they differ, all turn to north."""
    for elements, kind in ((_TENSOR, "impedances"), (_TIPPER, "tippers")):
        azimuths_deg = {each.azimuth_deg for each in observations if each.element in elements}
        if all(are_same_axes(each, min(azimuths_deg)) for each in azimuths_deg):
            continue
        stations: dict[tuple[str, str], list[Observation]] = {}
        for each in observations:
            if each.element in elements:
                stations.setdefault((each.line, each.station), []).append(each)
        turned = {
            key: new
            for key, own in stations.items()
            if not all(are_same_axes(each.azimuth_deg, 0) for each in own)
            and (new := _turned(own, lambda each: Layout.square(each.azimuth_deg), 0.0, f"station {key[1]}"))
        }
        if turned:
            _log.info(
                "the axes differ, so the %s of %s are turned to north", kind, some_of(n for _, n in turned)
            )
        observations = _replaced(observations, elements, turned)
    return observations


def describe_axes(observations: Sequence[Observation]) -> str:
    """Empty if x is north for all."""
    azimuths_deg = sorted({round(each.azimuth_deg, 1) for each in observations if has_axes(each)})
    if all(are_same_axes(each, 0) for each in azimuths_deg):
        return ""
    return f"x towards {some_of(f'{each:g}°' for each in azimuths_deg)}"


def say_axes(observations: Sequence[Observation]) -> None:
    for elements, kind in ((_TENSOR, "impedances"), (_TIPPER, "tippers")):
        own = [each for each in observations if each.element in elements]
        if not (axes := describe_axes(own)):
            continue
        if all(are_same_axes(each.azimuth_deg, own[0].azimuth_deg) for each in own):
            _log.info("the %s are in the file's own axes, with %s", kind, axes)
        else:
            names = some_of(each.station for each in own if not are_same_axes(each.azimuth_deg, 0))
            _log.warning("the %s are in different axes (%s): %s lack what turning needs", kind, axes, names)


def _replaced(
    observations: list[Observation], elements: Sequence[str], turned: dict[tuple[str, str], list[Observation]]
) -> list[Observation]:
    """A station's new readings stand where its first old one stood."""
    result, waiting = [], dict(turned)
    for each in observations:
        if each.element in elements and (key := (each.line, each.station)) in turned:
            result += waiting.pop(key, [])
        else:
            result.append(each)
    return result


def _value(each: Observation) -> complex | None:
    return each.tipper if each.is_tipper else each.impedance_ohm


def _turned(
    station: Sequence[Observation], layout_of: Callable[[Observation], Layout], x_deg: float, origin: str
) -> list[Observation] | None:
    """One station's impedances, or its tippers. None if it lacks an element that this takes."""
    measured = {each.element for each in station if _value(each) is not None}
    groups: dict[object, list[_Group]] = {}
    for each in station:
        if each.element in measured:
            repeats = groups.setdefault((each.frequency_hz, each.method, each.time, each.azimuth_deg), [{}])
            if each.element in repeats[-1]:
                repeats.append({})
            repeats[-1][each.element] = each
    every = [group for repeats in groups.values() for group in repeats]
    turned, lost_hz, is_folded = [], [], bool(every) and _is_folded(every, layout_of(station[0]))
    for group in every:
        first = next(iter(group.values()))
        weights = _weights(layout_of(first), x_deg, first.is_tipper)
        possible = {element: own for element, own in weights.items() if own.keys() <= measured}
        if len(possible) < len(measured) or (is_folded and len(weights["zxy"]) > 1):
            return None
        new = [
            _sum(group, own, first._replace(element=name, azimuth_deg=x_deg))
            for name, own in possible.items()
        ]
        if sum(_value(each) is not None for each in new) < sum(
            _value(each) is not None for each in group.values()
        ):
            lost_hz.append(f"{first.frequency_hz or 0:g}")
        turned += new
    if lost_hz:
        _log.warning(
            "%s: an element is missing at %s Hz, so the others cannot be turned", origin, some_of(lost_hz)
        )
    return turned if measured else list(station)


def _is_folded(groups: Sequence[_Group], layout: Layout) -> bool:
    """Some programs put zyx in the quadrant of zxy, and its sign against the other elements is lost."""
    pairs = [(_value(each["zxy"]), _value(each["zyx"])) for each in groups if {"zxy", "zyx"} <= each.keys()]
    # Over layers, an element goes as the sine of the angle from its E to its H.
    sign = np.sin(np.radians([layout.hy_deg - layout.ex_deg, layout.hx_deg - layout.ey_deg])).prod()
    return 2 * sum(bool(sign * (xy * yx.conjugate()).real < 0) for xy, yx in pairs if xy and yx) > len(pairs)


def _weights(layout: Layout, x_deg: float, is_tipper: bool) -> dict[str, dict[str, float]]:
    """Each new element as a sum of old ones. With sensors A E and B H, Z = A⁻¹ Z' B and T = T' B."""
    angles = np.radians(np.array(layout) - x_deg)
    directions = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    from_e, of_h = np.linalg.inv(directions[:2]), directions[2:]
    names, matrix = (_TIPPER, of_h.T) if is_tipper else (_TENSOR, np.kron(from_e, of_h.T))
    weights: dict[str, dict[str, float]] = {name: {} for name in names}
    for (new, old), weight in zip(product(names, names), matrix.ravel().tolist(), strict=True):
        if abs(weight) > 1e-9:
            weights[new][old] = weight
    return weights


def _sum(group: _Group, weights: dict[str, float], like: Observation) -> Observation:
    """The errors of the elements are taken as independent, since few files state more."""
    blank = like._replace(
        rho_a=None, rho_a_std=None, phase_deg=None, phase_std=None, re=None, im=None, std=None
    )
    terms = [(weight, group.get(element, blank)) for element, weight in weights.items()]
    values = [weight * value for weight, each in terms if (value := _value(each)) is not None]
    if len(values) < len(terms):
        return blank._replace(flags="")
    stds = [abs(weight) * std for weight, each in terms if (std := _std(each))]
    flags = " ".join(dict.fromkeys(flag for _, each in terms for flag in each.flags.split()))
    return blank._replace(flags=flags).with_value(
        sum(values), math.hypot(*stds) if len(stds) == len(terms) else None
    )


def _std(each: Observation) -> float | None:
    if each.is_tipper:
        return each.std
    share = max((each.rho_a_std or 0) / (2 * (each.rho_a or 1)), math.radians(each.phase_std or 0))
    return share * abs(each.impedance_ohm or 0)
