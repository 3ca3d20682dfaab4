"""The estimator for a site file that leaves the choice of carriers to rhophi."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.problem import Problem
from rhophi.core.reading import Results
from rhophi.core.site import MAX_CARRIERS, Setup
from rhophi.core.site.carriers import AutoCarrierSettings, Carrier
from rhophi.core.site.channels import HORIZONTAL_CHANNELS
from rhophi.core.stream import Block
from rhophi.core.tables.transmitters import CarrierRow
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.carriers.estimator import CarrierEstimator, check_delays
from rhophi.dsp.common.transmitters import split_carriers
from rhophi.dsp.quality.bearings import ALIGNED_DEG, off_axis_deg
from rhophi.dsp.scan.excerpt import MIN_LISTENING_S, MIN_SAMPLE_RATE_HZ, ScanExcerpt

if TYPE_CHECKING:
    from rhophi.dsp.scan.signals import Signal

_FIRST_LISTENING_S, _LATER_LISTENING_S = 2.0, 4.0
_GOOD_SNR = 4.0  # weaker carriers would hold up a station that stops at a target precision
_MAX_BAUD = 250.0
_SAME_CARRIER_HZ = 75.0
_NOTHING = Problem(
    "nothing_on_the_air",
    (),
    "no transmitter has been heard yet: check the cables and the gain, or name one in [[carriers]]",
)


class AutomaticCarriers:
    """Listens, chooses, and then measures from the first sample that it listened to."""

    def __init__(self, setup: Setup, calibration: Calibration, sample_rate_hz: float) -> None:
        if sample_rate_hz < MIN_SAMPLE_RATE_HZ:
            raise RhophiError(
                f"at {sample_rate_hz:g} Hz no transmitter can be heard, so there is nothing to measure; "
                "add [natural] or [[carriers]], and leave out [auto_carriers]"
            )
        check_delays(setup.site)
        self._setup, self._calibration, self._rate_hz = setup, calibration, sample_rate_hz
        self._names = calibration.local_names
        self._listening = ScanExcerpt(round(_FIRST_LISTENING_S * sample_rate_hz))
        self._estimator: CarrierEstimator | None = None
        self._failed_searches = 0

    @property
    def revision(self) -> int:
        return self._failed_searches + (self._estimator.revision if self._estimator else 0)

    def feed(self, block: Block) -> None:
        while self._estimator is None and block.length:
            block = self._listening.take(block)
            if self._listening.is_full:
                self._estimator = self._choose_and_catch_up()
                self._failed_searches += self._estimator is None
                self._listening = ScanExcerpt(round(_LATER_LISTENING_S * self._rate_hz))
        if self._estimator is not None and block.length:
            self._estimator.feed(block)

    def results(self) -> Results:
        # A recording may end before the listening does.
        estimator = self._estimator or self._choose_and_catch_up()
        if estimator is None:
            return Results([], {CarrierRow: []}, (_NOTHING,), wiring_is_checked=True)
        return estimator.results()

    def _choose_and_catch_up(self) -> CarrierEstimator | None:
        from rhophi.dsp.scan.signals import find_signals  # slow to import, and most runs do without

        site, signals = self._setup.site, []
        rows = [row for row, name in enumerate(self._names) if name in HORIZONTAL_CHANNELS]
        samples = self._listening.longest_run(rows)
        if samples.shape[1] >= MIN_LISTENING_S * self._rate_hz:
            max_ppm = site.demodulation.max_clock_error_ppm
            signals = find_signals(samples, self._rate_hz, self._setup.catalogue, max_ppm)
        settings = site.auto_carriers or AutoCarrierSettings()
        named, _ = split_carriers(site, self._rate_hz)
        chosen = choose_carriers(
            signals, [self._names[row] for row in rows], named, settings.max_count, self._off_axis_deg
        )
        if not chosen:
            return None
        site = site.model_copy(update={"carriers": chosen})
        estimator = CarrierEstimator(
            site, self._calibration, self._rate_hz, has_fixed_bands=True, catalogue=self._setup.catalogue
        )
        for block in self._listening.blocks:
            estimator.feed(block)
        return estimator

    def _off_axis_deg(self, signal: "Signal") -> float:
        """From a single pair's dipole: 0 with four channels, and as on average where it is not known."""
        site, catalogue = self._setup.site, self._setup.catalogue
        elements = [each for each in self._calibration.scalar_elements if each.startswith("z")]
        angles_deg = [off_axis_deg(site, catalogue, each, signal.frequency_hz, None) for each in elements]
        return min((45.0 if each is None else abs(each) for each in angles_deg), default=0.0)


def choose_carriers(
    signals: Sequence["Signal"],
    names: Sequence[str],
    named: Sequence[Carrier],
    max_count: int,
    angle_deg: Callable[["Signal"], float] = lambda _: 0.0,
) -> list[Carrier]:
    """The site file's own carriers and the best of the others, by frequency.

    Of those that are strong enough, the nearest to the dipole's line come first.
    """
    kinds = np.array([name[0] for name in names])

    def weaker_snr(signal: "Signal") -> float:
        return min(float(signal.snr[kinds == kind].max()) for kind in set(kinds))

    usable = [
        signal
        for signal in signals
        if _is_a_transmitter(signal)
        and all(abs(signal.frequency_hz - each.frequency_hz) > _SAME_CARRIER_HZ for each in named)
    ]
    # With none good on both E and H, the rest are taken, so that the dead channel gets named.
    good = sorted((each for each in usable if weaker_snr(each) >= _GOOD_SNR), key=weaker_snr, reverse=True)
    good.sort(key=lambda signal: max(angle_deg(signal), ALIGNED_DEG))
    best = good or sorted(usable, key=lambda signal: signal.snr_db, reverse=True)
    chosen = [*named, *map(_as_carrier, best[: min(max_count, MAX_CARRIERS - len(named))])]
    return sorted(chosen, key=lambda carrier: carrier.frequency_hz)


def _is_a_transmitter(signal: "Signal") -> bool:
    """A tone may come from the next building, and would give a plausible wrong impedance."""
    if signal.modulation == "msk":
        return (signal.baud or math.inf) <= _MAX_BAUD
    if signal.modulation == "unknown":
        return bool(signal.listed)
    return any(each.modulation in (signal.modulation, None) for each in signal.listed)


def _as_carrier(signal: "Signal") -> Carrier:
    # The catalogue is not asked again: it would name a steady tone, or overrule the user's own.
    return Carrier.model_construct(
        frequency_hz=signal.frequency_hz,
        call_sign=signal.label if len({each.call_sign for each in signal.listed}) == 1 else None,
        modulation="am" if signal.modulation == "am" else "cw" if signal.modulation == "cw" else "msk",
        baud=signal.baud or 200.0,
    )
