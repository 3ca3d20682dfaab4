"""A scene into an audio file with its site file, or to an audio output."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.drivers.soundcard.process import play
from rhophi.formats.new_files import refuse_to_replace
from rhophi.simulator.generator import scene_blocks
from rhophi.simulator.parts import CHUNK_LENGTH
from rhophi.simulator.scene import Scene
from rhophi.simulator.site import scene_site_files, texts_by_path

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


def play_scene(scene: Scene, device: str, length_s: float | None) -> None:
    play(scene_frames(scene, length_s or scene.length_s), device, len(scene.channels), scene.sample_rate_hz)


def record_scene(
    scene: Scene, origin: Path, path: Path | None, length_s: float | None, *, overwrite: bool
) -> str:
    """`origin` is the scene's file or built-in name. Returns a note on what to do next."""
    path = path or Path(f"{origin.stem}{'-recording' if origin.is_file() else ''}.wav")
    if path.with_suffix(".toml").resolve() == origin.resolve():
        raise RhophiError(f"the site file of {path} would replace the scene; choose another name with --out")
    site_path = write_recording(scene, path, length_s or scene.length_s, overwrite=overwrite)
    command = "calibrate" if scene.same_signal else "process"
    option = " --crosstalk" if scene.driven else ""
    return f"wrote {path} and {site_path}; next: rhophi {command} {site_path} {path}{option}"


def write_recording(scene: Scene, path: Path, length_s: float, *, overwrite: bool = False) -> Path:
    """Write 24-bit audio, and beside it the site file, whose path is returned."""
    audio_format = _audio_format(scene, path, length_s)
    source: dict[str, object] = {"driver": "file", "path": path.name}
    if scene.shares_its_field:
        source["start_time"] = scene.start_time
    site_path = path.with_suffix(".toml")
    texts = texts_by_path(scene_site_files(scene, source, path.stem), site_path)
    refuse_to_replace([path, *texts], overwrite)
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
