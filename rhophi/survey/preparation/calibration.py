"""Measuring the parts of the calibration file: the card's gains and delays, its crosstalk, a benchmark."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.progress import Progress
from rhophi.core.reading import Row
from rhophi.core.report import Report
from rhophi.core.site import Setup
from rhophi.core.site.channels import Channel
from rhophi.core.site.corrections import Benchmark, Card, Crosstalk
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.calibration.benchmark import Dipole, match_dipole, pair_setups, with_chain
from rhophi.dsp.calibration.card import CommonSignal, InputMatch
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.calibration.crosstalk import DrivenInputs, Leak
from rhophi.dsp.calibration.inputs import find_inputs
from rhophi.dsp.calibration.measured import COIL_OF, SAME_CORRECTION
from rhophi.dsp.pipeline import Pipeline
from rhophi.survey.preparation import Findings
from rhophi.survey.preparation.calibration_file import CalibrationFile
from rhophi.survey.preparation.excerpts import LONGEST_RECORDED_S, Excerpt, excerpt_of

STATION_S = 30.0  # of listening to a device with its sensors out
_CARD_S, _ONE_INPUT_S = 10.0, 5.0  # of listening to a signal generator
_USUAL_LOG_GAIN, _USUAL_PHASE_DEG = 0.15, 5.0  # the most by which two inputs of one card should differ
_NARROW_SPAN = 1.2  # the highest calibrated frequency over the lowest

logger = logging.getLogger(__name__)


def calibrate_site(
    site_path: Path,
    recording: Path | None,
    seconds: float | None,
    on_progress: Progress,
    *,
    rho_a: float | None = None,
    phase_deg: float | None = None,
    frequency_hz: float | None = None,
    out: Path | None = None,
    force: bool = False,
) -> Findings:
    """Match the inputs on one common signal or, given its `rho_a` and phase, the rig to a benchmark."""
    if (rho_a is None) != (phase_deg is None) or (frequency_hz is not None and rho_a is None):
        raise RhophiError("a benchmark needs both --rho-a and --phase-deg; for the card alone give neither")
    if phase_deg is not None and not 0 <= phase_deg <= 90:
        raise RhophiError(
            f"--phase-deg {phase_deg:g} fits no ground; give 0 to 90, where uniform ground is 45"
        )
    file = CalibrationFile(site_path, out, "card" if rho_a is None else "benchmark", force=force)
    usual_s = LONGEST_RECORDED_S if recording else _CARD_S if rho_a is None else STATION_S
    driven = file.setup.site.channels if rho_a is None else ()
    with excerpt_of(file.setup, site_path.parent, recording, seconds or usual_s, driven=driven) as excerpt:
        if rho_a is None or phase_deg is None:
            rows = _match_inputs(file, excerpt, on_progress)
        else:
            reports = pair_reports(file.setup, excerpt, on_progress)
            rows = _match_benchmark(file, reports, excerpt.info, (rho_a, phase_deg, frequency_hz))
    return Findings(rows, [file.next_step()])


def measure_crosstalk(
    site_path: Path,
    recording: Path | None,
    seconds: float | None,
    on_progress: Progress,
    prompt: Callable[[str], object],
    *,
    out: Path | None = None,
    force: bool = False,
) -> Findings:
    """From one recording in which the signal moves from input to input, or live with a prompt for each."""
    file = CalibrationFile(site_path, out, "crosstalk", force=force)
    is_live = recording is None and file.setup.site.source.driver != "file"
    local = [name for name in file.setup.site.channels if not name.startswith("r")]
    seconds, signal = seconds or (_ONE_INPUT_S if is_live else LONGEST_RECORDED_S), None
    for name in local if is_live and local else [None]:
        if name is not None:
            prompt(f"Unplug the sensors, and feed the signal to the input of {name} alone")
        with excerpt_of(
            file.setup, site_path.parent, recording, seconds, driven=[name] if name else ()
        ) as excerpt:
            calibration = _on_the_bench(file.setup, info := excerpt.info)
            count = len(calibration.local_names)
            rows, clip_levels = calibration.input_rows[:count], calibration.clip_levels()[:count]
            signal = signal or DrivenInputs(info.sample_rate_hz, rows, clip_levels)
            signal.interrupt()
            excerpt.feed(signal.feed, on_progress)
    leaks = signal.leaks() if signal else []
    file.write(Crosstalk(**file.about(info), leaks=[each.curve for each in leaks]))
    names = {each.row + 1: each.name for each in calibration.inputs}
    return Findings([_leak_row(each, names) for each in leaks], [file.next_step()])


def pair_reports(setup: Setup, excerpt: Excerpt, on_progress: Progress) -> dict[Dipole, list[Report]]:
    """What each dipole reads with its own coil."""
    pipelines = {dipole: Pipeline(own, excerpt.info, dipole) for dipole, own in pair_setups(setup).items()}

    def feed(block: Block) -> None:
        for pipeline in pipelines.values():
            pipeline.feed(block)

    excerpt.feed(feed, on_progress)
    return {dipole: each.final_reports() for dipole, each in pipelines.items()}


def _on_the_bench(setup: Setup, info: StreamInfo) -> Calibration:
    """Only its local channels count, since a remote site's coils come through another converter."""
    calibration = Calibration(replace(setup, may_only_record=True), info)
    if len(calibration.local_names) < 2:
        raise RhophiError("there is only one channel, and nothing to match it to; add the others")
    return calibration


def _leak_row(leak: Leak, names: Mapping[int, str]) -> Row:
    points = leak.curve.points
    peak_hz, peak, phase_deg = max(points[1:-1], key=lambda point: point[1])
    return {
        "from": names[leak.curve.from_input],
        "to": names[leak.curve.to_input],
        "largest_db": round(20 * math.log10(peak), 1),
        "at_hz": float(f"{peak_hz:.3g}"),
        "phase_deg": round(phase_deg, 1) + 0.0,
        "error_db": round(20 * math.log10(max(leak.std, 1e-12))),
        "min_hz": float(f"{points[0][0]:.3g}"),
        "max_hz": float(f"{points[-1][0]:.3g}"),
    }


def _match_inputs(file: CalibrationFile, excerpt: Excerpt, on_progress: Progress) -> list[Row]:
    info = excerpt.info
    calibration = _on_the_bench(file.setup, info)
    names = calibration.local_names
    rows = calibration.input_rows[: len(names)]
    signal = CommonSignal(info, rows, calibration.clip_levels()[: len(names)])
    excerpt.feed(signal.feed, on_progress)
    matches = signal.matches()
    channels = file.setup.site.channels
    for name, match in zip(names[1:], matches, strict=True):
        _refuse_twice(match, channels[name], channels[names[0]], f"{names[0]} and {name}")
    file.write(Card(**file.about(info), reference_input=rows[0] + 1, inputs=[each.curve for each in matches]))
    if any(each.curve.points[-1][0] < _NARROW_SPAN * each.curve.points[0][0] for each in matches):
        logger.warning(
            "the signal was one narrow band, and only that is calibrated. If it was a transmitter "
            "through the sensors, do not use this file: it would cancel the ground"
        )
    elif any(
        abs(math.log(abs(each.gain))) > _USUAL_LOG_GAIN
        or 90 - abs(90 - abs(each.phase_deg)) > _USUAL_PHASE_DEG
        for each in matches
    ):
        logger.warning(
            "the inputs differ by more than a card's do at equal gain settings. If the sensors were "
            "connected, do not use this file: it would cancel the ground"
        )
    return [
        {
            "channel": name,
            "input": match.curve.input,
            "against": names[0],
            "gain": round(match.gain, 5),
            "phase_deg": round(match.phase_deg, 2) + 0.0,
            "delay_s": match.curve.delay_s,
            "delay_samples": round(match.curve.delay_s * info.sample_rate_hz, 3) + 0.0,
            "coherence": round(match.coherence, 5),
            "min_hz": float(f"{match.curve.points[0][0]:.3g}"),
            "max_hz": float(f"{match.curve.points[-1][0]:.3g}"),
        }
        for name, match in zip(names[1:], matches, strict=True)
    ]


def _match_benchmark(
    file: CalibrationFile,
    reports: dict[Dipole, list[Report]],
    info: StreamInfo,
    known: tuple[float, float, float | None],
) -> list[Row]:
    """`known` holds rho_a, the phase in degrees, and the frequency if they hold only there."""
    matches = [match_dipole(dipole, own, *known) for dipole, own in reports.items()]
    inputs = {each.name: each for each in find_inputs(file.setup, info)}
    curves = [
        with_chain(each.curve, inputs[each.curve.channel], inputs[COIL_OF[each.curve.channel]])
        for each in matches
    ]
    file.write(Benchmark(**file.about(info), rho_a=known[0], phase_deg=known[1], dipoles=curves))
    return [
        {
            "channel": match.curve.channel,
            "frequency_hz": reading.frequency_hz,
            "label": reading.label,
            "read_rho_a": reading.rho_a,
            "rho_a_std": reading.rho_a_std,
            "read_phase_deg": reading.phase_deg,
            "gain": round(gain, 5),
            "phase_deg": round(turn_deg, 2) + 0.0,
        }
        for match in matches
        for reading, (_, gain, turn_deg) in zip(match.readings, match.curve.points[1:-1], strict=True)
    ]


def _refuse_twice(match: InputMatch, own: Channel, reference: Channel, pair: str) -> None:
    """The site file's keys are still applied, so they must not state what was just measured."""

    def chain(channel: Channel) -> float:
        return (channel.gain or 1.0) / (channel.volts_full_scale or 1.0)

    stated_and_measured = {
        "delay_s": (own.delay_s - reference.delay_s, match.curve.delay_s),
        "gain or volts_full_scale": (math.log(chain(own) / chain(reference)), math.log(match.gain)),
        "invert": (float(own.invert != reference.invert), float(abs(match.phase_deg) > 90)),
    }
    for key, (stated, measured) in stated_and_measured.items():
        if stated and abs(measured - stated) < SAME_CORRECTION * abs(stated):
            raise RhophiError(
                f"{key} in the site file already states the difference measured between {pair}, which "
                "would count twice; make it the same for both, and calibrate again"
            )
    if own.delay_s != reference.delay_s:
        logger.warning("delay_s differs between %s and still counts; keep it only if it is a sensor's", pair)
