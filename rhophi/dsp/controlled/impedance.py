"""Scalar, vector and tensor readings from the lines of one frequency."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.flags import Flag, flags_where
from rhophi.core.reading import Element, Measurement
from rhophi.core.site.carriers import Carrier
from rhophi.core.site.channels import SCALAR_CHANNELS, TENSOR_ELEMENTS
from rhophi.core.units import OHM_PER_FIELD_UNIT
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.jackknife import SETTLED_BATCHES, drifts, jackknife_std, significance
from rhophi.dsp.common.matrices import coherence_of
from rhophi.dsp.common.transmitters import MIN_SEPARATION_DEG, widest_angle_deg
from rhophi.dsp.controlled.harmonic import Harmonic
from rhophi.dsp.controlled.steadiness import has_changing_gain
from rhophi.dsp.polarization.ellipse import major_azimuths_rad

E_ROWS, H_ROWS = [0, 1], [2, 3]
MINOR_SHARE = 0.1  # of H: below it, one degree of a coil's direction is over 35 % in rho_a

_CLOCK_SHARE = 5e-5  # of Z: the true frequency is not quite the listed one
_HUM_SHARE = 0.005  # up to 1 % in rho_a
_MIN_TURN_DEG = 2.0
FAINT_SHARE = 0.1  # a line with a larger relative error is heard mostly when noise adds to it


def label_of(carrier: Carrier, harmonic: int = 1) -> str:
    name = carrier.call_sign or f"{carrier.frequency_hz:g} Hz"
    return name if harmonic == 1 else f"{name} x{harmonic}"


def single_source_elements(calibration: Calibration) -> tuple[str, tuple[Element, ...]]:
    """The method's name, and what it gives."""
    if calibration.has_tensor:
        return "vector", ("zs", "zxy", "zyx")
    return "scalar", calibration.scalar_elements


def measure_single(line: Harmonic, calibration: Calibration) -> list[Measurement]:
    """Ratios E / H in ohm. They depend on the source's polarization unless the earth is layered."""
    method, elements = single_source_elements(calibration)
    return [_ratio(line, calibration, method, element) for element in elements]


def _turn_deg(lines: Sequence[Harmonic], rows: list[int]) -> float:
    return widest_angle_deg(np.array([line.replicas[0, rows] for line in lines]))


def is_new_source(first: Harmonic, second: Harmonic) -> bool:
    """Another source turns both E and H. A sensor that was knocked or came loose turns only one."""
    for rows in (E_ROWS, H_ROWS):
        noise = sum(noise_share(line, rows) for line in (first, second))
        if _turn_deg([first, second], rows) < _MIN_TURN_DEG + 4 * math.degrees(noise):
            return False
    return True


def ratio_change(first: Harmonic, second: Harmonic, calibration: Calibration) -> float:
    """The share by which one state of the sensors differs from another, apart from the source's strength."""
    outputs, inputs = (E_ROWS, H_ROWS) if calibration.has_tensor else ([0], [1])
    if len(calibration.names) > 2 and not calibration.has_tensor:
        return 0.0
    if not all(is_heard(line, rows) for line in (first, second) for rows in (outputs, inputs)):
        return 0.0
    before, after = first.replicas[0], second.replicas[0]
    after = after * np.vdot(after[inputs], before[inputs]) / np.vdot(after[inputs], after[inputs])
    return sum(
        float(np.linalg.norm((after - before)[rows]) / np.linalg.norm(before[rows]))
        for rows in (outputs, inputs)
    )


def measure_tensor(lines: Sequence[Harmonic], calibration: Calibration) -> list[Measurement]:
    """Z in ohm and the tipper, by least squares of E = Z H over sources with independent errors."""
    elements = [row for output, row in TENSOR_ELEMENTS.items() if output in calibration.names]
    identity = (lines[0].frequency_hz, label_of(lines[0].carrier, lines[0].harmonic), "tensor")
    flags = {each: [faults(line, calibration, each) for line in lines] for row in elements for each in row}
    blank = [Measurement(*identity, each, flags=frozenset().union(*own)) for each, own in flags.items()]
    if not all(is_heard(line, rows) for line in lines for rows in (E_ROWS, H_ROWS)):
        return [replace(each, flags=each.flags | {Flag.NO_SIGNAL}) for each in blank]

    scaled = [line.replicas / np.linalg.norm(line.replicas[0, H_ROWS]) for line in lines]
    variance, doubts = np.zeros(2 * len(elements)), set()
    for n, line in enumerate(lines):
        varied = [own if m == n else np.broadcast_to(own[0], scaled[n].shape) for m, own in enumerate(scaled)]
        fields = np.stack(varied, axis=-1)  # replicas x channels x sources
        outputs = fields[:, [0, 1, 4][: len(elements)]]
        replicas = np.asarray(outputs @ np.linalg.pinv(fields[:, H_ROWS]), complex)
        replicas[:, :2] *= OHM_PER_FIELD_UNIT
        variance += jackknife_std(replicas, line.batch_count).ravel() ** 2
        off_diagonal = replicas[:, [0, 1], [1, 0]]
        doubts |= flags_where(unstable=drifts(off_diagonal, np.abs(off_diagonal[0]), line.batch_count).any())
        output, source = _axes(line, calibration, "zs")
        doubts |= flags_where(unstable=has_changing_gain(line, output[0], source[0]))
    noise = max(noise_share(line, H_ROWS) for line in lines)
    if _turn_deg(lines, H_ROWS) < max(MIN_SEPARATION_DEG, 4 * math.degrees(noise)):
        doubts.add(Flag.ILL_CONDITIONED)
    elif noise > FAINT_SHARE / 2:
        doubts.add(Flag.LOW_COHERENCE)
    coherence = min(_coherence(line, *_axes(line, calibration, "zs")) or 0.0 for line in lines)
    values = replicas[0].ravel()
    stds = np.hypot(np.sqrt(variance), _CLOCK_SHARE * np.abs(values))
    return [
        replace(each, value=value, std=std, coherence=coherence, flags=each.flags | doubts)
        for each, value, std in zip(blank, values.tolist(), stds.tolist(), strict=True)
    ]


def faults(line: Harmonic, calibration: Calibration, element: Element) -> frozenset[Flag]:
    rows = [calibration.row(name) for name in calibration.channels_behind(element)]
    power = np.abs(line.replicas[0]) ** 2
    by_field = [[row for row in rows if calibration.names[row][0] == kind] for kind in "eh"]
    raised = {
        Flag.CLIPPED: line.clipped[rows].any(),
        Flag.DEAD_CHANNEL: line.dead[rows].any(),
        Flag.INTERFERENCE: any(
            line.hum_power[each].sum() > _HUM_SHARE**2 * power[each].sum() for each in by_field
        ),
        Flag.SETTLING: line.batch_count < SETTLED_BATCHES,
    }
    return frozenset(flag for flag, is_raised in raised.items() if is_raised)


def is_heard(line: Harmonic, rows: list[int]) -> bool:
    return any(_stands_out(line.replicas[:, row], line.batch_count) for row in rows)


def _ratio(line: Harmonic, calibration: Calibration, method: str, element: Element) -> Measurement:
    axes = _axes(line, calibration, element)
    outputs, sources = ((line.replicas * axis).sum(axis=1) for axis in axes)
    identity = (line.frequency_hz, label_of(line.carrier, line.harmonic), method, element)
    flags, is_impedance = faults(line, calibration, element), element[0] == "z"
    coherence = _coherence(line, *axes)
    # A tipper may well be zero, so hz need not show the source.
    if not all(_stands_out(each, line.batch_count) for each in (sources, outputs)[: 1 + is_impedance]):
        return Measurement(*identity, coherence=coherence, flags=flags | {Flag.NO_SIGNAL})
    if calibration.has_tensor and abs(sources[0]) < MINOR_SHARE * np.linalg.norm(line.replicas[0, H_ROWS]):
        flags |= {Flag.ILL_CONDITIONED}
    replicas = outputs / sources * (OHM_PER_FIELD_UNIT if is_impedance else 1.0)
    std = math.hypot(float(jackknife_std(replicas, line.batch_count)), _CLOCK_SHARE * abs(replicas[0]))
    flags |= flags_where(
        low_coherence=is_impedance and std > FAINT_SHARE * abs(replicas[0]),
        unstable=drifts(replicas, abs(replicas[0]) if is_impedance else 1.0, line.batch_count)
        or (is_impedance and has_changing_gain(line, axes[0][0], axes[1][0])),
    )
    return Measurement(*identity, complex(replicas[0]), std, coherence, flags)


def magnetic_size(line: Harmonic, calibration: Calibration, element: Element) -> float:
    """Of the H in a plain ratio, in nT."""
    return float(abs(line.replicas[0] @ _axes(line, calibration, element)[1][0]))


def _axes(line: Harmonic, calibration: Calibration, element: Element) -> tuple[Floats, Floats]:
    """Two real combinations of the channels whose ratio is the element, for each replica."""
    output, source = np.zeros((2, *line.replicas.shape))
    if element == "zs":
        azimuth_rad = major_azimuths_rad(line.replicas[:, 2], line.replicas[:, 3])
        source[:, 2], source[:, 3] = np.cos(azimuth_rad), np.sin(azimuth_rad)
        output[:, 0], output[:, 1] = source[:, 3], -source[:, 2]
    else:
        for axis, name in zip((output, source), SCALAR_CHANNELS[element], strict=True):
            axis[:, calibration.row(name)] = 1
    return output, source


def _stands_out(replicas: Complexes, batch_count: float) -> bool:
    """Whether the estimate differs significantly from zero."""
    if batch_count < 2 or not replicas.all():
        return False
    return bool(abs(replicas[0]) > significance(batch_count) * jackknife_std(replicas, batch_count))


def noise_share(line: Harmonic, rows: list[int]) -> float:
    """The error of the field's direction, in radians. A change of current or phase does not count."""
    x, y = line.replicas[:, rows].T
    power = abs(x[0]) ** 2 + abs(y[0]) ** 2
    return float(jackknife_std(x * y[0] - y * x[0], line.batch_count) / power) if power else math.inf


def _coherence(line: Harmonic, outputs: Floats, sources: Floats) -> float | None:
    return coherence_of(line.products, outputs[0], sources[0])
