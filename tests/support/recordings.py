"""Reading recordings whole."""

import numpy as np

from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings import open_recordings


def open_one(*paths, **settings):
    (recording,) = open_recordings(paths, SourceSettings(**settings))
    return recording


def read_all(recording):
    """The index of every sample, and inputs x samples."""
    blocks = list(recording.blocks())
    indexes = np.concatenate([np.arange(block.start_index, block.end_index) for block in blocks])
    assert np.all(np.diff(indexes) > 0)
    return indexes, np.concatenate([block.samples for block in blocks], axis=1)
