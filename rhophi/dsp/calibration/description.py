"""The chain from raw inputs to fields, in words."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace

from rhophi.core.site import Setup
from rhophi.core.site.channels import WIRE_CHANNELS
from rhophi.core.stream import StreamInfo
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.calibration.inputs import Input

logger = logging.getLogger(__name__)


def log_chains(setup: Setup, streams: Iterable[StreamInfo]) -> None:
    log_all_chains((setup, info) for info in streams)


def log_all_chains(streams: Iterable[tuple[Setup, StreamInfo]]) -> None:
    """A line for each channel. What several streams share is said once."""
    chains: dict[tuple[str, ...], None] = {}
    has_told_rate = False
    for setup, info in streams:
        stated_hz = None if has_told_rate else setup.site.source.sample_rate_hz
        chains[tuple(describe_chain(Calibration(replace(setup, may_only_record=True), info)))] = None
        if stated_hz and abs(stated_hz / info.sample_rate_hz - 1) > 1e-6:
            rates = info.sample_rate_hz, stated_hz
            logger.warning("the samples state %g Hz, which counts instead of sample_rate_hz = %g", *rates)
            has_told_rate = True
    for line in (line for lines in chains for line in lines):
        logger.info("%s", line)


def describe_chain(calibration: Calibration) -> list[str]:
    lines = []
    for row, own in enumerate(calibration.inputs):
        is_calibrated = calibration.is_calibrated(own.name) or calibration.is_benchmarked(own.name)
        about = ", ".join(filter(None, [own.label * (own.label != own.name), own.unit]))
        steps = [f"input {own.row + 1}" + f" ({about})" * bool(about)]
        steps += _conversion(own) if is_calibrated else ["not calibrated"]
        steps += _adjustments(own)
        if parts := calibration.measured.parts_for(row):
            steps.append(f"corrected by the calibration file ({', '.join(parts)})")
        lines.append(f"{own.name}: {', '.join(steps)}")
    return lines


def _conversion(own: Input) -> Iterator[str]:
    keys, unit = own.keys, WIRE_CHANNELS.get(own.name, "mV/km" if own.is_dipole else "nT")
    if keys.has_chain:
        if own.unit != "V" or keys.volts_full_scale:
            yield f"{keys.volts_full_scale or 1:g} V a unit" + " (not given)" * (not keys.volts_full_scale)
        yield f"gain {keys.gain or 1:g}" + " (not given)" * (not keys.gain)
        sensors = {"dipole {:g} m": keys.dipole_m, "{:g} mV/nT": keys.mv_per_nt, "{:g} ohm": keys.shunt_ohm}
        yield from (words.format(value) for words, value in sensors.items() if value)
    elif keys.scale is not None:
        yield f"times {keys.scale:g}" if keys.response else f"{keys.scale:g} {unit} a unit"
    elif keys.response is None:
        yield f"taken as {unit}"
    if keys.response is not None:
        yield f"over the response {keys.response}"
        if own.response and own.response.formula_below_hz:
            reach = f"{own.response.formula_below_hz:.3g} to {own.response.frequency_hz[0]:.2g} Hz"
            yield f"continued by its formula from {reach}"
    if keys.receiver_response is not None:
        yield f"over the receiver's response {keys.receiver_response}"


def _adjustments(own: Input) -> Iterator[str]:
    keys = own.keys
    steps = {
        "reversed": keys.invert or None,
        "turned back from a reversed input": keys.reversed_input or None,
        "azimuth {:g} deg": keys.azimuth_deg,
        "delay {:g} s": keys.delay_s or None,
        "contact {:g} ohm": keys.contact_ohm,
        "against {:g} pF": keys.capacitance_pf,
        "into {:g} ohm": keys.input_ohm,
        "overriding the recording": keys.overrides_recording or None,
    }
    return (words.format(value) for words, value in steps.items() if value is not None)
