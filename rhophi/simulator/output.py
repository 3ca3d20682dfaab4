"""A scene into an audio file with its site file."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.simulator.generator import CHUNK_LENGTH, scene_blocks
from rhophi.simulator.scene import Scene
from rhophi.simulator.site import scene_site_files

_FORMATS = {".wav": "WAV", ".rf64": "RF64", ".w64": "W64", ".flac": "FLAC"}
_MAX_WAV_BYTES = 2**32 - 2**16
_BYTES_PER_SAMPLE = 3


def scene_frames(scene: Scene, length_s: float) -> Iterator[Floats]:
    """Samples x inputs. Audio has no sample index, so a dropout becomes digital silence."""
    position = 0
    for block in scene_blocks(scene, length_s):
        for start in range(position, block.start_index, CHUNK_LENGTH):
            yield np.zeros((min(CHUNK_LENGTH, block.start_index - start), len(scene.channels)), np.float32)
        yield np.ascontiguousarray(block.samples.T, dtype=np.float32)
        position = block.end_index


def write_recording(scene: Scene, path: Path, length_s: float, *, overwrite: bool = False) -> Path:
    """Write 24-bit audio, and beside it the site file, whose path is returned."""
    audio_format = _audio_format(scene, path, length_s)
    source: dict[str, object] = {"driver": "file", "path": path.name}
    if scene.shares_its_field:
        source["start_time"] = scene.start_time
    site_files = scene_site_files(scene, source, path.stem)
    site_path = path.with_suffix(".toml")
    texts = {site_path: site_files.text} | {
        path.parent / name: text for name, text in site_files.attachments.items()
    }
    for target in (path, *texts):
        if target.exists() and not overwrite:
            raise RhophiError(f"{target} exists; choose another name with --out, or add --force")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _check_room(scene, path, length_s)
        for target, text in texts.items():
            target.write_text(text, encoding="utf-8")
        rate_hz, inputs = int(scene.sample_rate_hz), len(scene.channels)
        with soundfile.SoundFile(path, "w", rate_hz, inputs, "PCM_24", format=audio_format) as file:
            for frames in scene_frames(scene, length_s):
                file.write(frames)
    except (OSError, soundfile.LibsndfileError) as error:
        raise RhophiError(f"cannot write {path}: {error}; check the folder and its free space") from error
    return site_path


def _size_bytes(scene: Scene, length_s: float) -> float:
    return length_s * scene.sample_rate_hz * len(scene.channels) * _BYTES_PER_SAMPLE


def _check_room(scene: Scene, path: Path, length_s: float) -> None:
    free_bytes = shutil.disk_usage(path.parent).free + (path.stat().st_size if path.exists() else 0)
    if (size_bytes := _size_bytes(scene, length_s)) > free_bytes:
        raise RhophiError(
            f"{length_s:g} s of this scene take {size_bytes / 1e9:.3g} GB, and the disk of {path} has "
            f"{free_bytes / 1e9:.3g} GB free; give fewer --seconds"
        )


def _audio_format(scene: Scene, path: Path, length_s: float) -> str:
    if path.suffix.lower() not in _FORMATS:
        raise RhophiError(f"cannot write {path}; end its name in one of {', '.join(_FORMATS)}")
    if not float(scene.sample_rate_hz).is_integer():
        raise RhophiError("an audio file needs a whole sample_rate_hz; change it in the scene")
    audio_format = _FORMATS[path.suffix.lower()]
    return "RF64" if audio_format == "WAV" and _size_bytes(scene, length_s) > _MAX_WAV_BYTES else audio_format
