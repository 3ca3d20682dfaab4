"""[source.line] and [source.frame]: what a custom device sends. Also which driver takes which key."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, NonNegativeInt, model_validator

from rhophi.core.site.section import Section, lower_word

_CUSTOM_KEYS = ("baud", "range_v", "skew_s", "boot_s", "start_commands", "stop_command")
SERIAL_DRIVER_KEYS: dict[str, tuple[str, ...]] = {
    "dataq": ("baud", "range_v", "skew_s", "check_alignment"),
    "cyton": ("baud", "range_v"),
    "lines": (*_CUSTOM_KEYS, "line"),
    "frames": (*_CUSTOM_KEYS, "frame"),
    "lemi424": ("baud",),
    "lemi025": ("baud",),
    "lemi036": ("baud",),
}

SampleType: TypeAlias = Literal["int16", "int24", "int32", "uint16", "uint24", "uint32", "float32"]
Checksum: TypeAlias = Literal["sum8", "xor8", "crc16-ccitt", "crc16-xmodem", "crc32"]

# The top bytes of a small or a clipped sample, which can stay the same frame after frame.
_COMMON_BYTES = b"\x00\x7f\x80\xff"


def _check_hexadecimal(text: str) -> str:
    try:
        if bytes.fromhex(text):
            return text
    except ValueError:
        pass
    raise ValueError(f'write the bytes in hexadecimal, like "A5 5A", not {text!r}')


def _check_command(text: str) -> str:
    if any(ord(character) > 0xFF for character in text):
        raise ValueError(f"each character is sent as one byte, so {text!r} cannot be; use \\u0000 to \\u00FF")
    return text


Command: TypeAlias = Annotated[str, AfterValidator(_check_command)]


class LineLayout(Section):
    prefix: str = ""
    counter_modulus: Annotated[int, Field(ge=2)] | None = None  # given if the first number counts the lines
    decimals: Annotated[int, Field(ge=0, le=20)] | None = None  # given if every value has just so many


class FrameLayout(Section):
    """Offsets count bytes from 0, the first byte of the sync word. A checksum ends the frame."""

    sync: Annotated[str, AfterValidator(_check_hexadecimal)]
    length_bytes: Annotated[int, Field(ge=3, le=65536)]
    byte_order: Annotated[Literal["little", "big"], BeforeValidator(lower_word)]
    sample_type: Annotated[SampleType, BeforeValidator(lower_word)]
    samples_at: NonNegativeInt
    scans: Annotated[int, Field(ge=1)] = 1
    counter_at: NonNegativeInt | None = None
    counter_bytes: Annotated[int, Field(ge=1, le=4)] = 1
    checksum: Annotated[Checksum, BeforeValidator(lower_word)] | None = None
    checksum_from: NonNegativeInt = 0

    @model_validator(mode="after")
    def _check_can_be_found(self) -> Self:
        telling = [byte for byte in bytes.fromhex(self.sync) if byte not in _COMMON_BYTES]
        if self.counter_at is None and self.checksum is None and len(telling) < 2:
            raise ValueError(
                f"samples can look like the sync word {self.sync}; add counter_at or checksum, "
                "or send a longer word"
            )
        return self
