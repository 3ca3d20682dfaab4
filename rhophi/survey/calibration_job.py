"""The work of `calibrate`: measuring, and keeping the calibration file and the site file in step."""

import logging
import math
import os
from dataclasses import replace
from pathlib import Path

import tomli_w

from rhophi.cli.commands.calibrate import feed_all
from rhophi.core.errors import RhophiError
from rhophi.core.reading import Row
from rhophi.core.site.channels import Channel
from rhophi.core.site.corrections import CORRECTIONS_VERSION, Benchmark, Card, Corrections
from rhophi.dsp.calibration.benchmark import BenchmarkStation
from rhophi.dsp.calibration.card import CommonSignal, InputMatch
from rhophi.dsp.calibration.chain import Calibration
from rhophi.formats.corrections import write_corrections
from rhophi.formats.site_file import load_site, path_beside, site_of_text
from rhophi.formats.text import read_text
from rhophi.survey.excerpts import Excerpt

_USUAL_LOG_GAIN, _USUAL_PHASE_DEG = 0.15, 5.0
_NARROW_SPAN = 1.2
_SAME_CORRECTION = 0.3  # relative

logger = logging.getLogger(__name__)


class CalibrationJob:
    """Whatever can be refused is refused before any measuring."""

    def __init__(self, site_path: Path, out: Path | None, *, is_benchmark: bool, overwrite: bool) -> None:
        self._site_path = site_path
        folder = site_path.parent
        self.setup = site_of_text(read_text(site_path, "site file"), str(site_path), folder, calibrated=False)
        named = self.setup.site.calibration
        self._named = path_beside(folder, named.file) if named else None
        self._out = out or self._named or folder / "calibration.toml"
        if self._out.resolve() == site_path.resolve():
            raise RhophiError(f"{self._out} is the site file itself; choose another name with --out")
        self._replaces = self._out.exists()
        if is_benchmark and self._named is not None and self._named.exists():
            self.setup = load_site(site_path)
        earlier = self.setup.corrections
        only_adds = self._is_named and earlier is not None and earlier.benchmark is None
        if self._replaces and not (overwrite or only_adds):
            raise RhophiError(f"{self._out} exists; choose another name with --out, or add --force")

    @property
    def _is_named(self) -> bool:
        return self._named is not None and self._named.resolve() == self._out.resolve()

    def match_inputs(self, excerpt: Excerpt) -> list[Row]:
        info = excerpt.info
        calibration = Calibration(replace(self.setup, may_only_record=True), info)
        # A remote site's coils come through another converter.
        names = calibration.local_names
        if len(names) < 2:
            raise RhophiError("there is only one channel, and nothing to match it to; add the others")
        rows = calibration.input_rows[: len(names)]
        signal = CommonSignal(info, rows, calibration.clip_levels()[: len(names)])
        feed_all(excerpt, signal.feed)
        matches = signal.matches()
        channels = self.setup.site.channels
        for name, match in zip(names[1:], matches, strict=True):
            _refuse_twice(match, channels[name], channels[names[0]], f"{names[0]} and {name}")
        card = Card(
            time=info.time_text(0),
            sample_rate_hz=info.sample_rate_hz,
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

    def match_benchmark(
        self, excerpt: Excerpt, rho_a: float, phase_deg: float, frequency_hz: float | None
    ) -> list[Row]:
        station = BenchmarkStation(self.setup, excerpt.info)
        feed_all(excerpt, station.feed)
        matches = station.matches(rho_a, phase_deg, frequency_hz)
        benchmark = Benchmark(
            time=excerpt.info.time_text(0),
            rho_a=rho_a,
            phase_deg=phase_deg,
            dipoles=[match.curve for match in matches],
        )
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

    def tell_next_step(self) -> None:
        if self._is_named:
            logger.info("wrote %s, which %s uses", self._out, self._site_path)
            return
        try:
            name = Path(os.path.relpath(self._out, self._site_path.parent)).as_posix()
        except ValueError:  # on another drive
            name = self._out.resolve().as_posix()
        section = tomli_w.dumps({"calibration": {"file": name}})
        logger.info("wrote %s; it counts once the site file has these lines:\n\n%s", self._out, section)


def _refuse_twice(match: InputMatch, own: Channel, reference: Channel, pair: str) -> None:
    """The site file's keys go on counting, so they must not describe what was just measured."""

    def chain(channel: Channel) -> float:
        return (channel.gain or 1.0) / (channel.volts_full_scale or 1.0)

    stated_and_measured = {
        "delay_s": (own.delay_s - reference.delay_s, match.curve.delay_s),
        "gain or volts_full_scale": (math.log(chain(own) / chain(reference)), math.log(match.gain)),
        "invert": (float(own.invert != reference.invert), float(abs(match.phase_deg) > 90)),
    }
    for key, (stated, measured) in stated_and_measured.items():
        if stated and abs(measured - stated) < _SAME_CORRECTION * abs(stated):
            raise RhophiError(
                f"{key} in the site file already states the difference measured between {pair}, which "
                "would count twice; make it the same for both, and calibrate again"
            )
    if own.delay_s != reference.delay_s:
        logger.warning("delay_s differs between %s and still counts; keep it only if it is a sensor's", pair)
