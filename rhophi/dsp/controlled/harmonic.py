"""What the receiver hands on: one harmonic's amplitudes on every channel, and their noise."""

from dataclasses import dataclass

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.site.carriers import Carrier


@dataclass(frozen=True)
class Harmonic:
    """One harmonic of one listed frequency, from one source. Channels are those of `Calibration.names`.

    Amplitudes are peak values in field units, after `Calibration.rotation`. The origin of time is
    arbitrary, but the same for all harmonics of this frequency and source.
    """

    carrier: Carrier
    harmonic: int
    source: int  # from 0; a new one begins whenever the channels change by more than a common factor
    replicas: Complexes  # x channels: first the estimate, then the same with each batch left out
    batch_count: float  # for `jackknife_std`
    window_count: int
    products: Complexes  # the windows' mean cross-spectral matrix, for coherence
    noise_power: Floats  # the mean |error|^2 of the estimate, as the noise beside the line predicts it
    hum_power: Floats  # of mains that may stand on this line; infinite where that cannot be known
    modulation: float  # the sidebands, over the line, of a gain that changed too fast for the replicas
    clipped: Booleans
    dead: Booleans

    @property
    def frequency_hz(self) -> float:
        return float(f"{self.harmonic * self.carrier.frequency_hz:.12g}")
