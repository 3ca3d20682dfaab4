"""Channels that carry noise but not the transmitters that the others hear."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.problem import Problem
from rhophi.core.site.channels import HORIZONTAL_CHANNELS
from rhophi.dsp.carriers.amplitudes import Amplitudes

_LOUD_SNR = 10.0
_MIN_SHARE_ACROSS = math.sin(math.radians(8))  # with less of H across it, a dipole has no say in zs
_SIGMAS = 3.0
_CROSSTALK = 0.04  # as from ground that differs 600 times between the two directions
_UNSEEN = 0.1
_MIN_TURN_OF_E = math.sin(math.radians(15))


@dataclass(frozen=True)
class Wave:
    """One transmitter on a four-channel rig."""

    frequency_hz: float
    amplitudes: Amplitudes

    @property
    def fields(self) -> Complexes:
        """ex, ey, hx, hy along north and east."""
        return self.amplitudes.replicas[0, :4]


def deaf_channels(names: Sequence[str], shows: Booleans, snr: Floats) -> list[Problem]:
    """All of E, or all of H, hears nothing. Both arrays are carriers x channels."""
    electric = np.array([name in HORIZONTAL_CHANNELS[:2] for name in names])
    magnetic = np.array([name in HORIZONTAL_CHANNELS[2:] for name in names])
    loud = shows & (snr > _LOUD_SNR)
    for deaf, hearing in ((electric, magnetic), (magnetic, electric)):
        if deaf.any() and loud[:, hearing].any() and not shows[:, deaf].any():
            return [dead_channels([name for name, is_deaf in zip(names, deaf, strict=True) if is_deaf])]
    return []


def dead_channels(names: Sequence[str], *, is_certain: bool = True) -> Problem:
    parts = "electrodes" if names[0].startswith("e") else "coil"
    text = (
        f"{', '.join(names)}: {'dead' if is_certain else 'perhaps dead'}, only noise where the other "
        f"channels hear transmitters; check the {parts}, cable and amplifier, and for interference"
    )
    return Problem("dead", tuple(names), text, is_certain)


def dead_dipoles(waves: Sequence[Wave], directions: Floats) -> list[str]:
    """H across a dipole drives it, over any ground. `directions` has a unit vector for each sensor."""
    roots = np.sqrt([wave.frequency_hz for wave in waves])
    sizes = np.array([np.linalg.norm(wave.fields.reshape(2, 2), axis=1) for wave in waves])
    impedances = (sizes[:, 0] / sizes[:, 1] / roots).max() * roots
    dead: list[str] = []
    for name, (north, east) in zip(HORIZONTAL_CHANNELS[:2], directions[:2], strict=True):
        shares = []
        for wave, impedance, (_, h_size) in zip(waves, impedances, sizes, strict=True):
            replicas = wave.amplitudes.replicas
            across = replicas[:, 2:4] @ np.array([-east, north])
            if abs(across[0]) > _MIN_SHARE_ACROSS * h_size:
                shares.append((wave, replicas[:, :2] @ np.array([north, east]) / across / impedance))
        if _are_all_nothing(shares):
            dead.append(name)
    return dead


def silent_coils(waves: Sequence[Wave], directions: Floats) -> list[str]:
    """A healthy coil is silent too, if it points at every transmitter."""
    silent: list[str] = []
    for row in (2, 3):
        shares = []
        for wave in waves:
            along = wave.amplitudes.replicas[:, 2:4] @ directions[[row, 5 - row]].T
            shares.append((wave, along[:, 0] / (along[:, 1] + 1e-300)))
        if all(abs(share[0]) < 1 for _, share in shares) and _are_all_nothing(shares):
            silent.append(HORIZONTAL_CHANNELS[row])
    return silent


def e_turns(waves: Sequence[Wave]) -> bool:
    """Whether E shows that the transmitters lie in different directions."""
    ex, ey = np.array([wave.fields[:2] / np.linalg.norm(wave.fields[:2]) for wave in waves]).T
    return bool(np.abs(np.outer(ex, ey) - np.outer(ey, ex)).max() > _MIN_TURN_OF_E)


def _are_all_nothing(shares: Sequence[tuple[Wave, Complexes]]) -> bool:
    """No share of what was to be expected stands out from its noise, and one is surely small."""
    sizes = np.array([abs(replicas[0]) for _, replicas in shares])
    margins = np.array([_SIGMAS * float(wave.amplitudes.std(replicas)) for wave, replicas in shares])
    return bool((sizes < np.maximum(1.5 * margins, _CROSSTALK)).all() and (sizes + margins < _UNSEEN).any())
