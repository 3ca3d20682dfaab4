"""Which carriers are a controlled source, and which go to the VLF receiver."""

from rhophi.core.site import Site
from rhophi.core.site.carriers import Carrier
from rhophi.dsp.carriers.bands import FLANK_LIMIT_HZ, half_width_hz

# Of the VLF receiver.
MIN_SAMPLE_RATE_HZ = 4000.0
MIN_CARRIER_HZ = FLANK_LIMIT_HZ + 100

_TOP_OF_SCHEDULE_HZ = 10.5e3


def split_carriers(site: Site, sample_rate_hz: float) -> tuple[list[Carrier], list[Carrier]]:
    """The VLF receiver's, then the controlled source's. It knows no schedule, so all sines of one go over."""

    def needs_it(carrier: Carrier) -> bool:
        top_hz = carrier.frequency_hz + half_width_hz(carrier, site.demodulation.max_clock_error_ppm)
        fits = carrier.frequency_hz >= MIN_CARRIER_HZ and sample_rate_hz >= max(
            MIN_SAMPLE_RATE_HZ, 2 * top_hz
        )
        return carrier.modulation == "square" or (carrier.modulation == "cw" and not fits)

    sines = [
        each for each in site.carriers if each.modulation == "cw" and each.frequency_hz <= _TOP_OF_SCHEDULE_HZ
    ]
    controlled = [each for each in site.carriers if needs_it(each)]
    if controlled or 1 < len(sines) == len(site.carriers) or site.controlled_source is not None:
        controlled = [each for each in site.carriers if each in controlled or each in sines]
    return [each for each in site.carriers if each not in controlled], controlled
