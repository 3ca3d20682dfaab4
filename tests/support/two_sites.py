"""Two sites under one field. Each is a sum of sines taken exactly at its own clock's moments."""

from dataclasses import dataclass, field

import numpy as np
from scipy.signal import czt

from rhophi.core.site import Setup, Site
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.quality.reporter import Reporter
from rhophi.dsp.remote.pairing import Pairing
from rhophi.dsp.remote.sites import SiteStream
from tests.support.soundings import OHM, two_d_earth

ALL = ("ex", "ey", "hx", "hy")
EPOCH_NS = 1_790_000_000 * 10**9


class Ground:
    """Tensors are 2 x 2 x frequencies."""

    def __init__(self, rate_hz):
        self._corner_hz = rate_hz / 100
        self.z_base = two_d_earth(rate_hz, (100, 300, 50), (100, 100, 50), strike_deg=-10)
        self.z = two_d_earth(rate_hz)

    def m(self, frequency_hz):
        anomaly = np.multiply.outer(
            [[0.1, -0.15], [-0.1, 0.4]], 1 / (1 + 1j * frequency_hz / self._corner_hz)
        )
        return np.eye(2)[..., None] + anomaly

    def w(self, frequency_hz):
        return np.einsum("ijf,jkf->ikf", self.z(frequency_hz), self.m(frequency_hz))

    def t(self, frequency_hz):
        return np.einsum("ijf,fjk->ikf", self.w(frequency_hz), np.linalg.inv(self.z_base(frequency_hz).T).mT)


@dataclass
class Logger:
    """`start_s` is the first sample's stamp, and `late_s` how much later it was really taken."""

    names: tuple = ALL
    start_s: float = 0.0
    late_s: float = 0.0
    ppm: float = 0.0
    rate_hz: float | None = None
    noise: float = 0.01
    sections: dict = field(default_factory=dict)
    station: str = "A"
    stands_at_base: bool = False


class Survey:
    def __init__(self, rate_hz=256.0, length_s=200.0, seed=0, top_share=0.45):
        self.rate_hz, self.length_s, self.ground = rate_hz, length_s, Ground(rate_hz)
        self._rng = np.random.default_rng(seed)
        self._step_hz = 1 / (1.5 * length_s)
        self._hz = self._step_hz * np.arange(1, int(top_share * rate_hz / self._step_hz))
        self._h = self._draw(2)

    def _draw(self, count):
        white = self._rng.standard_normal((count, 2 * len(self._hz))).view(complex)
        return white / (self._hz / self.rate_hz + 1e-3) / len(self._hz)

    def record(self, logger, length_s=None):
        """The stream's description, and one block of all its samples."""
        ground, rate_hz = self.ground, logger.rate_hz or self.rate_hz
        flat = np.eye(2)[..., None] * np.ones(len(self._hz))
        at_base = logger.stands_at_base
        e, h = (ground.z_base(self._hz), flat) if at_base else (ground.w(self._hz), ground.m(self._hz))
        rows = np.concatenate([e / OHM, h])[[ALL.index(name) for name in logger.names]]
        spectra = np.einsum("ijf,jf->if", rows, self._h)
        spectra += logger.noise * np.linalg.norm(rows, axis=1) * self._draw(len(rows))
        spectra *= np.exp(2j * np.pi * self._hz * (logger.start_s + logger.late_s)) * (
            self._hz < 0.48 * rate_hz
        )
        turn = np.exp(2j * np.pi * self._step_hz / (rate_hz * (1 + 1e-6 * logger.ppm)))
        samples = czt(
            np.pad(spectra, ((0, 0), (1, 0))), round((length_s or self.length_s) * rate_hz), turn
        ).real
        channels = {name: {"input": n, "scale": 1.0} for n, name in enumerate(logger.names, 1)}
        site = Site.model_validate({"channels": channels, "natural": {}} | logger.sections)
        info = StreamInfo("a test", rate_hz, len(channels), EPOCH_NS + round(1e9 * logger.start_s))
        return SiteStream(Setup(site), info, logger.station), Block(0, samples)

    def base(self, length_s=None, **keys):
        return self.record(Logger(**{"station": "BASE", "stands_at_base": True} | keys), length_s)

    def site(self, length_s=None, **keys):
        return self.record(Logger(**keys), length_s)


class ReportedPairing(Pairing):
    """With the reporter that the local pipeline would lend it."""

    def __init__(self, local):
        super().__init__(local)
        self._rows = list(local.calibration.input_rows)
        self._reporter = Reporter(local.calibration, local.info, local.station)

    def feed_local(self, block):
        super().feed_local(block)
        self._reporter.feed(Block(block.start_index, block.samples[self._rows], fault=block.fault))

    def report(self, **keys):
        results = self.results(**keys)
        return results and self._reporter.report("remote", results)


def pair(local, *remotes, piece=3000, remote_lag_s=0.0):
    """Feeds (site, block) tuples in pieces, in the order of their stamps. Returns the Pairing."""
    locals_ = local if isinstance(local, list) else [local]
    pairing, pieces = ReportedPairing(locals_[0][0]), []
    for number, (site, block) in enumerate([*locals_, *remotes]):
        is_remote = number >= len(locals_)
        for start in range(block.start_index, block.end_index, piece):
            part = block.between(start, start + piece)
            pieces.append(
                (site.info.time_ns(part.end_index) + is_remote * remote_lag_s * 1e9, is_remote, site, part)
            )
    for _, is_remote, site, part in sorted(pieces, key=lambda each: each[0]):
        pairing.feed_remote(site, part) if is_remote else pairing.feed_local(part)
    pairing.finish()
    return pairing


def tensors_of(rows, name, method="direct", min_hz=0.0, max_hz=np.inf, column="value"):
    """Frequencies, and 2 x 2 x frequencies."""
    chosen = [
        row
        for row in rows
        if row["element"][0] == name and row["method"] == method and min_hz <= row["frequency_hz"] <= max_hz
    ]
    assert chosen
    values = [complex(row["re"], row["im"]) if column == "value" else row[column] for row in chosen]
    return np.array([row["frequency_hz"] for row in chosen[::4]]), np.moveaxis(
        np.reshape(values, (-1, 2, 2)), 0, -1
    )


def worst(measured, true):
    """The largest error of any element in per cent of its row, and of a row's main element in degrees."""
    percent = 100 * np.abs(measured - true) / np.abs(true).max(axis=1, keepdims=True)
    main = np.abs(true) == np.abs(true).max(axis=1, keepdims=True)
    return float(percent.max()), float(np.abs(np.angle(measured[main] / true[main], deg=True)).max())
