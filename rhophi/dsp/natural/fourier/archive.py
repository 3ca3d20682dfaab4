"""All windows of an integration in bounded memory."""

import numpy as np

from rhophi.core.arrays import Complexes
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.fourier.regression import robust_weights
from rhophi.dsp.natural.fourier.sums import SumLayout, add_neighbours

_MAX_RECENT = 512
_MAX_PIECES = 96
_FIRST_PIECE_WINDOWS = 16


class WindowArchive:
    """Recent windows are kept singly. Older ones get their robust weights and are summed into pieces.

    The pieces are weighted again against each other. An hour in which every window is bad is then rejected
    once there are better hours.
    """

    def __init__(self, band_count: int, roles: Roles) -> None:
        self._layout = layout = SumLayout.of(roles)
        self._pieces: Complexes = np.zeros((band_count, len(roles.outputs), 0, layout.entry_count), complex)
        self._recent: tuple[Complexes, ...] = ()
        self._recent_count = 0
        self._piece_windows = _FIRST_PIECE_WINDOWS
        self._filed_count = 0  # in pieces of the first length

    def add(self, windows: Complexes | None) -> None:
        if windows is None:
            return
        self._recent += (windows,)
        self._recent_count += windows.shape[2]
        # Some stay behind, so that the newest windows always have enough others to be judged against.
        if self._recent_count >= _MAX_RECENT:
            recent = np.concatenate(self._recent, axis=2)
            count = (self._recent_count - _MAX_RECENT // 8) // _FIRST_PIECE_WINDOWS * _FIRST_PIECE_WINDOWS
            self._file(add_neighbours(self.weigh(recent)[:, :, :count], _FIRST_PIECE_WINDOWS))
            self._recent, self._recent_count = (recent[:, :, count:].copy(),), self._recent_count - count

    def pieces(self) -> Complexes | None:
        """In order of time, before they are weighted against each other."""
        if not self._recent:
            return None
        recent = np.concatenate(self._recent, axis=2)
        if not self._pieces.size:
            return recent
        return np.concatenate([self._pieces, add_neighbours(self.weigh(recent), self._piece_windows)], axis=2)

    def weigh(self, sums: Complexes) -> Complexes:
        """Every piece times its robust weight."""
        return np.asarray(sums * robust_weights(sums, self._layout)[..., None])

    def _file(self, fresh: Complexes) -> None:
        """Pieces stay equally long: when there are too many, pairs are added and the length doubles."""
        per_piece = self._piece_windows // _FIRST_PIECE_WINDOWS
        room = -self._filed_count % per_piece
        pieces = np.concatenate([self._pieces, add_neighbours(fresh[:, :, room:], per_piece)], axis=2)
        if room:
            pieces[:, :, self._pieces.shape[2] - 1] += fresh[:, :, :room].sum(axis=2)
        self._filed_count += fresh.shape[2]
        if pieces.shape[2] > _MAX_PIECES:
            # Only outright rejection is made permanent; milder weights would compound at every doubling.
            pieces = add_neighbours(pieces * (robust_weights(pieces, self._layout) > 0)[..., None], 2)
            self._piece_windows *= 2
        self._pieces = pieces
