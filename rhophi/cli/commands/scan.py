"""The command scan."""

import logging
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rhophi.cli import options
from rhophi.cli.options import Format
from rhophi.core.errors import RhophiError
from rhophi.core.position import Position

if TYPE_CHECKING:
    from rhophi.core.catalogue import Transmitter
    from rhophi.core.reading import Row
    from rhophi.dsp.scan.layout import Path as WavePath
    from rhophi.dsp.scan.signals import Signal
    from rhophi.survey.excerpts import Excerpt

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


def scan(
    source: Annotated[
        Path, typer.Argument(metavar="FILE|SITE.toml", help="A recording, or a site file to listen live.")
    ],
    site: Annotated[
        Path | None, typer.Option(metavar="SITE.toml", help="For a recording: its channels and position.")
    ] = None,
    position: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="Decimal degrees; adds bearings and advice.")
    ] = None,
    catalogue: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of your own transmitters.")
    ] = None,
    seconds: options.SecondsOption = None,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """List the transmitters on the air, and how to lay out for them."""
    from rhophi.core.catalogue import TRANSMITTERS
    from rhophi.formats.catalogue import parse_catalogue
    from rhophi.formats.site_file import load_site
    from rhophi.formats.text import read_text
    from rhophi.survey.excerpts import excerpt_of, recorded_excerpt

    if (seconds or 0) > _LONGEST_S:
        raise RhophiError(f"a scan takes at most {_LONGEST_S:g} s; lower --seconds")
    place = _parse_position(position) if position is not None else None
    own = parse_catalogue(read_text(catalogue, "catalogue"), str(catalogue)) if catalogue else None

    def report(excerpt: "Excerpt") -> None:
        setup = excerpt.setup
        known = own or (setup.catalogue if setup else TRANSMITTERS)
        _print(
            *_listen(excerpt, known), place or (setup.site.station.position if setup else None), output_format
        )

    if source.suffix.lower() != ".toml":
        report(recorded_excerpt(source, load_site(site) if site else None, seconds or _RECORDED_S))
    elif site is not None:
        raise RhophiError("--site goes with a recording; give one site file, or a recording and --site")
    else:
        with excerpt_of(load_site(source), source.parent, None, seconds or _LIVE_S) as excerpt:
            report(excerpt)


def _parse_position(text: str) -> Position:
    try:
        latitude_deg, longitude_deg = map(float, text.replace(",", " ").split())
    except ValueError:
        latitude_deg = longitude_deg = math.nan
    if not (abs(latitude_deg) <= 90 and abs(longitude_deg) <= 180):
        raise RhophiError(
            f"--position {text} is no place; give latitude and longitude in decimal degrees, "
            "south and west negative, as in --position 45.41,-73.94"
        )
    return Position(latitude_deg, longitude_deg)


def _listen(excerpt: "Excerpt", catalogue: Sequence["Transmitter"]) -> tuple[list["Signal"], list[str]]:
    """The signals, and the names of the channels."""

    from rhophi.cli.terminal.progress import progress_bar
    from rhophi.core.site.carriers import DemodulationSettings
    from rhophi.core.stream import Block
    from rhophi.dsp.quality.raw import RawCheck
    from rhophi.dsp.scan.excerpt import MIN_LISTENING_S, MIN_SAMPLE_RATE_HZ, Listening
    from rhophi.dsp.scan.signals import find_signals
    from rhophi.dsp.spectra.rows import sensors_of

    info, setup = excerpt.info, excerpt.setup
    if info.sample_rate_hz < MIN_SAMPLE_RATE_HZ:
        raise RhophiError(
            f"at {info.sample_rate_hz:g} Hz no transmitter can be heard; sample at 48000 Hz or more"
        )
    sensors, rows = sensors_of(info, setup)
    listening = Listening(excerpt.sample_count)
    with progress_bar("Listening", excerpt.sample_count) as advance:
        for block in excerpt.blocks:
            listening.take(block)
            advance(block.length)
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


def _print(signals: list["Signal"], names: list[str], place: Position | None, output_format: Format) -> None:
    from rhophi.cli.terminal.printing import print_rows
    from rhophi.dsp.scan.layout import layout_advice, path_to
    from rhophi.dsp.scan.signals import clock_error_ppm

    paths = [path_to(signal, place) if place else None for signal in signals]
    columns = _COLUMNS + _PATH_COLUMNS if place else _COLUMNS
    rows = [
        dict.fromkeys(columns) | _signal_row(signal, names) | (_path_row(path) if path else {})
        for signal, path in zip(signals, paths, strict=True)
    ]
    print_rows(columns, rows, output_format)
    sys.stdout.flush()  # the advice follows the table
    if not signals:
        logger.info("nothing is on the air; check the cables and the gain, or listen longer with --seconds")
        return
    if (error_ppm := clock_error_ppm(signals)) is not None:
        logger.info("the card's clock runs %.1f ppm %s", abs(error_ppm), "fast" if error_ppm > 0 else "slow")
    if place is None:
        logger.info("for bearings and the layout, add --position LAT,LON")
    else:
        logger.info("\n".join(layout_advice([path for path in paths if path])))


def _signal_row(signal: "Signal", names: list[str]) -> "Row":
    error_ppm = signal.clock_error_ppm
    values = (signal.frequency_hz, signal.label, round(signal.snr_db, 1), signal.modulation, signal.baud)
    measured = (
        round(signal.measured_hz, 2),
        error_ppm and round(error_ppm, 1) + 0.0,
        names[signal.snr.argmax()],
    )
    return dict(zip(_COLUMNS, (*values, *measured), strict=True))


def _path_row(path: "WavePath") -> "Row":
    values = (round(path.bearing_deg, 1), round(path.distance_km, 1), float(f"{path.expected_mv_per_m:.3g}"))
    power = (float(path.power_kw), path.transmitter.power_kw is None)
    return {"label": path.transmitter.call_sign} | dict(zip(_PATH_COLUMNS, (*values, *power), strict=True))
