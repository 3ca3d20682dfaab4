"""Giving a site file other keys, while its comments, order and spelling stay as they were typed."""

import difflib
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from contextlib import suppress
from functools import cache
from typing import Any, TypeAlias

import tomli_w
import tomlkit
from tomlkit.exceptions import TOMLKitError

from rhophi.core.errors import RhophiError
from rhophi.formats.presets import PRESET_NAMES, preset_text
from rhophi.formats.toml_model import load_toml, plain_toml

Keys: TypeAlias = dict[str, Any]
KeyPath: TypeAlias = tuple[str, ...]

_COMMENT_COLUMN = 27  # as in the presets
_HEADING = re.compile(r"\s*\[+([^\]=,]+)\]+\s*(#.*)?")
_COMMENT = re.compile(r"""(?:[^#"']|"(?:[^"\\]|\\.)*"|'[^']*')*(#.*)""")


def keys_of(text: str, file_name: str = "the site file") -> Keys:
    """In lower case, as the site file's model takes them. The names of stations keep theirs."""

    def lowered(value: Any, path: KeyPath) -> Any:
        if isinstance(value, list):
            return [lowered(each, path) for each in value]
        if not isinstance(value, dict) or len(path) > (2 if path[:1] == ("channels",) else 1):
            return value
        return {key.lower(): lowered(each, (*path, key.lower())) for key, each in value.items()}

    return dict(lowered(load_toml(text, file_name), ()))


def edited_text(text: str, keys: Keys, comment_on: Callable[[KeyPath], str | None]) -> str:
    """The text with just these keys. What the user wrote and has to go stays behind as a comment."""
    old = plain_toml(text).splitlines()
    lines = old
    for path in _new_paths(keys_of(text), keys):
        lines = _with_room(lines, path, comment_on(path))
    with suppress(TOMLKitError, RhophiError):
        document = tomlkit.parse(_joined(lines))
        _update(document, keys_of(_joined(lines)), keys)
        edited = _joined(_keeping_own(old, document.as_string().splitlines(), comment_on))
        if keys_of(edited) == keys:
            return edited
    # A few layouts, such as a table spread over dotted keys and headings, defeat tomlkit.
    return _joined([*(f"# {line}" for line in old), "", tomli_w.dumps(keys)])


def has_own_comments(text: str, comment_on: Callable[[KeyPath], str | None]) -> bool:
    stock = _stock_comments(text, comment_on)
    return any(_comment(line) not in stock for line in text.splitlines())


def _joined(lines: list[str]) -> str:
    return "\n".join(lines).rstrip() + "\n"


def _comment(line: str) -> str:
    found = _COMMENT.fullmatch(line)
    return found[1].strip() if found else ""


@cache
def _preset_lines() -> frozenset[str]:
    return frozenset(line for name in PRESET_NAMES for line in preset_text(name).splitlines())


def _stock_comments(text: str, comment_on: Callable[[KeyPath], str | None]) -> set[str]:
    """Those that a preset or an earlier edit brought."""
    lines = [*_preset_lines(), *(line.removeprefix("# ") for line in _preset_lines())]
    return {"", *map(_comment, lines), *(f"# {comment_on(path)}" for path in _new_paths({}, keys_of(text)))}


def _new_paths(old: Mapping[str, Any], new: Mapping[str, Any], path: KeyPath = ()) -> Iterator[KeyPath]:
    """Of the new keys, and of the new tables, whose paths end in ""."""
    for key, value in new.items():
        if isinstance(value, dict):
            if key not in old and not (value and all(isinstance(each, dict) for each in value.values())):
                yield (*path, key, "")
            yield from _new_paths(old[key] if isinstance(old.get(key), dict) else {}, value, (*path, key))
        elif key not in old and path:
            yield (*path, key)


def _with_room(lines: list[str], path: KeyPath, comment: str | None) -> list[str]:
    """With the new key or table where a reader would look for it. tomlkit would put it behind the comments
    that introduce the next table; it is left to do so only where no plain heading can be found."""
    *table, key = path
    headings = {n: found[1] for n, line in enumerate(lines) if (found := _HEADING.fullmatch(line))}
    names = {n: name.lower().replace(" ", "").split(".") for n, name in headings.items()}
    kin = [n for n, name in names.items() if (name == table if key else name[0] == table[0])]
    if key and not kin:
        return lines
    start = kin[-1] if kin else len(lines)
    end = next((n for n in range(start, len(lines)) if not lines[n].strip()), len(lines))
    end = min([end, *(n for n in headings if n > start)])
    if key:
        line = f"{tomlkit.key(key).as_string()} = 0"
        added = [f"{line:{_COMMENT_COLUMN - 1}} # {comment}" if comment else line]
        for n in range(start, end):
            if lines[n].startswith(f"# {key} = ") and lines[n] in _preset_lines():
                end, lines, added = n, lines[:n] + lines[n + 1 :], [lines[n][2:].replace(" #", "   #", 1)]
                break
    else:
        added = ["", f"[{tomlkit.key(table).as_string()}]"]
    return next(filter(None, (_if_added(lines, n, added, path) for n in (end, start + 1, len(lines)))), lines)


def _if_added(lines: list[str], at: int, added: list[str], path: KeyPath) -> list[str] | None:
    """The longer text, if it says what it said before and has just this more."""
    longer = [*lines[:at], *added, *lines[at:]]
    try:
        before, after = keys_of(_joined(lines)), keys_of(_joined(longer))
    except RhophiError:
        return None
    return (
        longer if list(_new_paths(before, after)) == [path] and not any(_new_paths(after, before)) else None
    )


def _update(table: MutableMapping[str, Any], old: Keys, new: Keys) -> None:
    spelt = {key.lower(): key for key in table} | {key: key for key in table}
    for key in old.keys() - new.keys():
        del table[spelt[key]]
    for key, value in new.items():
        if key not in old:
            table[key] = value
        elif isinstance(value, dict) and isinstance(old[key], dict):
            _update(table[spelt[key]], old[key], value)
        elif value != old[key] and key == "carriers" and isinstance(old[key], list):
            _update_list(table[spelt[key]], old[key], value)
        elif value != old[key]:
            table[spelt[key]] = value


def _update_list(entries: Any, old: list[Keys], new: list[Keys]) -> None:
    """Entries that stay keep their comments."""
    for tag, start, end, new_start, new_end in reversed(
        difflib.SequenceMatcher(None, list(map(repr, old)), list(map(repr, new))).get_opcodes()
    ):
        if tag != "equal":
            for offset, entry in enumerate(new[new_start:new_end]):
                entries.insert(end + offset, entry)
            for number in reversed(range(start, end)):
                del entries[number]


def _keeping_own(old: list[str], new: list[str], comment_on: Callable[[KeyPath], str | None]) -> list[str]:
    """tomlkit drops a key's comment with the key, and with a table all the comments up to the next one."""
    present = _stock_comments(_joined(old), comment_on) | set(map(_comment, new))
    lines: list[str] = []
    for tag, start, end, new_start, new_end in difflib.SequenceMatcher(None, old, new, False).get_opcodes():
        gone = old[start:end] if tag != "equal" else []
        if tag == "delete" and any(line.lower().startswith("[channels") for line in gone):
            # A sensor's numbers may be written down nowhere else.
            is_own = any(_is_own_value(line) for line in gone)
            kept = gone if is_own else [line for line in gone if _comment(line) not in present]
        else:
            kept = [line for line in gone if _comment(line) not in present]
        lines += [line if line.lstrip()[:1] in ("#", "") else f"# {line}" for line in kept]
        lines += new[new_start:new_end]
    return _aligned(lines, set(old))


def _is_own_value(line: str) -> bool:
    with suppress(tomllib.TOMLDecodeError):
        return any(key.lower() not in ("input", "channels") for key in tomllib.loads(line))
    return False


def _aligned(lines: list[str], untouched: set[str]) -> list[str]:
    def aligned(line: str) -> str:
        comment = _comment(line)
        code = line.rstrip().removesuffix(comment).rstrip()
        return f"{code:{_COMMENT_COLUMN - 1}} {comment}" if code and comment else line

    return [line if line in untouched else aligned(line) for line in lines]
