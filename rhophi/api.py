"""The public Python API, which `rhophi` hands out lazily. Once released, it only grows.

Each function imports what it needs, so that reading a survey loads neither the estimators nor matplotlib.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from rhophi.core.errors import RhophiError

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

    from rhophi.core.arrays import Floats
    from rhophi.core.site import Setup
    from rhophi.core.stream import Block
    from rhophi.drivers.recordings.recording import Recording
    from rhophi.formats.site_file import SiteDraft
    from rhophi.survey.results import SurveyResults

_Path: TypeAlias = str | os.PathLike[str]
_Site: TypeAlias = _Path | Mapping[str, Any]
_Rows: TypeAlias = list[dict[str, Any]]
_Readings: TypeAlias = _Path | Sequence[_Path] | Sequence[Mapping[str, Any]]

_BLOCK_LENGTH = 1 << 16


def process_file(
    site: _Site | None,
    *paths: _Path,
    table: str = "readings",
    out: _Path | None = None,
    force: bool = False,
    calibrations: _Path | Sequence[_Path] = (),
    remote: _Path | None = None,
    start: str | datetime | None = None,
    end: str | datetime | None = None,
    leave_out: Sequence[str | Sequence[str | datetime]] = (),
    declination_deg: float | None = None,
) -> _Rows:
    """The final rows of recordings, as `rhophi process` gives them. The keywords are its options.

    `site` is the path of a site file, or a dict with its keys. For a logger's files it may be left out.
    """
    from rhophi.core.failures import Failures, NoIsolation
    from rhophi.core.report import rows_of
    from rhophi.drivers.recordings.setups import SiteChoice, split_off_site
    from rhophi.formats.site_options import option_sections
    from rhophi.survey import result_files
    from rhophi.survey.batch import process_batch
    from rhophi.survey.opening import open_for_batch
    from rhophi.survey.remote import choose_remote

    files, target = [Path(each) for each in paths], None if out is None else Path(out)
    if site is not None and not isinstance(site, Mapping):
        site, files = split_off_site([Path(site), *files])
    folders = [calibrations] if isinstance(calibrations, str | os.PathLike) else calibrations
    sections = option_sections(start, end, leave_out, declination_deg)
    choice = SiteChoice(None if site is None else _draft(site), [Path(each) for each in folders], sections)
    other = choose_remote(None if remote is None else str(remote), None, files, choice.calibrations)
    wants_spectra, edi = table == "spectra", result_files.EdiChoice()
    opened = open_for_batch(
        files, choice, NoIsolation(), join=False, any_channels=bool(other) or wants_spectra
    )
    file = target if result_files.file_format(target) else None
    if file:
        result_files.refuse_taken(file, opened, edi, force)
    failures = Failures()
    processed = process_batch(
        opened, failures, out=None if file else target, remote=other, keep_spectra=wants_spectra
    )
    if file:
        result_files.write_results(processed, file, table, edi, force, failures)
    return rows_of(processed.reports, table)


def process_arrays(
    site: _Site,
    channels: Mapping[str, ArrayLike],
    sample_rate_hz: float,
    *,
    start_time: datetime | None = None,
    table: str = "readings",
) -> _Rows:
    """The final rows of one station, from an array of samples for each of the site's channels.

    Samples are in mV/km and nT unless the site scales them. NaN is a gap. A time without a zone is UTC.
    """
    from rhophi.core.stream import StreamInfo, to_unix_ns
    from rhophi.drivers.recordings.recording import Recording

    setup = _draft(site).setup
    if not 0 < sample_rate_hz < math.inf:
        raise RhophiError(f"sample_rate_hz must be a positive number, not {sample_rate_hz}")
    arrays = _checked_arrays(channels, list(setup.site.channels))
    # The arrays are found by name, so the site's input numbers must not shuffle them.
    by_name = {name: each.model_copy(update={"input": None}) for name, each in setup.site.channels.items()}
    setup = replace(setup, site=setup.site.model_copy(update={"channels": by_name}))
    anchor_ns = to_unix_ns(start_time) if start_time else 0
    info = StreamInfo(
        "the arrays",
        float(sample_rate_hz),
        len(arrays),
        anchor_ns,
        field_units=True,
        input_names=tuple(by_name),
    )
    return _process(setup, [Recording("1", info, len(arrays[0]), lambda: _blocks(arrays))], table)


class Survey:
    """A survey folder's results. Each call reads them afresh, and no file stays open."""

    def __init__(self, folder: _Path, revision: int | None) -> None:
        self._folder, self._revision = Path(folder).absolute(), revision
        with self._results(warns=True) as results:
            results.warn_if_mixed()

    def tables(self) -> list[str]:
        """The names that `rows` takes."""
        with self._results() as results:
            return results.table_names()

    def rows(self, table: str = "readings", *, history: bool = False) -> _Rows:
        """Each visit's final rows, flagged and rejected ones too, with the columns of the CSV export."""
        with self._results() as results:
            return list(results.placed_rows(table, history=history))

    def _results(self, *, warns: bool = False) -> SurveyResults:
        from rhophi.survey.results import SurveyResults

        return SurveyResults(self._folder, self._revision, warns=warns)


def open_survey(folder: _Path, *, revision: int | None = None) -> Survey:
    """`revision` chooses earlier results of a reprocessed survey; 0 is as measured."""
    return Survey(folder, revision)


def subscribe(
    endpoint: str = "tcp://127.0.0.1:5556", *, topic: str = "impedance", timeout_s: float | None = 10.0
) -> Iterator[dict[str, Any]]:
    """A daemon's messages of one topic, from the first `next` on, until the daemon finishes.

    It raises RhophiError if the daemon is silent on all topics for `timeout_s`. None waits for ever.
    """
    from rhophi.daemon import client

    with closing(client.Subscription(endpoint)) as subscription:
        while True:
            received = subscription.receive(1.0 if timeout_s is None else max(timeout_s, 0.0))
            if received is None:
                if timeout_s is None:
                    continue
                raise RhophiError(
                    f"nothing came from {endpoint} for {timeout_s:g} s; start a daemon, or give its address"
                )
            name, message = received
            if name == topic:
                yield message
            if name == "status" and message["state"] == "finished":
                return


def read_readings(*paths: _Path, **selection: Any) -> _Rows:
    """The readings in surveys, tables, EDI and AVG files, all with the same fields. Flagged ones too."""
    from rhophi.api_keywords import call, reading_rows

    return list(call(reading_rows, {**selection, "readings": paths}))


def invert(readings: _Readings, mode: str = "one_frequency", **keywords: Any) -> _Rows:
    """The ground under paths or rows, as `rhophi invert`, `vlf-em` and `tipper-map` print it."""
    from rhophi.api_keywords import INVERSIONS, call

    return list(call(_one_of(INVERSIONS, mode, "mode"), {**keywords, "readings": readings}))


def model(kind: str, earth: Any = None, **keywords: Any) -> _Rows:
    """What a given earth would read, as `rhophi model` prints it."""
    from rhophi.api_keywords import MODELS, call

    return list(call(_one_of(MODELS, kind, "model"), {**keywords, "earth": earth}))


def plot(kind: str, readings: _Readings | None = None, **keywords: Any) -> Figure:
    """The matplotlib figure that the commands would save. It writes no file and opens no window."""
    from rhophi.api_keywords import call
    from rhophi.plots import drawing_of
    from rhophi.plots.common.figure import new_figure

    with new_figure() as figure:
        call(drawing_of(kind), {**keywords, "readings": readings}, figure=figure)
    return figure


def export(survey: _Path, out: _Path, **keywords: Any) -> None:
    """Write a survey's results or raw samples, as `rhophi export` does."""
    from rhophi.api_keywords import call, write_export

    call(write_export, {**keywords, "survey": survey, "out": out})


def _one_of(functions: Mapping[str, Callable[..., object]], name: str, what: str) -> Callable[..., object]:
    if not isinstance(name, str) or name not in functions:
        raise RhophiError(f"there is no {what} {name!r}; choose one of {', '.join(functions)}")
    return functions[name]


def _draft(site: _Site) -> SiteDraft:
    import tomli_w

    from rhophi.formats.site_file import SiteDraft

    if not isinstance(site, Mapping):
        return SiteDraft.of_file(Path(site))
    try:
        return SiteDraft.of_text(tomli_w.dumps(site), "the site")
    except TypeError as error:
        raise RhophiError(
            f"the site may hold only what a site file can ({error}); use plain values"
        ) from error


def _checked_arrays(channels: Mapping[str, ArrayLike], names: Sequence[str]) -> list[Floats]:
    import numpy as np

    if not isinstance(channels, Mapping) or not names or set(names) - channels.keys():
        raise RhophiError(f"give a dict with an array for each of the site's channels: {', '.join(names)}")
    arrays = [np.asanyarray(channels[name]) for name in names]
    for name, array in zip(names, arrays, strict=True):
        if array.ndim != 1 or array.dtype.kind not in "iuf" or array.shape != arrays[0].shape:
            raise RhophiError(
                f"{name} is {array.dtype} of shape {array.shape}; give each channel one row of real numbers, "
                "all of the same length"
            )
    return arrays


def _blocks(arrays: Sequence[Floats]) -> Iterator[Block]:
    import numpy as np

    from rhophi.drivers.recordings.recording import finite_runs

    for start in range(0, len(arrays[0]), _BLOCK_LENGTH):
        pieces = [each[start : start + _BLOCK_LENGTH].astype(np.float64) for each in arrays]
        samples = np.array([np.ma.filled(piece, np.nan) for piece in pieces])
        yield from finite_runs(start, samples)


def _process(setup: Setup, recordings: Sequence[Recording], table: str) -> _Rows:
    from rhophi.core.report import rows_of
    from rhophi.survey.batch import process_recordings

    reports = process_recordings(setup, recordings, keep_spectra=table == "spectra", keep_verdicts=True)
    if not reports:
        raise RhophiError("there are no samples to process; check the recording")
    return rows_of(reports, table)
