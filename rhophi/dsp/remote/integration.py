"""Aligned spans of both sites, integrated into readings and the tables `telluric` and `link`."""

from dataclasses import replace

import numpy as np

from rhophi.core.flags import Flag
from rhophi.core.reading import Results
from rhophi.core.report import flagged_row, widened_row
from rhophi.core.stream import Block
from rhophi.core.tables.two_sites import LinkRow, TelluricRow
from rhophi.dsp.quality.channel_watch import ChannelWatch
from rhophi.dsp.remote.follower import Placed
from rhophi.dsp.remote.offset import Offset, choose, from_bare_stamps, from_first_stamps
from rhophi.dsp.remote.regressions import plan_regressions
from rhophi.dsp.remote.resampling import ClockShift, RemoteView
from rhophi.dsp.remote.sites import SiteStream
from rhophi.dsp.remote.tensors import (
    MAX_TIMING_DEG,
    base_channels,
    local_channels,
    offset_in_signals,
    tensor_rows,
    times_base,
)

_FIRST_LINES = 8  # that are carried back to the first stamp
_SEAM_SHARE = 16  # a small step between two spans' lines is spread over one part in so many
_MAX_SEAM_SHIFT = 0.25  # samples, beyond the lines' errors


class Integration:
    def __init__(self, local: SiteStream, remote: SiteStream) -> None:
        self._local, self._remote = local, remote
        self._regressions = plan_regressions(local, remote)
        self._base_watch = ChannelWatch(remote.calibration, remote.paired_names, remote.info.sample_rate_hz)
        self._last: ClockShift | None = None
        self._start_index = self._end_index = 0
        self._has_gap = False
        self._is_one_run = True
        self._first_lines: list[ClockShift] = []
        self._stamps = Offset(0.0, 0.0, "stamps")
        self.sample_count = 0

    def add(self, local: Block, remote: RemoteView, placed: Placed, *, continues: bool) -> None:
        line, last, start = placed.line, self._last, local.start_index
        shifts = line.along(start, local.length)
        if last is not None and continues:
            # A step in time would be a spike in a red signal.
            seam = last.at(start) - line.at(start)
            continues = abs(seam) < _MAX_SEAM_SHIFT + 10 * (last.shift_std + line.shift_std)
            fading = np.maximum(1 - _SEAM_SHARE * np.arange(local.length) / local.length, 0)
            shifts += continues * seam * fading
        stamped = start + np.arange(local.length) + shifts
        first, end = (int(np.searchsorted(stamped, each)) for each in (remote.first - 1, remote.last + 1))
        if not continues and start + first == self._end_index:
            first += 1  # so that the estimator sees the break in the remote stream
        if first >= end:
            return
        both = np.vstack([local.samples[:, first:end], remote.at(start + first, shifts[first:end])])
        for regression in self._regressions.values():
            regression.feed(Block(start + first, both))
        self._base_watch.feed(remote.as_recorded(stamped[first], stamped[end - 1] + 1))
        if last is None:
            self._start_index = start + first
        self._has_gap |= last is not None and start + first != self._end_index
        self._last, self._end_index = line, start + end
        self.sample_count += end - first
        self._judge_stamps(remote, placed)

    def results(self, local_count: int, *, is_locked: bool) -> Results:
        """`local_count` is how many local samples were offered for pairing."""
        tensors = {name: each.tensors() for name, each in self._regressions.items() if name != "impedance"}
        signals, rate_hz = offset_in_signals(tensors), self._local.info.sample_rate_hz
        if signals is not None and not is_locked:
            free_s = (self._end_index - self._start_index) / rate_hz
            drifted_s = (self._local.rate_error + self._remote.rate_error) * free_s
            signals = replace(signals, error_s=signals.error_s + drifted_s) if self._is_one_run else None
        offset, stamps_agree = choose(self._stamps, signals)

        found = [(name, "direct", bands) for name, bands in tensors.items() if name != "base"]
        if "base" in tensors:
            found.append(("w", "product", times_base(tensors["t"], tensors["base"])))
        rows = [
            self._with_base_flags(row)
            for each in found
            for row in tensor_rows(self._remote.station, *each, offset, is_locked=is_locked)
        ]
        last = self._last or ClockShift(0, 0)
        link = LinkRow(
            base=self._remote.station,
            paired_s=self.sample_count / rate_hz,
            unpaired_s=(local_count - self.sample_count) / rate_hz,
            locked=is_locked,
            drift_ppm=1e6 * last.drift if is_locked else None,
            offset_s=last.at(self._end_index) / rate_hz + offset.value_s,
            offset_error_s=offset.error_s,
            basis=offset.basis,
            signal_offset_s=None if signals is None else signals.value_s - offset.value_s,
            stamps_agree=stamps_agree,
            phase_holds_to_hz=MAX_TIMING_DEG / 360 / offset.error_s if offset.error_s else None,
        )
        # The remote's calibration cancels out of these, so they rest on the local channels alone.
        own = self._regressions["impedance"].results() if "impedance" in self._regressions else Results([])
        tables = {**own.tables, TelluricRow: rows, LinkRow: [link]}
        return Results(
            own.measurements,
            {row_type: each for row_type, each in tables.items() if each},
            channels_behind={TelluricRow: local_channels},
            flags=frozenset([Flag.GAP] * self._has_gap),
        )

    def _with_base_flags(self, row: TelluricRow) -> TelluricRow:
        channels, watch = base_channels(row), self._base_watch
        return flagged_row(
            widened_row(row, watch.calibration.doubt(channels, row.frequency_hz)),
            watch.sample_flags(channels, row.frequency_hz)
            | watch.calibration_flags(channels, row.frequency_hz),
        )

    def _judge_stamps(self, remote: RemoteView, placed: Placed) -> None:
        sites = self._local, remote.stretch.site
        self._is_one_run = remote.stretch.site.info.anchor_ns == self._remote.info.anchor_ns
        if not placed.is_locked:
            now = from_bare_stamps(*sites, self._end_index, remote.anchor_index)
            self._stamps = max(self._stamps, now, key=lambda each: each.error_s)
        elif not self._first_lines or (
            placed.is_measured and not self._has_gap and len(self._first_lines) < _FIRST_LINES
        ):
            self._first_lines.append(placed.line)
            self._stamps = from_first_stamps(*sites, remote.anchor_index, self._first_lines)
