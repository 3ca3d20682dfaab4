import random
import struct
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhophi.drivers.serial.registry import site_profile
from tests.support.outside import shared_data
from tests.support.wire import FRAME, FRAMES, SOURCES, crc16, site_with, true_scans, wire_bytes

EVERY_DEVICE = pytest.mark.parametrize("name", FRAMES)
RESYNCHRONISING = [name for name in FRAMES if name != "dataq"]


def new_framer(source):
    return site_profile(site_with(source)).new_framer()


def decode(source, *pieces):
    """For each scan: its values, the device's number for it, and whether damage came just before."""
    framer = new_framer(source)
    runs = [run for piece in pieces for run in framer.feed(piece)] + framer.finish()
    return [
        (scan, None if run.position is None else run.position + row, run.after_damage and row == 0)
        for run in runs
        for row, scan in enumerate(run.samples.T.tolist())
    ]


def values(source, data):
    return [scan for scan, _, _ in decode(source, data)]


def identify(name, scans, frame_count):
    """Which true scan each decoded one is. Fails on one that was never sent."""
    truth = np.array(true_scans(name, range(frame_count)))
    matches = [np.flatnonzero(np.isclose(truth, scan, 1e-9, 0).all(axis=1)) for scan, _, _ in scans]
    assert all(len(each) == 1 for each in matches)
    return [int(each[0]) for each in matches]


@EVERY_DEVICE
def test_a_clean_stream_gives_the_values_of_the_protocol(name):
    first = int(name == "ads1256")  # a first line without a counter may have lost its beginning
    decoded = values(SOURCES[name], wire_bytes(name, range(300)))
    np.testing.assert_allclose(decoded, true_scans(name, range(first, 300)), rtol=1e-12)


@EVERY_DEVICE
@given(
    damage=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 70), st.binary(max_size=40)), max_size=3),
    cuts=st.lists(st.floats(0, 1), max_size=12),
)
def test_any_split_of_the_bytes_gives_the_same_samples(name, damage, cuts):
    data = wire_bytes(name, range(30))
    for share, lost, added in damage:
        at = int(share * len(data))
        data = data[:at] + added + data[at + lost :]
    edges = [0, *sorted(int(share * len(data)) for share in cuts), len(data)]
    whole = decode(SOURCES[name], data)
    assert decode(SOURCES[name], *(data[start:end] for start, end in pairwise(edges))) == whole
    assert decode(SOURCES[name], *(bytes([byte]) for byte in data)) == whole


@pytest.mark.parametrize("name", RESYNCHRONISING)
def test_garbage_or_lost_bytes_anywhere_cost_a_few_marked_frames(name):
    rng, clean = random.Random(1), wire_bytes(name, range(20))
    frame_length, scans_per_frame = len(clean) // 20, len(true_scans(name, [0]))
    # Without a counter or a checksum, one line spliced from two cannot be told from a true one.
    losses = [] if name == "ads1256" else [1, 2, frame_length - 1, frame_length, 2 * frame_length]
    for at in range(8 * frame_length, 9 * frame_length + 1, 1 + frame_length // 34):
        garbage = rng.randbytes(rng.randrange(3, 400))
        for middle, lost in [(garbage, 0), (b"\r\n\xff\r\n", 0), *((b"", lost) for lost in losses)]:
            scans = decode(SOURCES[name], clean[:at] + middle + clean[at + lost :])
            found = identify(name, scans, 20)
            assert len(found) >= 15 * scans_per_frame
            assert found[-1] == 20 * scans_per_frame - 1
            for (before, after), (earlier, later) in zip(pairwise(found), pairwise(scans), strict=True):
                if later[1] is None:
                    assert later[2] or after == before + 1
                else:
                    assert later[1] - earlier[1] == after - before


@EVERY_DEVICE
def test_noise_gives_no_samples_and_takes_no_memory(name):
    noise, framer = random.Random(2).randbytes(200_000), new_framer(SOURCES[name])
    tracemalloc.start()
    runs = [run for piece in [noise, *[b"7" * 100_000] * 30] for run in framer.feed(piece)]
    kept_bytes, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert runs + framer.finish() == []
    assert kept_bytes < 200_000


@pytest.mark.parametrize("lost", [1, 2, 3, 4, 5])
def test_a_dataq_out_of_step_gives_no_shifted_sample(lost):
    clean = wire_bytes("dataq", range(100))
    for at in range(300, 306):
        data, framer = clean[:at] + clean[at + lost :], new_framer(SOURCES["dataq"])
        framer.feed(data)
        assert framer.is_lost
        found = identify("dataq", decode(SOURCES["dataq"], data), 100)
        assert found == list(range(len(found)))
        assert 40 <= len(found) <= 50


def test_a_dataq_overflow_notice_is_not_taken_for_samples():
    source = SOURCES["dataq"] | {"check_alignment": False}
    assert values(source, struct.pack("<2h", 16384, -32768) * 20 + b"stop 01") == [[1.0, -2.0]] * 13


def test_a_cyton_does_not_lock_on_a_steady_sample_that_looks_like_its_sync():
    packets = [bytes([0xA0, n]) + b"\xc0\xa0\x00" * 8 + bytes(6) + b"\xc0" for n in range(20)]
    scans = decode(SOURCES["cyton"], b"".join(packets)[3:])
    assert [position for _, position, _ in scans] == list(range(1, 20))


def test_a_strong_checksum_costs_only_the_damaged_frame():
    clean = wire_bytes("frames", range(10))
    for bit in range(5 * 96, 6 * 96):
        data = (int.from_bytes(clean) ^ 1 << (len(clean) * 8 - 1 - bit)).to_bytes(len(clean))
        assert identify("frames", decode(SOURCES["frames"], data), 10) == [0, 1, 2, 3, 4, 6, 7, 8, 9]


@pytest.mark.parametrize(
    ("checksum", "of_123456789"),  # the check values of the CRC catalogue
    [
        ("sum8", "DD"),
        ("xor8", "31"),
        ("crc16-ccitt", "29B1"),
        ("crc16-xmodem", "31C3"),
        ("crc32", "CBF43926"),
    ],
)
def test_checksums(checksum, of_123456789):
    frame = b"\xa5\x5a123456789" + bytes.fromhex(of_123456789)
    layout = {"sync": "A55A", "length_bytes": len(frame), "byte_order": "big", "sample_type": "int24"}
    layout |= {"samples_at": 2, "checksum": checksum, "checksum_from": 2}
    source = SOURCES["frames"] | {"inputs": 3, "range_v": 2**23, "frame": layout}
    assert values(source, frame * 5) == [[0x313233, 0x343536, 0x373839]] * 5
    assert values(source, frame.replace(b"5", b"4") * 5) == []


@pytest.mark.parametrize("byte_order", ["little", "big"])
@pytest.mark.parametrize(
    ("sample_type", "big_endian", "expected"),
    [
        ("int16", "C000", -1.25),
        ("int24", "400001", 1.25 + 2.5 / 2**23),
        ("int32", "FFFFFFFF", -2.5 / 2**31),
        ("uint16", "0000", -2.5),
        ("uint24", "C00000", 1.25),
        ("uint32", "80000001", 2.5 / 2**31),
        ("float32", "BFC00000", -1.5),
    ],
)
def test_sample_types_with_two_scans_in_a_frame(sample_type, big_endian, expected, byte_order):
    word = bytes.fromhex(big_endian)[:: 1 if byte_order == "big" else -1]
    bodies = [b"\xa5\x5a" + n.to_bytes(2, byte_order) + word * 2 for n in range(7, 10)]
    data = b"".join(body + crc16(body, 0xFFFF).to_bytes(2, byte_order) for body in bodies)
    layout = {
        "length_bytes": len(data) // 3,
        "byte_order": byte_order,
        "sample_type": sample_type,
        "scans": 2,
    }
    scans = decode(SOURCES["frames"] | {"inputs": 1, "frame": FRAME | layout}, data)
    assert scans == [([expected], position, False) for position in range(14, 20)]


@pytest.mark.parametrize("form", ["D,{},1.5,-2e-3\n", "D {}; +1.5; -.002;\r", "D\t{}\t1.50  -0.002 \r\n\r\n"])
def test_lines_with_a_prefix_and_a_counter(form):
    source = SOURCES["ads1256"] | {"inputs": 2, "line": {"prefix": "D", "counter_modulus": 100}}
    text = "banner 1 2 3\n" + "".join(form.format(n) for n in (98, 99, 0, 1, 7, 8, 9))
    scans = decode(source, text.encode())
    assert [position % 100 for _, position, _ in scans] == [98, 99, 0, 7, 8, 9]
    assert all(scan == [1.5, -0.002] for scan, _, _ in scans)


@pytest.mark.parametrize("bad", ["1.0000\t2.000", "1.0000\tnan", "1,0000\t2,0000", "1.0000", "1.0000\tovf"])
def test_a_line_that_is_not_as_described_becomes_a_gap(bad):
    good = "1.0000\t2.0000\r\n" * 4
    scans = decode(SOURCES["ads1256"] | {"inputs": 2}, f"{good}{bad}\r\n{good}".encode())
    assert scans == [([1.0, 2.0], None, after_damage) for after_damage in (False, False, True, False, False)]


def test_a_real_lemi424_file_as_a_stream():
    data = shared_data("mt/formats/lemi424/202010010000.TXT").read_bytes()
    scans = decode(SOURCES["lemi424"], data + b"\r\n")  # the file lacks its last line end
    assert len(scans) == 120
    assert scans[0] == ([23773.506, 228.549, 41840.909, 147.73, -104.576, 198.558, 25.659], 1601510400, False)
