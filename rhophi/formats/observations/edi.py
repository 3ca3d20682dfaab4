"""Reading the SEG's EDI format: impedances, resistivities and phases, or cross-spectra."""

import logging
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.core.reading import finite_or_none
from rhophi.core.units import METRES_PER_UNIT, OHM_PER_FIELD_UNIT
from rhophi.formats.observations.rows import without_dummies

_OPTION = re.compile(r'\b(\w+)[ \t]*=[ \t]*(?:"([^"\n]*)"|([^\s:]+(?::[ \t]*[\d.]+)*))')
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[ED][+-]?\d+)?|NAN|\*+")
_EMPTY_ABOVE = 1e30

_log = logging.getLogger(__name__)


class _EdiBlock(NamedTuple):
    name: str
    options: dict[str, str]
    data: str  # what follows the two slashes


def parse_edi(text: str, path: Path) -> list[Observation]:
    blocks = []
    for chunk in re.split(r"^[ \t]*>[ \t]*", text, flags=re.MULTILINE)[1:]:
        heading, _, data = chunk.partition("//")
        name = "".join(heading.split()[:1]).upper()
        if name == "SPECTRA" and not data:  # EMpower leaves out the count, which the channels imply
            heading, _, numbers = chunk.partition("\n")
            data = f"{len(_NUMBER.findall(numbers.upper()))} {numbers}"
        options = _OPTION.findall(chunk if name == "HEAD" else heading)
        blocks.append(_EdiBlock(name, {key.upper(): quoted or bare for key, quoted, bare in options}, data))
    if not any(block.name == "END" for block in blocks):
        _log.warning("%s lacks its >END, so it may be cut short; using the whole blocks in it", path)
        if not text.endswith("\n"):  # its last number may have lost digits
            blocks.pop()
    head = {
        key: value
        for block in blocks
        if block.name in ("HEAD", "=DEFINEMEAS")
        for key, value in block.options.items()
    }
    try:
        station = _station(head, path)
        if sum(block.name == "FREQ" for block in blocks) > 1:
            raise ValueError("it holds several soundings, and only one a file can be read")
        empty = float(head.get("EMPTY", "1e32").upper().replace("D", "E"))
        read = _from_curves if any(block.name == "FREQ" for block in blocks) else _from_spectra
        with np.errstate(over="raise"):
            return list(read(blocks, station, empty))
    except ArithmeticError as error:
        raise RhophiError(f"the EDI file {path} holds an impossible number; export it again") from error
    except ValueError as error:
        raise RhophiError(f"cannot read the EDI file {path}: {error}; check or export it again") from error


def _station(head: dict[str, str], path: Path) -> Observation:
    def angle_deg(*keys: str) -> float | None:
        text = next((head[key] for key in keys if head.get(key)), None)
        if text is None:
            return None
        size = sum(abs(float(part)) / 60**place for place, part in enumerate(text.split(":")))
        return -size if text.startswith("-") else size

    latitude_deg, longitude_deg = angle_deg("LAT", "REFLAT"), angle_deg("LONG", "LON", "REFLONG", "REFLON")
    if not latitude_deg and not longitude_deg:  # programs write zeros for an unknown place
        latitude_deg = longitude_deg = None
    metres_per_unit = METRES_PER_UNIT.get(head.get("UNITS", "").lower(), 1.0)
    return Observation(
        head.get("DATAID", "").strip() or path.stem,
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        elevation_m=float(head["ELEV"]) * metres_per_unit if head.get("ELEV") else None,
    )


def _numbers(block: _EdiBlock, empty: float) -> Floats:
    data = block.data.upper()
    if stray := _NUMBER.sub("", data).replace(",", " ").split():
        raise ValueError(f"block {block.name} holds {stray[0][:20]!r} among its numbers")
    words = _NUMBER.findall(data)
    values = np.array([math.nan if "*" in word else float(word.replace("D", "E")) for word in words])
    if not len(values) or len(values) - 1 != values[0]:
        commas = " (numbers need decimal points)" if re.search(r"\d,\d", data) else ""
        raise ValueError(f"block {block.name} does not hold as many values as it announces{commas}")
    return np.where((values[1:] == empty) | (np.abs(values[1:]) > _EMPTY_ABOVE), np.nan, values[1:])


def _from_curves(blocks: list[_EdiBlock], station: Observation, empty: float) -> Iterator[Observation]:
    named = {block.name.removesuffix(".EXP"): block for block in blocks}
    frequencies_hz = _numbers(named["FREQ"], empty)
    if not (frequencies_hz >= 1e-9).all():
        raise ValueError("a frequency is missing or not positive")

    def curve(*names: str) -> Floats:
        block = next((named[name] for name in names if name in named), None)
        values = np.full(len(frequencies_hz), np.nan) if block is None else _numbers(block, empty)
        if len(values) != len(frequencies_hz):
            raise ValueError(
                f"block {names[0]} has {len(values)} values for {len(frequencies_hz)} frequencies"
            )
        return values

    for element in ("zxx", "zxy", "zyx", "zyy", "tx", "ty"):
        key = element.upper()
        rotations_deg = np.nan_to_num(curve("TROT", "ZROT") if key[0] == "T" else curve("ZROT", "RHOROT"))
        places = zip(frequencies_hz.tolist(), rotations_deg.tolist(), strict=True)
        blanks = [station._replace(frequency_hz=hz, element=element, azimuth_deg=deg) for hz, deg in places]
        if key + "R" in named:
            values = curve(key + "R") + 1j * curve(key + "I")
            if np.nan_to_num(values).any():  # an element that was not measured is often all zeros
                yield from map(_filled, blanks, values, curve(key + ".VAR", key + "VAR"))
        elif key[0] == "Z" and "RHO" + key[1:] in named:
            curves = [curve(kind + key[1:] + part) for kind in ("RHO", "PHS") for part in ("", ".ERR")]
            if element == "zyx" and (np.abs(curves[2]) < 90).mean() > 0.5:  # written folded
                curves[2] = curves[2] % 360 - 180
            for blank, *row in zip(blanks, *curves, strict=True):
                rho_a, rho_a_std, phase_deg, phase_std = map(finite_or_none, row)
                yield without_dummies(
                    blank._replace(rho_a=rho_a, rho_a_std=rho_a_std, phase_deg=phase_deg, phase_std=phase_std)
                )


def _filled(blank: Observation, value: complex, variance: float) -> Observation:
    """From (mV/km)/nT to ohm. EDI's variance is that of the complex value, so std = √(variance / 2)."""
    if not np.isfinite(value):
        return blank
    unit = 1.0 if blank.is_tipper else OHM_PER_FIELD_UNIT
    return blank.with_value(complex(value) * unit, math.sqrt(variance / 2) * unit if variance > 0 else None)


def _from_spectra(blocks: list[_EdiBlock], station: Observation, empty: float) -> Iterator[Observation]:
    """Two channels beyond the local ones are the remote reference."""
    section = next((block for block in blocks if block.name == "=SPECTRASECT"), None)
    if section is None:
        raise ValueError("it has neither a FREQ block nor spectra")
    kinds = {
        float(block.options.get("ID", "nan")): block.options.get("CHTYPE", "").lower()
        for block in blocks
        if block.name in ("HMEAS", "EMEAS")
    }
    order = [kinds.get(channel, "") for channel in _numbers(section, empty).tolist()]
    if not {"hx", "hy"} <= set(order):
        raise ValueError("its spectra lack HX or HY")
    local = {name: order.index(name) for name in ("hx", "hy", "ex", "ey", "hz") if name in order}
    inputs = [local["hx"], local["hy"]]
    others = [number for number in range(len(order)) if number not in local.values()]
    references = others if len(others) == 2 else inputs
    for block in (block for block in blocks if block.name == "SPECTRA"):
        if len(packed := _numbers(block, empty)) != len(order) ** 2:
            raise ValueError(f"a block SPECTRA has {len(packed)} values for {len(order)} channels")
        packed = packed.reshape(len(order), len(order))
        # Real parts lie below the diagonal and imaginary parts above it.
        upper = np.tril(packed, -1).T - 1j * np.triu(packed, 1)
        spectra = upper + upper.conj().T + np.diag(np.diag(packed))
        count = float(block.options.get("AVGT", "nan")) * float(block.options.get("AVGF", 1))
        blank = station._replace(
            frequency_hz=float(block.options.get("FREQ", 0)),
            azimuth_deg=float(block.options.get("ROTSPEC", 0)),
        )
        for output, prefix in (("ex", "zx"), ("ey", "zy"), ("hz", "t")):
            if output in local:
                values, variances = _transfer_function(spectra, local[output], inputs, references)
                for axis, value, variance in zip("xy", values, variances, strict=True):
                    yield _filled(
                        blank._replace(element=prefix + axis), value, variance / (count or math.nan)
                    )


def _transfer_function(
    spectra: Complexes, output: int, inputs: list[int], references: list[int]
) -> tuple[Complexes, Floats]:
    """The remote-reference estimate Z = <O R*> <H R*>⁻¹, and its variance for one degree of freedom.

    `spectra[i, j]` is the mean of channel i times channel j*, in field units. The variance is the power of
    O − Z H, times the diagonal of <H R*>⁻ᴴ <R R*> <H R*>⁻¹.
    """
    cross = spectra[np.ix_(inputs, references)]
    if not np.isfinite(cross).all() or np.linalg.matrix_rank(cross) < 2:
        return np.full(2, np.nan, dtype=complex), np.full(2, np.nan)
    inverse = np.linalg.inv(cross)
    values = spectra[output, references] @ inverse
    weights, channels = np.append(1, -values), [output, *inputs]
    residual = (weights @ spectra[np.ix_(channels, channels)] @ weights.conj()).real
    return values, residual * np.diag(
        inverse.conj().T @ spectra[np.ix_(references, references)] @ inverse
    ).real
