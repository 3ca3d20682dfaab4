"""The OpenBCI Cyton: an ADS1299 that takes eight inputs together, 250 times a second."""

import functools
import logging
import re

from rhophi.core.arrays import Floats, Integers
from rhophi.core.errors import DeviceError, RhophiError
from rhophi.core.site import Site
from rhophi.drivers.serial.fixed_frames import FixedFramer, FrameFormat
from rhophi.drivers.serial.link import SerialLink, quote
from rhophi.drivers.serial.profile import Profile, check_fixed_rate, choose_range
from rhophi.drivers.serial.words import decode_samples

_RATE_HZ = 250.0
_INPUT_COUNT = 8
_RANGES_V = tuple(4.5 / gain for gain in (1, 2, 4, 6, 8, 12, 24))  # by gain code
_ANSWER_END = re.compile(rb"\$\$\$")

logger = logging.getLogger(__name__)


def cyton_profile(site: Site) -> Profile:
    check_fixed_rate(site.source, _RATE_HZ)
    gain_code = choose_range(site.source, _RANGES_V)
    range_v = _RANGES_V[gain_code]

    def decode(frames: Integers) -> Floats:
        return decode_samples(frames[:, 2:26], "int24", "big", _INPUT_COUNT) * (range_v * 2**23 / (2**23 - 1))

    form = FrameFormat(b"\xa0", 33, lambda frame: frame[32] >> 4 == 0xC, lambda frame: frame[1], decode, 256)
    return Profile(
        "the OpenBCI Cyton",
        site.source.baud or 115200,
        _RATE_HZ,
        _INPUT_COUNT,
        lambda: FixedFramer(form),
        functools.partial(_start, gain_code),
        b"s",
        position_modulus=form.modulus,
        full_scale=range_v,
        gives_volts=True,
    )


def _start(gain_code: int, link: SerialLink) -> None:
    link.write(b"s")
    link.drain(0.1)
    banner = link.ask(b"v", _ANSWER_END, 4.0)
    if not _ANSWER_END.search(banner) or b"Failure" in banner:
        raise DeviceError(
            f"no Cyton answers on {link.port}: a reset gave {quote(banner)}; switch the board on, "
            "and check device in [source]"
        )
    if b"Daisy" in banner:
        raise RhophiError("with its Daisy module the Cyton alternates between two converters; take it off")
    confirmed = True
    for channel in range(1, _INPUT_COUNT + 1):
        # Powered, with a differential input of its own: no bias drive and no shared reference.
        answer = link.ask(b"x%d0%d0000X" % (channel, gain_code), _ANSWER_END, 0.3)
        if b"Failure" in answer or b"Timeout" in answer:
            raise DeviceError(
                f"the Cyton refused the set-up of input {channel} with {quote(answer)}; "
                "bring the board nearer to its dongle"
            )
        confirmed &= bool(_ANSWER_END.search(answer))
    if not confirmed:
        logger.warning("the Cyton did not confirm its gains; its firmware may be older than version 2")
    link.write(b"b")
