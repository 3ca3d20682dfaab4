"""The signal path of the carriers: filter, gate, both detectors, integrate."""

from collections.abc import Iterable

import numpy as np

from rhophi.core.arrays import Booleans, Complexes
from rhophi.core.site import Site
from rhophi.core.stream import Block
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.carriers.bands import CarrierBands
from rhophi.dsp.carriers.channelizer import Channelizer
from rhophi.dsp.carriers.compiled.detectors import CompiledDetectors
from rhophi.dsp.carriers.compiled.library import compiled
from rhophi.dsp.carriers.detectors import NumpyDetectors
from rhophi.dsp.carriers.frames import FRAME_LENGTH, BasebandFrame
from rhophi.dsp.carriers.gate import screen
from rhophi.dsp.carriers.integrator import CarrierIntegrator
from rhophi.dsp.carriers.lines import LineSpectra
from rhophi.dsp.carriers.pll import LoopBank, phasor
from rhophi.dsp.carriers.residuals import InspectedFrame, Residuals
from rhophi.dsp.common.matrices import best_combination

_SPOILT_FRAME_TRUST = 1e-9  # such frames decide the result only when there are no others
_EAGER_FRAMES = 8
_MAX_RETUNE_FRAMES = 32
_ALL_USABLE = np.ones(FRAME_LENGTH, dtype=bool)


class CarrierReceiver:
    def __init__(self, site: Site, calibration: Calibration, sample_rate_hz: float) -> None:
        carriers = site.carriers
        self.channel_names = calibration.local_names
        count = len(self.channel_names)
        self._horizontal_count = count - ("hz" in self.channel_names)
        carriers_hz = np.array([carrier.frequency_hz for carrier in carriers])
        to_axes = calibration.to_axes(carriers_hz)
        self._channelizer = Channelizer(
            sample_rate_hz,
            carriers_hz,
            lambda frequency_hz: calibration.factors(frequency_hz)[:count],
            calibration.rotation[:count, :count],
            calibration.clip_levels()[:count],
            None if to_axes is None else to_axes[:, :count, :count],
        )
        rate_hz = self._channelizer.baseband_rate_hz
        self.bands = CarrierBands(site, count, rate_hz, sample_rate_hz / 2)
        self.loops = LoopBank(site, rate_hz)
        library, parts = compiled(), (self.bands, self.loops)
        self._detectors = CompiledDetectors(library, *parts) if library else NumpyDetectors(*parts)
        self.integrator = CarrierIntegrator(len(carriers), count, self._horizontal_count)
        self.is_electric = np.array([name[0] == "e" for name in self.channel_names])
        self.lines = LineSpectra(site, self.is_electric, self._horizontal_count, rate_hz)
        self.residuals = Residuals(site, self.is_electric, self._horizontal_count, rate_hz)
        self._combination: Complexes = np.ones((len(carriers), count), dtype=np.complex64)
        self._next_index: int | None = None
        self._ends_in_silence = True
        self._signal_onsets = 0
        self._retune_at = 1

        self.frames_seen = 0
        self.frames_used = 0
        self.open_frames = np.zeros(len(carriers))
        self.clipped_frames = np.zeros(count, dtype=int)
        self.dead_frames = np.zeros(count, dtype=int)

    def feed(self, block: Block) -> None:
        self._take(self._channelizer.frames(block))

    def samples_for(self, frame_count: int) -> int:
        return self._channelizer.fft_length + (frame_count - 1) * self._channelizer.hop

    def catch_up(self) -> None:
        """Call before reading the state: frames wait to be transformed together."""
        self._take(self._channelizer.flush())

    def _take(self, frames: Iterable[BasebandFrame]) -> None:
        for frame in frames:
            self.frames_seen += 1
            if frame.faults is None:
                self._signal_onsets += self._ends_in_silence
                self._ends_in_silence = False
                self._integrate(frame, _ALL_USABLE, 1.0)
                continue
            verdict = screen(frame.faults, self._horizontal_count)
            self._note_silence(verdict.silent)
            self.clipped_frames += verdict.clipped
            self.dead_frames += verdict.dead
            if verdict.usable is not None:
                spoilt = (verdict.clipped | verdict.dead)[: self._horizontal_count].any()
                self._integrate(frame, verdict.usable, _SPOILT_FRAME_TRUST if spoilt else 1.0)

    @property
    def has_silent_gap(self) -> bool:
        """Digital silence counts as a gap between signals, but not before or after them."""
        return self._signal_onsets > 1

    def _note_silence(self, silent: Booleans) -> None:
        was_silent = np.concatenate([[self._ends_in_silence], silent[:-1]])
        self._signal_onsets += int((was_silent & ~silent).sum())
        self._ends_in_silence = bool(silent[-1])

    def _integrate(self, frame: BasebandFrame, usable: Booleans, trust: float) -> None:
        if frame.start_index != self._next_index:
            self.loops.restart()
        if frame.start_index != self._next_index or trust < 1:
            self.lines.restart()
            self.residuals.restart()
        self._next_index = frame.start_index + self._channelizer.hop
        exposure = self._detectors.take(frame.baseband, usable)
        self.frames_used += 1
        self.open_frames += exposure
        # The spectra change less as they grow, so the tuning is renewed less often.
        retune = self.frames_used >= self._retune_at
        if retune:
            self._retune_at += min(1 + self.frames_used // _EAGER_FRAMES, _MAX_RETUNE_FRAMES)
            self.bands.choose_flanks()
            self.bands.find_tones()
        matrices = self._detectors.multiply()
        self.integrator.add_unlocked(matrices, exposure, trust)
        if retune:
            self._recombine()
        # The loops follow the best combination of all channels. Its noise then pulls every channel's
        # amplitude by the same factor, which cancels in the impedance.
        self.integrator.add_locked(self._detectors.lock_in(self._combination), self.loops.locked)
        if trust == 1:
            self._inspect(matrices[1])

    def _inspect(self, noise: Complexes) -> None:
        if len(self.lines.carriers):
            self.lines.add(self._detectors.gated(self.lines.carriers), noise[self.lines.carriers])
        if not self.residuals.wants(self.frames_used - 1):
            self.residuals.restart()
            return
        narrow, wide = self._detectors.combined()
        frame = InspectedFrame(
            self._detectors.gated(np.arange(len(noise))),
            self.loops.last_reference(narrow, wide),
            noise,
            self._combination,
            self.loops.is_firm(narrow),
        )
        self.residuals.add(frame)

    def _recombine(self) -> None:
        in_band, noise = self.integrator.means()
        weights, _ = best_combination(in_band, noise)
        # Keep the combined signal's phase as it was, or the loops would see a jump.
        turn_rad = np.angle(np.einsum("ci,cij,cj->c", weights.conj(), in_band, self._combination))
        self._combination = (weights * phasor(turn_rad)[:, None]).astype(np.complex64)
