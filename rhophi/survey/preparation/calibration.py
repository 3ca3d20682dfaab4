"""Measuring a calibration, and keeping the calibration file and the site file in step."""

import logging
import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from rhophi.core.errors import RhophiError
from rhophi.core.progress import Progress
from rhophi.core.reading import Row
from rhophi.core.site.channels import Channel
from rhophi.core.site.corrections import CORRECTIONS_VERSION, Benchmark, Card, Corrections
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.calibration.benchmark import DipoleMatch, match_dipole, pair_setups, with_chain
from rhophi.dsp.calibration.card import CommonSignal, InputMatch
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.calibration.inputs import find_inputs
from rhophi.dsp.calibration.measured import COIL_OF, SAME_CORRECTION, device_of
from rhophi.dsp.pipeline import Pipeline
from rhophi.formats.corrections import USUAL_NAME, write_corrections
from rhophi.formats.new_files import refuse_to_replace
from rhophi.formats.site_file import load_site, path_beside, site_of_text
from rhophi.formats.text import read_text
from rhophi.survey.preparation import Findings
from rhophi.survey.preparation.excerpts import LONGEST_RECORDED_S, Excerpt, excerpt_of

_CARD_S, _BENCHMARK_S = 10.0, 30.0  # of listening to a device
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
    file = _CalibrationFile(site_path, out, is_benchmark=rho_a is not None, overwrite=force)
    usual_s = LONGEST_RECORDED_S if recording else _CARD_S if rho_a is None else _BENCHMARK_S
    with excerpt_of(file.setup, site_path.parent, recording, seconds or usual_s) as excerpt:
        if rho_a is None or phase_deg is None:
            rows = file.match_inputs(excerpt, on_progress)
        else:
            pipelines = {
                dipole: Pipeline(setup, excerpt.info, "benchmark")
                for dipole, setup in pair_setups(file.setup).items()
            }

            def feed(block: Block) -> None:
                for pipeline in pipelines.values():
                    pipeline.feed(block)

            excerpt.feed(feed, on_progress)
            matches = [
                match_dipole(dipole, each.final_reports(), rho_a, phase_deg, frequency_hz)
                for dipole, each in pipelines.items()
            ]
            rows = file.keep_benchmark(matches, excerpt.info, rho_a, phase_deg)
    return Findings(rows, [file.next_step()])


class _CalibrationFile:
    """A wrong file name is refused before any measuring."""

    def __init__(self, site_path: Path, out: Path | None, *, is_benchmark: bool, overwrite: bool) -> None:
        self._site_path = site_path
        folder = site_path.parent
        self.setup = site_of_text(read_text(site_path, "site file"), str(site_path), folder, calibrated=False)
        named = self.setup.site.calibration
        self._named = path_beside(folder, named.file) if named else None
        self._out = out or self._named or folder / USUAL_NAME
        if self._out.resolve() == site_path.resolve():
            raise RhophiError(f"{self._out} is the site file itself; choose another name with --out")
        self._replaces = self._out.exists()
        if is_benchmark and self._named is not None and self._named.exists():
            self.setup = load_site(site_path)
        earlier = self.setup.corrections
        only_adds = self._is_named and earlier is not None and earlier.benchmark is None
        refuse_to_replace([self._out], overwrite or only_adds)

    @property
    def _is_named(self) -> bool:
        return self._named is not None and self._named.resolve() == self._out.resolve()

    def match_inputs(self, excerpt: Excerpt, on_progress: Progress) -> list[Row]:
        info = excerpt.info
        calibration = Calibration(replace(self.setup, may_only_record=True), info)
        # A remote site's coils come through another converter.
        names = calibration.local_names
        if len(names) < 2:
            raise RhophiError("there is only one channel, and nothing to match it to; add the others")
        rows = calibration.input_rows[: len(names)]
        signal = CommonSignal(info, rows, calibration.clip_levels()[: len(names)])
        excerpt.feed(signal.feed, on_progress)
        matches = signal.matches()
        channels = self.setup.site.channels
        for name, match in zip(names[1:], matches, strict=True):
            _refuse_twice(match, channels[name], channels[names[0]], f"{names[0]} and {name}")
        card = Card(
            **self._about(info),
            reference_input=rows[0] + 1,
            inputs=[match.curve for match in matches],
        )
        had_benchmark = self._replaces and b"[benchmark]" in self._out.read_bytes()
        write_corrections(Corrections(version=CORRECTIONS_VERSION, card=card), self._out)
        if had_benchmark:
            logger.warning("the benchmark was measured through the old calibration and is gone; repeat it")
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

    def keep_benchmark(
        self, matches: list[DipoleMatch], info: StreamInfo, rho_a: float, phase_deg: float
    ) -> list[Row]:
        inputs = {each.name: each for each in find_inputs(self.setup, info)}
        curves = [
            with_chain(each.curve, inputs[each.curve.channel], inputs[COIL_OF[each.curve.channel]])
            for each in matches
        ]
        benchmark = Benchmark(**self._about(info), rho_a=rho_a, phase_deg=phase_deg, dipoles=curves)
        card = self.setup.corrections.card if self.setup.corrections else None
        write_corrections(Corrections(version=CORRECTIONS_VERSION, card=card, benchmark=benchmark), self._out)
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

    def _about(self, info: StreamInfo) -> dict[str, Any]:
        device = device_of(self.setup.site, info)
        return {"time": info.time_text(0), "sample_rate_hz": info.sample_rate_hz, "device": device}

    def next_step(self) -> str:
        if self._is_named:
            return f"wrote {self._out}, which {self._site_path} uses"
        try:
            name = Path(os.path.relpath(self._out, self._site_path.parent)).as_posix()
        except ValueError:  # on another drive
            name = self._out.resolve().as_posix()
        section = tomli_w.dumps({"calibration": {"file": name}})
        return f"wrote {self._out}; it counts once the site file has these lines:\n\n{section}"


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
