"""Giving a site file other keys, while its comments, order and spelling stay as they were typed."""

import difflib
import re
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from contextlib import suppress
from functools import cache
from typing import Any, TypeAlias

import tomli_w
import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array

from rhophi.core.errors import RhophiError
from rhophi.formats.presets import PRESET_NAMES, preset_text
from rhophi.formats.toml_model import load_toml, plain_toml

Keys: TypeAlias = dict[str, Any]
KeyPath: TypeAlias = tuple[str, ...]
Comments: TypeAlias = Callable[[KeyPath], str | None]  # for a key that is added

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


def edited_text(text: str, keys: Keys, comment_on: Comments, *, keeps_values: bool = False) -> str:
    """The text with just these keys. The user's comments all stay, and with `keeps_values` so do the keys
    that have to go, as comments."""
    old = plain_toml(text).splitlines()
    lines = _with_carriers(old, keys.get("carriers", []))
    for path in _new_paths(keys_of(text), keys):
        lines = _with_room(lines, path, comment_on(path))
    with suppress(TOMLKitError, RhophiError):
        document = tomlkit.parse(_joined(lines))
        _update(document, keys_of(_joined(lines)), keys)
        new = document.as_string().splitlines()
        edited = _joined(_keeping_own(old, new, _stock_comments(text, comment_on), keeps_values))
        if keys_of(edited) == keys:
            return edited
    # A few layouts, such as a table spread over dotted keys and headings, defeat tomlkit.
    return _joined([*(f"# {line}" for line in old), "", tomli_w.dumps(keys)])


def has_own_comments(text: str, comment_on: Comments) -> bool:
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


def _stock_comments(text: str, comment_on: Comments) -> set[str]:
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


def _headings(lines: list[str]) -> dict[int, list[str]]:
    """The tables' names, by line."""
    found = {n: _HEADING.fullmatch(line) for n, line in enumerate(lines)}
    return {n: each[1].lower().replace(" ", "").split(".") for n, each in found.items() if each}


def _with_carriers(lines: list[str], carriers: list[Keys]) -> list[str]:
    """Where they are written as [[carriers]]. Those that stay keep their lines, and new ones follow them."""
    old, headings = keys_of(_joined(lines)).get("carriers", []), _headings(lines)
    starts = [n for n, name in headings.items() if name == ["carriers"]]
    if old == carriers or not starts or len(starts) != len(old):
        return lines
    spans = []
    for start in starts:
        end = min((n for n in headings if n > start), default=len(lines))
        last = max(n for n in range(start, end) if lines[n].strip() != _comment(lines[n]))
        spans.append(range(start - (start > 0 and not lines[start - 1].strip()), last + 1))
    gone = {n for span, entry in zip(spans, old, strict=True) if entry not in carriers for n in span}
    added = "".join(f"\n[[carriers]]\n{tomli_w.dumps(each)}" for each in carriers if each not in old)
    end = spans[-1].stop
    return [line for n, line in enumerate(lines[:end]) if n not in gone] + added.splitlines() + lines[end:]


def _with_room(lines: list[str], path: KeyPath, comment: str | None) -> list[str]:
    """With the new key or table where a reader would look for it. tomlkit would put it behind the comments
    that introduce the next table; it is left to do so only where no plain heading can be found."""
    *table, key = path
    headings = _headings(lines)
    kin = [n for n, name in headings.items() if (name == table if key else name[0] == table[0])]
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
    changes = difflib.SequenceMatcher(None, list(map(repr, old)), list(map(repr, new))).get_opcodes()
    for tag, start, end, new_start, new_end in reversed(changes):
        if tag != "equal":
            for offset, entry in enumerate(new[new_start:new_end]):
                entries.insert(end + offset, _inline(entry) if isinstance(entries, Array) else entry)
            for number in reversed(range(start, end)):
                del entries[number]


def _inline(entry: Keys) -> Any:
    return tomlkit.value(f"{{ {', '.join(tomli_w.dumps(entry).splitlines())} }}")


def _keeping_own(old: list[str], new: list[str], stock: set[str], keeps_values: bool) -> list[str]:
    """tomlkit drops a key's comment with the key, and with a table all the comments up to the next one."""
    present = stock | set(map(_comment, new))
    lines: list[str] = []
    for tag, start, end, new_start, new_end in difflib.SequenceMatcher(None, old, new, False).get_opcodes():
        gone = old[start:end] if tag != "equal" else []
        keeps_all = keeps_values and any(_is_own_value(line) and line not in new for line in gone)
        kept = [line for line in gone if keeps_all or _comment(line) not in present]
        lines += [line if line.lstrip()[:1] in ("#", "") else f"# {line}" for line in kept]
        lines += new[new_start:new_end]
    return _aligned(lines, set(old))


def _is_own_value(line: str) -> bool:
    code = line.rstrip().removesuffix(_comment(line)).strip()
    return "=" in code and not code.startswith("input =") and line not in _preset_lines()


def _aligned(lines: list[str], untouched: set[str]) -> list[str]:
    def aligned(line: str) -> str:
        comment = _comment(line)
        code = line.rstrip().removesuffix(comment).rstrip()
        return f"{code:{_COMMENT_COLUMN - 1}} {comment}" if code and comment else line

    return [line if line in untouched else aligned(line) for line in lines]
