"""The contract of every estimator."""

from typing import Protocol

from rhophi.core.reading import Results
from rhophi.core.stream import Block


class Estimator(Protocol):
    """Integrates one visit. Its results do not depend on how the stream was cut into blocks."""

    @property
    def revision(self) -> int:
        """Rises whenever there is something new worth publishing."""

    def feed(self, block: Block) -> None:
        """Take raw samples, one row for each of `Calibration.names`. No window may span a gap."""

    def results(self) -> Results:
        """The estimate from all samples so far. Asking for it changes no later result."""
