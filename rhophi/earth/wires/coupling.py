"""V/I of any four-electrode layout."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.site.controlled import Wire
from rhophi.core.site.wires import Array
from rhophi.earth.wires.ground import PolarizableLayer
from rhophi.earth.wires.kernels import Medium, grounding_kernel, inductive_kernel

_SIGNS = np.array([1.0, -1.0, -1.0, 1.0])
_NODES, _NODE_WEIGHTS = (each / 2 for each in np.polynomial.legendre.leggauss(6))
_LOG_STEP = 0.1  # between the distances at which P is worked out
_STENCIL = np.arange(-2, 4)
_TOUCHING_M = 0.001
_SHORTEST_PIECE = 1e-5  # of a segment
_STILL_HZ = 1e-20


class Coupling:
    """A layout, reduced once to weights on a grid of distances, so that each earth is quick to compute."""

    def __init__(self, array: Array) -> None:
        self._electrode_distances_m = np.array(array.distances_m)
        pairs = itertools.product(_segments(array.current_m), _segments(array.potential_m))
        distance_m, weight_m2 = np.hstack([part for pair in pairs for part in _element_pairs(*pair)])
        self._grid_m, self._weights_m2 = _gathered(distance_m, weight_m2)

    def mutual_impedance_ohm(self, layers: Sequence[PolarizableLayer], frequency_hz: Floats) -> Complexes:
        """V/I in ohm by frequency: Q between the electrodes plus P along both wires (see `kernels`)."""
        medium = _medium(layers, frequency_hz)
        return np.asarray(self._grounded(medium) + inductive_kernel(medium, self._grid_m) @ self._weights_m2)

    def galvanic_ohm(self, layers: Sequence[PolarizableLayer], frequency_hz: Floats) -> Complexes:
        """The same with polarization alone, as if there were no induction."""
        still_hz = np.full(len(frequency_hz), _STILL_HZ)
        return self._grounded(_medium(layers, frequency_hz)._replace(frequency_hz=still_hz))

    def _grounded(self, medium: Medium) -> Complexes:
        return np.asarray(grounding_kernel(medium, self._electrode_distances_m) @ _SIGNS)


def _medium(layers: Sequence[PolarizableLayer], frequency_hz: Floats) -> Medium:
    return Medium(
        frequency_hz,
        np.column_stack([layer.horizontal.at(frequency_hz) for layer in layers]),
        np.column_stack([layer.vertical.at(frequency_hz) for layer in layers]),
        np.array([layer.thickness_m for layer in layers[:-1]], dtype=float),
    )


def _segments(wire: Wire) -> list[tuple[complex, complex]]:
    return list(itertools.pairwise(complex(*point) for point in wire))


def _element_pairs(current: tuple[complex, complex], potential: tuple[complex, complex]) -> Iterator[Floats]:
    """Two rows: distances in m between the segments' Gauss points, and their elements' dot products."""
    length_m = abs(current[1] - current[0])
    # From here the current runs along the real axis, from 0 to its length.
    start, end = ((each - current[0]) / (current[1] - current[0]) * length_m for each in potential)
    shared_m = min(max(start.real, end.real), length_m) - max(min(start.real, end.real), 0)
    if max(abs(start.imag), abs(end.imag)) < _TOUCHING_M < shared_m:
        raise RhophiError(
            "the two wires lie on top of each other, and their coupling depends on how far apart they really "
            "run; give one of them its bends, as in 0,0 0,5 100,5 100,0"
        )
    sharp = [0j, complex(length_m)]
    if start.imag * end.imag <= 0 and start.imag != end.imag:
        crossing = start + (end - start) * start.imag / (start.imag - end.imag)
        sharp += [crossing] if 0 < crossing.real < length_m else []
    for middle, piece in _pieces((start + end) / 2, end - start, sharp, _SHORTEST_PIECE * abs(end - start)):
        for point, weight in zip(middle + piece * _NODES, _NODE_WEIGHTS, strict=True):
            yield _along_current(point, length_m) * [[1.0], [weight * piece.real]]


def _pieces(
    middle: complex, piece: complex, sharp: list[complex], shortest_m: float
) -> Iterator[tuple[complex, complex]]:
    """Halved until each is shorter than its distance from the points near which the field changes fast."""
    if abs(piece) <= max(min(abs(middle - each) for each in sharp), shortest_m):
        yield middle, piece
        return
    for side in (-1, 1):
        yield from _pieces(middle + side * piece / 4, piece / 2, sharp, shortest_m)


def _along_current(point: complex, length_m: float) -> Floats:
    """Two rows, distance and length in m. Even steps in asinh(along / across) cancel a near wire's 1/r."""
    across_m = max(abs(point.imag), _TOUCHING_M / 100)
    first, last = math.asinh(-point.real / across_m), math.asinh((length_m - point.real) / across_m)
    count = max(math.ceil(last - first), 1)
    step = (last - first) / count
    distance_m = across_m * np.cosh(first + step * (np.arange(count)[:, None] + 0.5 + _NODES))
    return np.array([distance_m.ravel(), (distance_m * step * _NODE_WEIGHTS).ravel()])


def _gathered(distance_m: Floats, weight_m2: Floats) -> tuple[Floats, Floats]:
    """Each weight is shared among the nearest grid points, by Lagrange interpolation in log distance."""
    below, fraction = np.divmod(np.log(distance_m) / _LOG_STEP, 1)
    shares = np.array(
        [np.prod([(fraction - m) / (n - m) for m in _STENCIL if m != n], axis=0) for n in _STENCIL]
    )
    places = below.astype(int) + _STENCIL[:, None]
    weights_m2 = np.bincount((places - places.min()).ravel(), (shares * weight_m2).ravel())
    return np.exp(_LOG_STEP * (places.min() + np.arange(len(weights_m2)))), weights_m2.astype(float)
