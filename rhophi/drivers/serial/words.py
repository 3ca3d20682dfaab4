"""Samples and checksums in a binary frame."""

import binascii
import functools
import operator
import zlib
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from rhophi.core.arrays import Floats, Integers
from rhophi.core.site.serial import Checksum, SampleType


class ChecksumRule(NamedTuple):
    length: int
    compute: Callable[[bytes], int]


CHECKSUMS: dict[Checksum, ChecksumRule] = {
    "sum8": ChecksumRule(1, lambda data: sum(data) % 256),
    "xor8": ChecksumRule(1, lambda data: functools.reduce(operator.xor, data, 0)),
    "crc16-ccitt": ChecksumRule(2, lambda data: binascii.crc_hqx(data, 0xFFFF)),
    "crc16-xmodem": ChecksumRule(2, lambda data: binascii.crc_hqx(data, 0)),
    "crc32": ChecksumRule(4, zlib.crc32),
}


def sample_bytes(sample_type: SampleType) -> int:
    return int(sample_type[-2:]) // 8


def decode_samples(
    data: Integers, sample_type: SampleType, byte_order: Literal["little", "big"], input_count: int
) -> Floats:
    """Inputs x scans. Integers become fractions of full scale; unsigned ones have their zero at mid-scale."""
    width = sample_bytes(sample_type)
    words = np.zeros((data.size // width, 4), np.uint8)
    words[:, 4 - width :] = data.reshape(-1, width)[:, :: 1 if byte_order == "little" else -1]
    if sample_type == "float32":
        with np.errstate(invalid="ignore"):
            values = words.view("<f4").astype(np.float64)
    elif sample_type.startswith("u"):
        values = words.view("<u4") / 2.0**31 - 1.0
    else:
        values = words.view("<i4") / 2.0**31
    return values.reshape(-1, input_count).T
