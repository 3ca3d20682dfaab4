"""Arrays in the form that C reads: eight carriers side by side, at addresses that stay valid."""

import ctypes
from ctypes import c_int64, c_void_p
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rhophi.core.arrays import Complexes, Floats, Integers

LANES = 8
_CACHE_LINE_BYTES = 64


class Fft(ctypes.Structure):
    _fields_ = (("length", c_int64), ("radices", c_void_p), ("roots", c_void_p), ("rows", c_void_p))


class Tables:
    """Keeps alive the arrays of which C holds only the addresses."""

    def __init__(self) -> None:
        self._kept: list[NDArray[Any]] = []

    def address(self, array: NDArray[Any], dtype: DTypeLike) -> int:
        if array.dtype != dtype or not array.flags.c_contiguous:
            raise ValueError(f"C needs a contiguous array of {np.dtype(dtype)}")
        self._kept.append(array)
        return array.ctypes.data

    def copy(self, values: NDArray[Any], dtype: DTypeLike) -> int:
        table = aligned_zeros(values.shape, dtype)
        table[...] = values
        return self.address(table, dtype)

    def room(self, *shape: int) -> int:
        """For so many of C's `Lanes`."""
        return self.address(aligned_zeros((*shape, 2, LANES), np.float32), np.float32)

    def fft(self, length: int) -> Fft:
        radices, rows = plan_fft(length)
        roots = roots_of_one(np.arange(length), length)
        return Fft(
            length, self.copy(radices, np.int32), self.copy(roots, np.complex64), self.copy(rows, np.int32)
        )


def plan_fft(length: int) -> tuple[Integers, Integers]:
    """The radices, and the row in which they leave each frequency."""
    radices, part = [], length
    rows, digits = np.zeros(length, int), np.arange(length)
    for radix in (4, 2, 3, 5):
        while part % radix == 0:
            radices.append(radix)
            part //= radix
            rows, digits = rows + digits % radix * part, digits // radix
    if part != 1:
        raise ValueError(f"{length} has a prime factor over 5")
    return np.array(radices), rows


def roots_of_one(powers: Integers, length: int) -> Complexes:
    return np.asarray(np.exp(-2j * np.pi * (powers % length) / length))


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    room = np.zeros(int(np.prod(shape)) * np.dtype(dtype).itemsize + _CACHE_LINE_BYTES, np.uint8)
    return np.ndarray(shape, dtype, room, -room.ctypes.data % _CACHE_LINE_BYTES)


def grouped(by_carrier: NDArray[Any]) -> NDArray[Any]:
    """Carriers x columns as groups x columns x eight carriers, the last group filled up with zeros."""
    count, columns = by_carrier.shape
    padded = np.zeros((count + -count % LANES, columns), by_carrier.dtype)
    padded[:count] = by_carrier
    return padded.reshape(-1, LANES, columns).swapaxes(1, 2)


def as_lanes(values: Complexes) -> Floats:
    """The last axis, of eight, becomes C's `Lanes`."""
    return np.stack([values.real, values.imag], axis=-2)


def from_lanes(groups: Floats, carriers: Integers) -> Complexes:
    """A copy of these carriers' values, from groups x any other axes x C's `Lanes`."""
    parts = np.ascontiguousarray(groups[carriers // LANES, ..., carriers % LANES])
    return parts.view(np.complex64)[..., 0]
