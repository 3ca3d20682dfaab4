import numpy as np
import pytest
import soundfile

from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings import open_recordings

FRAMES = np.random.default_rng(0).uniform(-1, 1, (270001, 3))


def read_all(path):
    (recording,) = open_recordings([path], SourceSettings())
    blocks = list(recording.blocks())
    assert [block.start_index for block in blocks] == [0, *(block.end_index for block in blocks[:-1])]
    return np.concatenate([block.samples for block in blocks], axis=1).T


@pytest.mark.parametrize(
    ("audio_format", "subtype"),
    [
        *(("WAV", subtype) for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        *((audio_format, "PCM_24") for audio_format in ("WAVEX", "RF64", "W64", "FLAC")),
    ],
)
def test_samples_equal_libsndfile_s_own(tmp_path, audio_format, subtype):
    path = tmp_path / "no-suffix"
    with soundfile.SoundFile(path, "w", 48000, 3, subtype, format=audio_format) as file:
        file.write(FRAMES)
    np.testing.assert_array_equal(
        read_all(path), soundfile.read(path, dtype="float64" if subtype == "DOUBLE" else "float32")[0]
    )


@pytest.mark.parametrize("suffix", [".wav", ".flac"])
def test_a_truncated_file_gives_what_it_holds_with_a_warning(tmp_path, caplog, suffix):
    path = tmp_path / f"cut{suffix}"
    soundfile.write(path, FRAMES, 48000, "PCM_24")
    content = path.read_bytes()
    path.write_bytes(content[: len(content) // 2])
    frames = read_all(path)
    assert len(frames) == pytest.approx(len(FRAMES) / 2, rel=0.05)
    np.testing.assert_allclose(frames, FRAMES[: len(frames)], atol=1e-6)
    assert "cut" in caplog.text
