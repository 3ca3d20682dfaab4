"""The messages in which a daemon shares its samples. Every field that arrives is checked."""

import json
from dataclasses import asdict, dataclass
from typing import Annotated, Literal, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from rhophi.core.errors import RhophiError
from rhophi.core.plain_text import plain_line
from rhophi.core.site import SiteFiles
from rhophi.core.stream import Block, StreamInfo, Visit

SHARE_VERSION = 1
STREAM_TOPIC, SAMPLES_TOPIC = b"stream", b"samples"
MAX_FRAME_BYTES = 1 << 20

_SAMPLE_BYTES_PER_MESSAGE = 1 << 18
_LAST_NS = 7e18  # late in the 22nd century
_RunId = Annotated[str, Field(pattern="^[0-9a-f]{32}$")]
_Count = Annotated[int, Field(ge=0, lt=1 << 48)]


@dataclass(frozen=True)
class Description:
    """All that is needed to place and calibrate one visit's samples."""

    run_id: str
    info: StreamInfo
    visit: Visit
    site_files: SiteFiles


class _Checked(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Versioned(_Checked):
    version: int


class _Info(_Checked):
    description: Annotated[str, Field(max_length=1000)]
    sample_rate_hz: Annotated[float, Field(ge=1e-3, le=2e6)]
    input_count: Annotated[int, Field(ge=1, le=64)]
    anchor_ns: Annotated[int, Field(ge=0, le=int(_LAST_NS))]
    full_scale: Annotated[float, Field(gt=0)] | None = None
    field_units: bool = False
    input_names: tuple[str, ...] = ()
    input_units: tuple[str, ...] = ()
    input_delays_s: tuple[float, ...] = ()
    gps_timed: bool = False

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if {len(self.input_names), len(self.input_units), len(self.input_delays_s)} - {0, self.input_count}:
            raise ValueError("not one entry for each input")
        return self


class _SharedVisit(_Checked):
    number: _Count
    station: Annotated[str, Field(min_length=1, max_length=1000), AfterValidator(plain_line)]
    clock_offset_s: Annotated[float, Field(gt=-4e9, lt=4e9)] = 0.0


class _SharedSiteFiles(_Checked):
    text: str
    attachments: dict[str, str]


class _Stream(_Checked):
    run_id: _RunId
    info: _Info
    visit: _SharedVisit
    site_files: _SharedSiteFiles


class _Samples(_Checked):
    run_id: _RunId
    visit: _Count
    start_index: _Count
    sample_type: Literal["<f4", "<f8"]


_Model = TypeVar("_Model", bound=_Checked)


def encode_description(description: Description) -> list[bytes]:
    return [STREAM_TOPIC, json.dumps({"version": SHARE_VERSION} | asdict(description)).encode()]


def encode_samples(description: Description, block: Block) -> list[list[bytes]]:
    sample_type = "<f4" if block.samples.dtype == np.float32 else "<f8"
    length = _SAMPLE_BYTES_PER_MESSAGE // (np.dtype(sample_type).itemsize * len(block.samples))
    header = {"version": SHARE_VERSION, "run_id": description.run_id, "visit": description.visit.number}
    return [
        [
            SAMPLES_TOPIC,
            json.dumps(header | {"start_index": start, "sample_type": sample_type}).encode(),
            block.between(start, start + length).samples.T.astype(sample_type).tobytes(order="C"),
        ]
        for start in range(block.start_index, block.end_index, length)
    ]


def decode_description(frames: list[bytes]) -> Description:
    stream = _parse(frames, 2, _Stream)
    info, visit = StreamInfo(**dict(stream.info)), Visit(**dict(stream.visit))
    return Description(stream.run_id, info, visit, SiteFiles(**dict(stream.site_files)))


def decode_samples(frames: list[bytes], description: Description) -> Block | None:
    """None for samples that belong to another description."""
    header, info = _parse(frames, 3, _Samples), description.info
    if (header.run_id, header.visit) != (description.run_id, description.visit.number):
        return None
    if len(frames[2]) % (np.dtype(header.sample_type).itemsize * info.input_count):
        raise RhophiError("its samples are cut short")
    if info.time_ns(header.start_index) > _LAST_NS:
        raise RhophiError("its samples have no possible time")
    samples = np.frombuffer(frames[2], header.sample_type).reshape(-1, info.input_count).T
    return Block(header.start_index, samples, description.visit)


def _parse(frames: list[bytes], frame_count: int, model: type[_Model]) -> _Model:
    try:
        if len(frames) > 1 and _Versioned.model_validate_json(frames[1]).version > SHARE_VERSION:
            raise RhophiError("it runs a newer rhophi; upgrade this one")
        if len(frames) != frame_count:
            raise RhophiError(f"a message has {len(frames)} frames, not {frame_count}")
        return model.model_validate_json(frames[1])
    except ValidationError as error:
        field = ".".join(map(str, error.errors()[0]["loc"][:2])) or "JSON"
        raise RhophiError(f"a message has no valid {field}") from error
