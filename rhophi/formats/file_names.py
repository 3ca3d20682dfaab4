"""Users' words inside file names."""

import re

_MAX_LENGTH = 40


def safe_name_part(text: str) -> str:
    """Letters of any script, digits and hyphens stay; all that a file system or shell could act on goes."""
    return re.sub(r"[^\w-]+", "_", text).strip("_")[:_MAX_LENGTH] or "_"
