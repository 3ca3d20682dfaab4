"""Users' words inside file names, and in formats that cannot quote them."""

import re
import unicodedata
from collections.abc import Callable, Iterable

_MAX_LENGTH = 40
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9¹²³]", re.IGNORECASE)


def safe_name_part(text: str) -> str:
    """Letters of any script, digits and hyphens stay; all that a file system or shell could act on goes."""
    return re.sub(r"[^\w-]+", "_", text).strip("_")[:_MAX_LENGTH] or "_"


def file_stem(text: str) -> str:
    """A whole name, which also must not be a device of Windows or look like an option."""
    stem = safe_name_part(text)
    return f"_{stem}" if stem.startswith("-") or _WINDOWS_DEVICE.fullmatch(stem) else stem


def distinct_names(texts: Iterable[str], simplify: Callable[[str], str]) -> dict[str, str]:
    """Simplified names that differ even where case is ignored. One that needs no change is kept."""
    names: dict[str, str] = {}
    taken: set[str] = set()
    for text in sorted(dict.fromkeys(texts), key=lambda each: simplify(each) != each):
        name, number = simplify(text), 1
        while (folded := unicodedata.normalize("NFKC", name).casefold()) in taken:
            number += 1
            name = f"{simplify(text)}__{number}"
        taken.add(folded)
        names[text] = name
    return names


def ascii_remark(text: str) -> str:
    """One line in which no reader finds a keyword or a block. Odd characters become their code points."""
    return re.sub(r"[^A-Za-z0-9 .,;()+_?%/-]", lambda odd: f"{{U+{ord(odd[0]):04X}}}", text)
