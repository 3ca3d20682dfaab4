"""The transmitters on the air, and how to lay out for them."""

import logging
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from rhophi.core.catalogue import TRANSMITTERS, Transmitter
from rhophi.core.errors import RhophiError
from rhophi.core.position import Position
from rhophi.core.progress import Progress
from rhophi.core.reading import Row
from rhophi.core.site.carriers import DemodulationSettings
from rhophi.core.stream import Block
from rhophi.dsp.quality.raw import RawCheck
from rhophi.dsp.scan.excerpt import MIN_LISTENING_S, MIN_SAMPLE_RATE_HZ, ScanExcerpt
from rhophi.dsp.scan.layout import Path as WavePath
from rhophi.dsp.scan.layout import layout_advice, path_to
from rhophi.dsp.scan.signals import Signal, clock_error_ppm, find_signals
from rhophi.dsp.spectra.rows import sensors_of
from rhophi.formats.catalogue import parse_catalogue
from rhophi.formats.site_file import load_site
from rhophi.formats.text import read_text
from rhophi.survey.preparation import Findings
from rhophi.survey.preparation.excerpts import Excerpt, excerpt_of, recorded_excerpt

_LIVE_S, _RECORDED_S, _LONGEST_S = 5.0, 20.0, 60.0
_COLUMNS = (
    "frequency_hz",
    "label",
    "snr_db",
    "modulation",
    "baud",
    "measured_hz",
    "clock_error_ppm",
    "channel",
)
_PATH_COLUMNS = ("bearing_deg", "distance_km", "expected_mv_per_m", "power_kw", "power_assumed")

logger = logging.getLogger(__name__)


def scan_air(
    source: Path,
    seconds: float | None,
    on_progress: Progress,
    *,
    site_path: Path | None = None,
    place: Position | None = None,
    catalogue_path: Path | None = None,
) -> Findings:
    """`source` is a recording, which `site_path` may describe, or a site file whose device is listened to."""
    if (seconds or 0) > _LONGEST_S:
        raise RhophiError(f"a scan takes at most {_LONGEST_S:g} s; lower --seconds")
    own = catalogue_path and parse_catalogue(read_text(catalogue_path, "catalogue"), str(catalogue_path))
    with _excerpt(source, site_path, seconds) as excerpt:
        setup = excerpt.setup
        signals, names = _listen(excerpt, own or (setup.catalogue if setup else TRANSMITTERS), on_progress)
    place = place or (setup.site.station.position if setup else None)
    paths = [path_to(signal, place) if place else None for signal in signals]
    columns = _COLUMNS + _PATH_COLUMNS if place else _COLUMNS
    rows = [
        dict.fromkeys(columns) | _signal_row(signal, names) | (_path_row(path) if path else {})
        for signal, path in zip(signals, paths, strict=True)
    ]
    notes = []
    if (error_ppm := clock_error_ppm(signals)) is not None:
        notes.append(f"the card's clock runs {abs(error_ppm):.1f} ppm {'fast' if error_ppm > 0 else 'slow'}")
    if not signals:
        notes.append("nothing is on the air; check the cables and the gain, or listen longer with --seconds")
    elif place is None:
        notes.append("for bearings and the layout, add --position LAT,LON")
    else:
        notes += layout_advice([path for path in paths if path])
    return Findings(rows, notes, columns=columns)


def _excerpt(source: Path, site_path: Path | None, seconds: float | None) -> AbstractContextManager[Excerpt]:
    if source.suffix.lower() != ".toml":
        return nullcontext(
            recorded_excerpt(source, load_site(site_path) if site_path else None, seconds or _RECORDED_S)
        )
    if site_path is not None:
        raise RhophiError("--site goes with a recording; give one site file, or a recording and --site")
    return excerpt_of(load_site(source), source.parent, None, seconds or _LIVE_S)


def _listen(
    excerpt: Excerpt, catalogue: Sequence[Transmitter], on_progress: Progress
) -> tuple[list[Signal], list[str]]:
    """The signals, and the names of the channels."""
    info, setup = excerpt.info, excerpt.setup
    if info.sample_rate_hz < MIN_SAMPLE_RATE_HZ:
        raise RhophiError(
            f"at {info.sample_rate_hz:g} Hz no transmitter can be heard; sample at 48000 Hz or more"
        )
    sensors, rows = sensors_of(info, setup)
    listening = ScanExcerpt(excerpt.sample_count)
    for block in excerpt.blocks:
        listening.take(block)
        on_progress(block.length, excerpt.sample_count)
    samples = listening.longest_run(rows)
    if samples.shape[1] < MIN_LISTENING_S * info.sample_rate_hz:
        raise RhophiError(f"a scan needs {MIN_LISTENING_S:g} s without a gap; record or listen for longer")
    names = [f"input {name}" if name.isdigit() else name for name in sensors.names]
    raw_check = RawCheck(names, sensors.clip_levels, info.sample_rate_hz)
    raw_check.feed(Block(0, samples))
    for problem in raw_check.problems():
        logger.warning("%s", problem.text)
    max_ppm = (setup.site.demodulation if setup else DemodulationSettings()).max_clock_error_ppm
    return find_signals(samples, info.sample_rate_hz, catalogue, max_ppm), sensors.names


def _signal_row(signal: Signal, names: list[str]) -> Row:
    error_ppm = signal.clock_error_ppm
    values = (signal.frequency_hz, signal.label, round(signal.snr_db, 1), signal.modulation, signal.baud)
    measured = (
        round(signal.measured_hz, 2),
        error_ppm and round(error_ppm, 1) + 0.0,
        names[signal.snr.argmax()],
    )
    return dict(zip(_COLUMNS, (*values, *measured), strict=True))


def _path_row(path: WavePath) -> Row:
    values = (round(path.bearing_deg, 1), round(path.distance_km, 1), float(f"{path.expected_mv_per_m:.3g}"))
    power = (float(path.power_kw), path.transmitter.power_kw is None)
    return {"label": path.transmitter.call_sign} | dict(zip(_PATH_COLUMNS, (*values, *power), strict=True))
