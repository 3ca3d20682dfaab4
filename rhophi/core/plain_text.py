"""Users' text without what would break a file or command a terminal."""

import re

# Control characters but for tabs and line ends, and what stands for a file name's undecodable bytes.
_NO_TEXT = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")


def plain_text(text: str) -> str:
    """With a question mark in a diamond for all that would break a file, or command a terminal."""
    return text if text.isprintable() else _NO_TEXT.sub("\N{REPLACEMENT CHARACTER}", text)


def plain_line(text: str) -> str:
    return re.sub(r"[\t\r\n]", " ", plain_text(text))
