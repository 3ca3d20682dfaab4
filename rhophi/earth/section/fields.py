"""The fields of a plane wave on a 2-D earth, by finite differences (Stodt, Hohmann & Ting 1981, eqs 5, 6).

Both modes obey div(a grad u) = b u. In TE, u is Ex, a is 1 and b is i omega mu / rho, and the air counts.
In TM, u is Hx, a is rho and b is i omega mu, and u is the same all over the surface.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.sparse.linalg import splu

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.cross_section import CrossSection
from rhophi.core.units import MU0
from rhophi.earth.section.mesh import Mesh, make_mesh, resistivity_at

_SAMPLES = 4  # along each side of a cell, for boundaries that cut through it


class SurfaceFields(NamedTuple):
    """In V/m and A/m, for a source of 1 A/m in each mode. Hx is 1 everywhere."""

    ex: Complexes
    hy: Complexes
    hz: Complexes
    ey: Complexes

    @property
    def te_ohm(self) -> Complexes:
        return self.ex / self.hy

    @property
    def tm_ohm(self) -> Complexes:
        """Zyx, in the third quadrant."""
        return self.ey

    @property
    def tipper(self) -> Complexes:
        return self.hz / self.hy


class SectionResponse:
    """Solved once for a frequency; stations can then be anywhere."""

    def __init__(self, section: CrossSection, frequency_hz: float, refinement: float = 1.0) -> None:
        self._section, self._impedivity = section, 2j * np.pi * frequency_hz * MU0
        self.mesh = mesh = make_mesh(section, frequency_hz, refinement)
        rho_ohm_m = resistivity_at(section, _samples(mesh.distances_m), _samples(mesh.depths_m))
        # The mean conductivity is exact for TE, and in TM it came nearer to sinusoids than a tensor did.
        rho_ohm_m = 1 / (1 / rho_ohm_m).reshape(len(mesh.distances_m) - 1, _SAMPLES, -1, _SAMPLES).mean(
            (1, 3)
        )
        ex, hy = _solve_te(mesh, rho_ohm_m, self._impedivity)
        self._ex, self._hy = CubicSpline(mesh.distances_m, ex), CubicSpline(mesh.distances_m, hy)
        self._current_density = _solve_tm(mesh, rho_ohm_m, self._impedivity)

    def at(self, distances_m: Floats) -> SurfaceFields:
        nodes_m = self.mesh.distances_m
        inside_m = np.clip(distances_m, nodes_m[0], nodes_m[-1])
        # Ey jumps at a contact, but the current across it does not.
        surface_rho_ohm_m = resistivity_at(self._section, inside_m, np.zeros(1))[:, 0]
        return SurfaceFields(
            np.asarray(self._ex(inside_m), dtype=complex),
            np.asarray(self._hy(inside_m), dtype=complex),
            np.asarray(self._ex(inside_m, 1) / self._impedivity, dtype=complex),
            np.asarray(surface_rho_ohm_m * np.interp(inside_m, nodes_m, self._current_density), complex),
        )


def _solve_te(mesh: Mesh, rho_ohm_m: Floats, impedivity: complex) -> tuple[Complexes, Complexes]:
    """Ex and Hy at the surface's nodes."""
    widths_m, count = np.diff(mesh.distances_m), len(mesh.distances_m)
    ground = np.asarray(impedivity / rho_ohm_m, dtype=complex)
    cells = np.hstack([np.zeros((count - 1, len(mesh.heights_m) - 1)), ground])
    heights_m = np.concatenate([np.diff(mesh.heights_m)[::-1], np.diff(mesh.depths_m)])
    source = np.zeros((len(heights_m) + 1) * count, dtype=complex)
    source[:count] = impedivity * _to_nodes(widths_m)
    ex = _solved(_operator(widths_m, heights_m, np.ones(cells.shape), cells), source)
    ex = ex[(len(mesh.heights_m) - 1) * count :]
    inflow = (_operator(widths_m, np.diff(mesh.depths_m), np.ones(ground.shape), ground) @ ex)[:count]
    return ex[:count], inflow / source[:count]


def _solve_tm(mesh: Mesh, rho_ohm_m: Floats, impedivity: complex) -> Complexes:
    """The current density along the line, dHx/dz, at the surface's nodes."""
    widths_m, count = np.diff(mesh.distances_m), len(mesh.distances_m)
    cells = np.full(rho_ohm_m.shape, impedivity)
    matrix = _operator(widths_m, np.diff(mesh.depths_m), rho_ohm_m, cells)
    # Solving for Hx - 1 keeps the digits that thin cells under a large skin depth would lose.
    absorbed = _absorption(widths_m, np.diff(mesh.depths_m), rho_ohm_m, cells)
    change = _solved(matrix[count:, count:], -absorbed[count:])
    inflow = absorbed[:count] + matrix[:count, count:] @ change
    return np.asarray(-inflow / _to_nodes(widths_m * rho_ohm_m[:, 0]))


def _operator(
    widths_m: Floats, heights_m: Floats, a: Floats, b: Complexes
) -> "sparse.csr_array[np.complex128]":
    """The matrix of the flux out of each node's box. Nodes count along the line first.

    No flux crosses the mesh's sides.
    """
    count = len(widths_m) + 1
    along = _to_nodes((a * heights_m / widths_m[:, None]).T)
    along = np.pad(along, ((0, 0), (0, 1))).ravel()[:-1]
    down = _to_nodes(a * widths_m[:, None] / heights_m).T.ravel()
    diagonal = _absorption(widths_m, heights_m, a, b)
    for links, step in ((along, 1), (down, count)):
        diagonal[:-step] += links
        diagonal[step:] += links
    bands: list[Any] = [diagonal, -along, -along, -down, -down]
    return sparse.diags_array(bands, offsets=[0, 1, -1, count, -count], dtype=np.complex128).tocsr()


def _absorption(widths_m: Floats, heights_m: Floats, a: Floats, b: Complexes) -> Complexes:
    """The term b u over each node's box. The lowest nodes also lose a wave that goes on downwards."""
    absorbed = _to_nodes(_to_nodes(b * np.outer(widths_m, heights_m)).T)
    absorbed[-1] += _to_nodes(widths_m * np.sqrt(a[:, -1] * b[:, -1]))
    return np.asarray(absorbed.ravel(), dtype=complex)


def _to_nodes(cells: np.ndarray) -> np.ndarray:
    """Half of each cell to the node on either side, along the first axis."""
    padded = np.pad(cells, [(1, 1)] + [(0, 0)] * (cells.ndim - 1))
    return np.asarray((padded[:-1] + padded[1:]) / 2)


def _solved(matrix: "sparse.csr_array[np.complex128]", source: Complexes) -> Complexes:
    # The matrix is symmetric with a dominant diagonal, so it needs no pivoting.
    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.asarray(factors.solve(source))


def _samples(nodes_m: Floats) -> Floats:
    shares = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    return np.asarray(nodes_m[:-1, None] + np.outer(np.diff(nodes_m), shares)).ravel()
