import struct

import numpy as np
import pytest
import soundfile

from rhophi.core.errors import RhophiError
from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings import open_recordings
from tests.support.inputs import audio_bytes
from tests.support.outside import shared_data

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


def with_lengths(content, whole_bytes, data_bytes):
    at = content.index(b"data")
    if content.startswith(b"RF64"):
        return content[:20] + struct.pack("<3Q", whole_bytes, data_bytes, 0) + content[44:]
    if content.startswith(b"riff"):
        start = content[:16] + struct.pack("<Q", whole_bytes) + content[24 : at + 16]
        return start + struct.pack("<Q", data_bytes + 24) + content[at + 24 :]
    start = b"RIFF" + struct.pack("<I", whole_bytes) + content[8 : at + 4]
    return start + struct.pack("<I", data_bytes) + content[at + 8 :]


@pytest.mark.parametrize(
    "lengths", [(0, 0), (36, 0), (936, 900), (2**31 - 1, 2**31 - 1), (2**32 - 1, 2**32 - 1)]
)
@pytest.mark.parametrize(
    "kind", [("WAV", "PCM_16"), ("WAVEX", "PCM_24"), ("WAV", "FLOAT"), ("RF64", "PCM_24"), ("W64", "PCM_24")]
)
def test_a_crashed_recorder_s_file_gives_all_its_samples(tmp_path, caplog, kind, lengths):
    (tmp_path / "a").write_bytes(with_lengths(audio_bytes(*kind, FRAMES[:1000]), *lengths) + b"\1")
    np.testing.assert_allclose(read_all(tmp_path / "a"), FRAMES[:1000], atol=1e-4)
    assert "finish" in caplog.text


def test_a_flac_file_that_states_no_length(tmp_path, caplog):
    content = audio_bytes("FLAC", "PCM_24", FRAMES[:20000])
    (tmp_path / "a").write_bytes(content[:21] + bytes([content[21] & 0xF0, 0, 0, 0, 0]) + content[26:])
    frames = read_all(tmp_path / "a")
    assert len(frames) >= 20000 - 1024
    np.testing.assert_allclose(frames, FRAMES[: len(frames)], atol=1e-6)
    assert "finish" in caplog.text


@pytest.mark.parametrize(
    "tags", [b"LIST\x0c\0\0\0INFOISFT\0\0\0\0", b"TAG" + b"x" * 125, b"id3 \x09\0\0\0" + bytes(9)]
)
def test_appended_tags_are_not_taken_for_samples(tmp_path, caplog, tags):
    (tmp_path / "a").write_bytes(audio_bytes("WAV", "PCM_24", FRAMES[:1001]) + tags)
    assert len(read_all(tmp_path / "a")) == 1001
    assert not caplog.text


def test_a_kiwisdr_recording_is_named_as_such():
    with pytest.raises(RhophiError, match=r"KiwiSDR.*I and Q of one antenna"):
        read_all(shared_data("vlf/recordings/20171127T104156Z_77500_DF0KL_iq.wav"))
