"""Damaged copies of a valid input."""

import re
import struct

_NUMBER = re.compile(rb"-?\d+(\.\d+)?([eE][+-]?\d+)?")
_VALUE = re.compile(rb'"[^"\n]*"|\[[^\[\]\n]*\]|\{[^{}\n]*\}|true|false|null|-?\d[\d.]*')
_NUMBERS = [
    *b"0 -0.0 -1 1 1e308 -1e308 1e-320 1e-30 1e30 1e999 nan inf NaN Infinity 2147483648 1e18".split(),
    *(b"9" * digits for digits in (10, 19, 400, 5000)),
]
_VALUES = [*b'"" "x" [] {} [[]] [0,0] true null 1.5 1979-05-27 07:32:00 0001-01-01T00:00:00+23:00'.split()]
_VALUES += [b'"\\u0000"', b'"\\ud800"', b"[" * 2000 + b"]" * 2000, b'"' + b"x" * 5000 + b'"']
_MARKS = [
    *(bytes([each]) for each in b"\0\n\r\t ,;|\"'#/*=>$[]{}.-:%\xff"),
    "٣²ß\u2028".encode(),
    b"\xff\xfe",
]
_WORDS = [
    *(struct.pack("<I", each) for each in (0, 1, 2**31 - 1, 2**31, 2**32 - 1)),
    *(struct.pack("<f", float(each)) for each in ("nan", "inf", "1e-30", "1e30")),
    *(b"\0", b"\xff", b"\0\0", b"\xff\xff", b"\xff" * 8, b"\0" * 8),
]


def mutate(content, rng):
    for _ in range(rng.choice((1, 1, 1, 2, 4))):
        content = _mutate_once(content, rng)
    return content


def _mutate_once(content, rng):
    # Headers matter most, so half of the damage falls near the start.
    at = rng.randrange(1 + min(len(content), rng.choice((128, len(content)))))
    length = rng.choice((1, 2, 4, 16, 200))

    def put(new, old_length):
        return content[:at] + new + content[at + old_length :]

    def swap(pattern, choices):
        found = pattern.search(content, at) or pattern.search(content)
        return content[: found.start()] + rng.choice(choices) + content[found.end() :] if found else content

    lines, word = content.split(b"\n"), rng.choice(_WORDS)
    line = rng.randrange(len(lines))
    return rng.choice(
        (
            lambda: content[:at],
            lambda: put(b"", length),
            lambda: put(rng.randbytes(length), length),
            lambda: put(rng.randbytes(1), 1),
            lambda: put(word, len(word)),
            lambda: put(rng.choice(_MARKS), rng.randrange(2)),
            lambda: put(content[at : at + length] * rng.choice((2, 50)), 0),
            lambda: swap(_NUMBER, _NUMBERS),
            lambda: swap(_NUMBER, _NUMBERS),
            lambda: swap(_VALUE, _VALUES),
            lambda: b"\n".join(lines[:line] + lines[line + 1 :]),
            lambda: b"\n".join([*lines[:line], rng.choice(lines), *lines[line:]]),
        )
    )()
