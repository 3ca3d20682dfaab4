"""Metronix masks: the samples that somebody marked as bad, in a file beside the recording."""

import logging
import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rhophi.core.errors import RhophiError
from rhophi.drivers.recordings.pieces import Chunks

_ATM_HEADER = struct.Struct("<2hI")  # its own length, a version, and the number of samples

_log = logging.getLogger(__name__)


def read_mask(recording: Path, sample_count: int) -> NDArray[np.int64]:
    """Rows of the first masked sample and the first after it, from an .atmm or .atm file."""
    suffix = ".atmm" if recording.suffix.lower() == ".atss" else ".atm"
    path = recording.with_suffix(suffix.upper() if recording.suffix.isupper() else suffix)
    if not path.is_file():
        return np.empty((0, 2), np.int64)
    content = path.read_bytes()
    spans = _of_atmm(content, sample_count) if suffix == ".atmm" else _of_atm(content, sample_count)
    if spans is None:
        raise RhophiError(
            f"the mask {path} does not fit the {sample_count} samples of its recording; "
            "make it again, or move it away and use --leave-out"
        )
    if len(spans):
        _log.info("%s masks %d samples, which are left out", path, np.diff(spans).sum())
    return spans


def without_masked(chunks: Chunks, spans: NDArray[np.int64]) -> Chunks:
    """A sample that is not a number is a gap."""
    for index, samples in chunks:
        own = spans[(spans[:, 1] > index) & (spans[:, 0] < index + len(samples))]
        for start, end in (own - index).tolist():
            samples[max(start, 0) : end] = np.nan
        yield index, samples


def _of_atmm(content: bytes, sample_count: int) -> NDArray[np.int64] | None:
    """Metronix has described two forms: a bit for each sample, and pairs of indexes of an unstated width."""
    if len(content) == -(-sample_count // 8):
        return _of_bits(content, sample_count)
    for width in (8, 4):
        if len(content) % (2 * width) == 0:
            spans = np.frombuffer(content, f"<i{width}").reshape(-1, 2).astype(np.int64)
            if np.all((spans[:, 0] >= 0) & (spans[:, 0] < spans[:, 1]) & (spans[:, 1] <= sample_count)):
                return spans
    return None


def _of_atm(content: bytes, sample_count: int) -> NDArray[np.int64] | None:
    bits = content[_ATM_HEADER.size :]
    if 8 * len(bits) < sample_count or not bits or _ATM_HEADER.unpack_from(content)[2] < sample_count:
        return None
    return _of_bits(bits, sample_count)


def _of_bits(content: bytes, sample_count: int) -> NDArray[np.int64]:
    is_masked = np.unpackbits(np.frombuffer(content, np.uint8), count=sample_count, bitorder="little")
    return np.flatnonzero(np.diff(is_masked.view(bool), prepend=False, append=False)).reshape(-1, 2)
