"""One frame through the gate and both detectors, in three steps between which the receiver may retune."""

import numpy as np
import scipy.fft

from rhophi.core.arrays import Booleans, Complexes, Floats, Integers
from rhophi.dsp.carriers.bands import CarrierBands
from rhophi.dsp.carriers.gate import OPEN_EXPOSURE, gate_weights
from rhophi.dsp.carriers.pll import LoopBank, demodulate
from rhophi.dsp.common.matrices import cross_products


class NumpyDetectors:
    def __init__(self, bands: CarrierBands, loops: LoopBank) -> None:
        self._bands, self._loops = bands, loops

    def take(self, baseband: Complexes, usable: Booleans) -> Floats:
        """Gate the frame and add it to the bands' spectra. Returns the open share of each gate."""
        baseband = np.ascontiguousarray(baseband)
        gate = gate_weights(baseband, usable)
        self._gated = baseband * gate[:, None]
        self._spectrum: Complexes = scipy.fft.fft(self._gated)
        self._bands.watch(self._spectrum)
        return np.asarray(np.square(gate).mean(axis=1) / OPEN_EXPOSURE)

    def multiply(self) -> Complexes:
        """The mean products x x^H in the band and beside it, both as densities. No lock is needed."""
        weights = self._bands.weights
        return np.array([cross_products(self._spectrum, each) for each in (weights.band, weights.noise)])

    def lock_in(self, combination: Complexes) -> Complexes:
        """Run the loops on this combination of the channels, and demodulate with their carriers."""
        weights = self._bands.weights
        combined = (combination.conj()[:, None] @ self._spectrum)[:, 0] * weights.clear
        self._combined: Complexes = scipy.fft.ifft(np.array([combined * weights.passband, combined]))
        return demodulate(self._gated, self._loops.regenerate(*self._combined))

    def gated(self, carriers: Integers) -> Complexes:
        """The last frame of these carriers, behind the gate."""
        return self._gated[carriers]

    def combined(self) -> Complexes:
        """What the loops last followed, with and without its narrow filter."""
        return self._combined
