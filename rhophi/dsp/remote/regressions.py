"""The natural-source estimator, run on channels of both sites."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.flags import Flag
from rhophi.core.reading import ChannelName, Results
from rhophi.core.site.channels import CHANNEL_NAMES
from rhophi.core.site.natural import NaturalSettings
from rhophi.core.stream import Block
from rhophi.dsp.common.bands import plan_bands
from rhophi.dsp.natural.fourier.estimator import fourier_between
from rhophi.dsp.remote.resampling import TOP_CENTRE
from rhophi.dsp.remote.sites import ELECTRIC, MAGNETIC, JointCalibration, Origin, Pair, SiteStream

_REFERENCE: Pair = ("rx", "ry")


@dataclass(frozen=True)
class BandTensor:
    """NaN where a value was withheld."""

    frequency_hz: float
    label: str
    values: Complexes  # 2 x 2
    std: Floats
    coherence: tuple[float | None, ...]  # of each row
    flags: tuple[frozenset[Flag], ...]


class Regression:
    def __init__(
        self,
        parts: Mapping[ChannelName, Origin],
        local: SiteStream,
        remote: SiteStream,
        *,
        is_impedance: bool,
    ) -> None:
        self._parts = {part: parts[part] for part in CHANNEL_NAMES if part in parts}
        settings, rate_hz = shared_bands(local, remote), local.info.sample_rate_hz
        calibration = JointCalibration(self._parts, rate_hz)
        self._estimator = fourier_between(settings, calibration, rate_hz, is_impedance=is_impedance)
        names = local.calibration.names
        self._rows = [
            names.index(name) if site is local else len(names) + remote.paired_names.index(name)
            for site, name in self._parts.values()
        ]

    def feed(self, both: Block) -> None:
        """All local channels, then the remote pairs."""
        self._estimator.feed(Block(both.start_index, both.samples[self._rows]))

    def results(self) -> Results:
        return self._estimator.results()

    def tensors(self) -> list[BandTensor]:
        bands = defaultdict(list)
        for each in self.results().measurements or []:
            bands[each.frequency_hz, each.label].append(each)
        tensors = []
        for band, four in bands.items():
            values = np.array([np.nan if each.value is None else each.value for each in four], complex)
            std = np.array([each.std for each in four], float)
            coherence, flags = zip(*((each.coherence, each.flags) for each in four[::2]), strict=True)
            tensors.append(BandTensor(*band, values.reshape(2, 2), std.reshape(2, 2), coherence, flags))
        return tensors


def shared_bands(local: SiteStream, remote: SiteStream) -> NaturalSettings:
    settings = local.setup.site.natural or NaturalSettings()
    rates_hz = local.info.sample_rate_hz, remote.info.sample_rate_hz
    highest_hz = plan_bands(settings, rates_hz[0])[0].frequency_hz
    return settings.model_copy(update={"max_hz": min(highest_hz, TOP_CENTRE * min(rates_hz))})


def plan_regressions(local: SiteStream, remote: SiteStream) -> dict[str, Regression]:
    """Each takes a third pair as its reference where there is one, so that noisy inputs do not bias it."""
    here_e, here_h, base_e, base_h = (
        [Origin(site, name) for name in pair] if site.has(pair) else []
        for site in (local, remote)
        for pair in (ELECTRIC, MAGNETIC)
    )
    wanted = {
        "t": (here_e, base_e, base_h or here_h),
        "w": (here_e, base_h, here_h or base_e),
        "m": (here_h, base_h, base_e or here_e),
        "base": (base_e if here_e else [], base_h, here_h or here_e),
    }
    regressions = {}
    for name, (outputs, inputs, reference) in wanted.items():
        if outputs and inputs:
            parts = dict(zip((*ELECTRIC, *MAGNETIC, *_REFERENCE), outputs + inputs + reference, strict=False))
            regressions[name] = Regression(parts, local, remote, is_impedance=name in ("w", "base"))
    # A site with rx and ry of its own has its remote-reference readings already.
    if base_h and local.calibration.gives_readings and not set(_REFERENCE) & set(local.calibration.names):
        parts = {name: Origin(local, name) for name in local.calibration.names}
        parts |= zip(_REFERENCE, base_h, strict=True)
        regressions["impedance"] = Regression(parts, local, remote, is_impedance=True)
    return regressions
