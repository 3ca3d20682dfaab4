"""The samples that a scan works on."""

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.stream import Block

MIN_LISTENING_S = 1.0
MIN_SAMPLE_RATE_HZ = 16000.0


class ScanExcerpt:
    """Keeps a set number of samples, gaps and all, so that they can be measured afterwards too."""

    def __init__(self, sample_count: int) -> None:
        self.blocks: list[Block] = []
        self._room = sample_count

    @property
    def is_full(self) -> bool:
        return self._room == 0

    def take(self, block: Block) -> Block:
        """Returns what there was no room for."""
        end_index = block.start_index + min(block.length, self._room)
        if end_index > block.start_index:
            self.blocks.append(block.between(block.start_index, end_index))
            self._room -= end_index - block.start_index
        return block.between(end_index, block.end_index)

    def longest_run(self, rows: list[int]) -> Floats:
        """These rows of the longest stretch without a gap."""
        runs: list[list[Block]] = []
        for block in self.blocks:
            if not runs or runs[-1][-1].end_index != block.start_index:
                runs.append([])
            runs[-1].append(block)
        if not runs:
            return np.empty((len(rows), 0))
        longest = max(runs, key=lambda run: run[-1].end_index - run[0].start_index)
        return np.concatenate([block.samples[rows] for block in longest], axis=1)
