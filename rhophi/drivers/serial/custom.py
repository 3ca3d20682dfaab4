"""The drivers `lines` and `frames`, for a device that the site file describes."""

import functools
import math
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from rhophi.core.arrays import Floats, Integers
from rhophi.core.errors import RhophiError
from rhophi.core.site import Site
from rhophi.core.site.serial import FrameLayout, LineLayout
from rhophi.core.site.source import SourceSettings
from rhophi.drivers.serial.fixed_frames import FixedFramer, FrameFormat
from rhophi.drivers.serial.framer import Framer
from rhophi.drivers.serial.link import SerialLink
from rhophi.drivers.serial.profile import Profile
from rhophi.drivers.serial.text_lines import LineFramer, TextLine
from rhophi.drivers.serial.words import CHECKSUMS, decode_samples, sample_bytes

_ANSWER_ENDS_AFTER_S = 0.25
_SEPARATOR = re.compile(r"[ \t]*[,;][ \t]*|[ \t]+")
_ANY_NUMBER = r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?"


def lines_profile(site: Site) -> Profile:
    settings, layout = site.source, site.source.line or LineLayout()
    parse = _line_parser(layout, _input_count(settings))
    profile = _profile(settings, "the text-line device", lambda: LineFramer(parse, layout.counter_modulus))
    return replace(profile, position_modulus=layout.counter_modulus)


def frames_profile(site: Site) -> Profile:
    settings, layout = site.source, site.source.frame
    if layout is None:
        raise RhophiError("the driver frames needs [source.frame]; `rhophi init frames` writes an example")
    form = _frame_format(layout, _input_count(settings), settings.range_v or 1.0)
    return replace(
        _profile(settings, "the binary-frame device", lambda: FixedFramer(form)),
        scans_per_frame=form.scans,
        position_modulus=form.modulus and form.modulus * form.scans,
        full_scale=settings.range_v or (None if layout.sample_type == "float32" else 1.0),
    )


def _input_count(settings: SourceSettings) -> int:
    if settings.inputs is None:
        raise RhophiError(f"the driver {settings.driver} needs the values in a scan; add inputs to [source]")
    return settings.inputs


def _profile(settings: SourceSettings, name: str, new_framer: Callable[[], Framer]) -> Profile:
    if settings.sample_rate_hz is None:
        raise RhophiError(
            f"the driver {settings.driver} needs the scans in a second; add sample_rate_hz to [source]"
        )
    return Profile(
        name,
        settings.baud or 115200,
        settings.sample_rate_hz,
        _input_count(settings),
        new_framer,
        functools.partial(_start, settings),
        settings.stop_command.encode("latin-1"),
        full_scale=settings.range_v,
        gives_volts=settings.range_v is not None,
    )


def _start(settings: SourceSettings, link: SerialLink) -> None:
    link.idle(settings.boot_s)
    if not settings.start_commands:
        return
    # A board that does not reset when its port opens may still be streaming, and ignore all but the stop.
    *set_up, start = [settings.stop_command, *settings.start_commands]
    for command in filter(None, set_up):
        link.write(command.encode("latin-1"))
        link.drain(_ANSWER_ENDS_AFTER_S)
    link.write(start.encode("latin-1"))


def _line_parser(layout: LineLayout, input_count: int) -> Callable[[str], TextLine | None]:
    fraction = rf"\.\d{{{layout.decimals}}}" if layout.decimals else ""
    value_pattern = re.compile(_ANY_NUMBER if layout.decimals is None else rf"[-+]?\d+{fraction}")

    def parse(text: str) -> TextLine | None:
        if not text.startswith(layout.prefix):
            return None
        fields, number = _SEPARATOR.split(text.removeprefix(layout.prefix).strip(" \t,;")), None
        if layout.counter_modulus is not None:
            counter = fields.pop(0)
            if not counter.isdecimal() or (number := int(counter)) >= layout.counter_modulus:
                return None
        if len(fields) != input_count or not all(map(value_pattern.fullmatch, fields)):
            return None
        values = tuple(map(float, fields))
        return TextLine(values, number) if math.isfinite(sum(values)) else None

    return parse


def _frame_format(layout: FrameLayout, input_count: int, range_v: float) -> FrameFormat:
    rule = CHECKSUMS[layout.checksum] if layout.checksum else None
    checksum_at = layout.length_bytes - (rule.length if rule else 0)
    samples_end = layout.samples_at + layout.scans * input_count * sample_bytes(layout.sample_type)
    _check_fit(layout, samples_end, checksum_at)
    scale = 1.0 if layout.sample_type == "float32" else range_v

    def is_sound(frame: bytes) -> bool:
        sent = int.from_bytes(frame[checksum_at:], layout.byte_order)
        return rule is None or rule.compute(frame[layout.checksum_from : checksum_at]) == sent

    def number(frame: bytes) -> int | None:
        at, length = layout.counter_at, layout.counter_bytes
        return None if at is None else int.from_bytes(frame[at : at + length], layout.byte_order)

    def decode(frames: Integers) -> Floats:
        data = frames[:, layout.samples_at : samples_end]
        return scale * decode_samples(data, layout.sample_type, layout.byte_order, input_count)

    modulus = None if layout.counter_at is None else 256**layout.counter_bytes
    form = FrameFormat(
        bytes.fromhex(layout.sync), layout.length_bytes, is_sound, number, decode, modulus, layout.scans
    )
    return replace(form, confirmations=0, confirmations_to_lock=1) if rule and rule.length > 1 else form


def _check_fit(layout: FrameLayout, samples_end: int, checksum_at: int) -> None:
    parts = [(0, len(bytes.fromhex(layout.sync)), "sync word"), (layout.samples_at, samples_end, "samples")]
    if layout.counter_at is not None:
        parts.append((layout.counter_at, layout.counter_at + layout.counter_bytes, "counter"))
    last = (checksum_at, layout.length_bytes, "checksum" if layout.checksum else "end of the frame")
    for (start, end, name), (next_start, _, next_name) in pairwise([*sorted(parts), last]):
        if end > next_start:
            raise RhophiError(
                f"bytes {start} to {end - 1} of a frame, the {name}, run into the {next_name} at byte "
                f"{next_start}; correct [source.frame], or inputs in [source]"
            )
    if layout.checksum and layout.checksum_from > layout.samples_at:
        raise RhophiError("the checksum must cover the samples; lower checksum_from in [source.frame]")
