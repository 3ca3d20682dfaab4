"""Channels that carry noise but not the transmitters that the others hear."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.problem import Problem
from rhophi.core.site.channels import HORIZONTAL_CHANNELS
from rhophi.dsp.common.jackknife import jackknife_std

_LOUD_SNR = 10.0
_MIN_SHARE_ACROSS = math.sin(math.radians(8))  # with less of H across it, a dipole hardly affects zs
_SIGMAS = 3.0
_CROSSTALK = 0.04  # as from ground that differs 600 times between the two directions
_UNSEEN = 0.1


@dataclass(frozen=True)
class Waves:
    """Transmitters on a four-channel rig."""

    frequency_hz: Floats
    replicas: Complexes  # of the jackknife x transmitters x channels
    batch_count: Floats

    @property
    def fields(self) -> Complexes:
        """For each: ex, ey, hx, hy along north and east."""
        return self.replicas[0, :, :4]

    def of(self, carriers: list[int]) -> "Waves":
        return Waves(self.frequency_hz[carriers], self.replicas[:, carriers], self.batch_count[carriers])


def deaf_channels(names: Sequence[str], shows: Booleans, snr: Floats) -> list[Problem]:
    """Finds that all of E, or all of H, hears nothing. Both arrays are carriers x channels."""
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


def dead_dipoles(waves: Waves, directions: Floats) -> list[str]:
    """Those with no E although H lies across them. `directions` has a unit vector for each sensor."""
    roots = np.sqrt(waves.frequency_hz)
    e_sizes, h_sizes = np.linalg.norm(waves.fields.reshape(-1, 2, 2), axis=2).T
    impedances = (e_sizes / h_sizes / roots).max() * roots
    ex, ey, hx, hy = np.moveaxis(waves.replicas, 2, 0)[:4]
    dead: list[str] = []
    for name, (north, east) in zip(HORIZONTAL_CHANNELS[:2], directions[:2], strict=True):
        across = north * hy - east * hx
        drives = np.abs(across[0]) > _MIN_SHARE_ACROSS * h_sizes
        shares = (north * ex + east * ey)[:, drives] / (across * impedances)[:, drives]
        if _are_all_nothing(shares, waves.batch_count[drives]):
            dead.append(name)
    return dead


def silent_coils(waves: Waves, directions: Floats) -> list[str]:
    """Those that hear nothing. A sound coil is among them if it points at every transmitter."""
    along = np.moveaxis(waves.replicas[..., 2:4] @ directions[2:].T, 2, 0)
    silent: list[str] = []
    for name, shares in zip(HORIZONTAL_CHANNELS[2:], along / (along[::-1] + 1e-300), strict=True):
        if (np.abs(shares[0]) < 1).all() and _are_all_nothing(shares, waves.batch_count):
            silent.append(name)
    return silent


def _are_all_nothing(shares: Complexes, batch_count: Floats) -> bool:
    """Of measured over expected fields: none is significant, and at least one is certainly small."""
    sizes, margins = np.abs(shares[0]), _SIGMAS * jackknife_std(shares, batch_count)
    return bool((sizes < np.maximum(1.5 * margins, _CROSSTALK)).all() and (sizes + margins < _UNSEEN).any())
