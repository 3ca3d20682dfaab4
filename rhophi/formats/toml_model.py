"""TOML into a checked model, with mistakes explained in the file's own words."""

import difflib
import re
import reprlib
import tomllib
from collections.abc import Iterator
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from rhophi.core.errors import RhophiError

Model = TypeVar("Model", bound=BaseModel)
Location = tuple[int | str, ...]


# What word processors and web pages put in place of plain characters.
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u201c\u201d\u201e\u2018\u2019\u2212", '  """\'\'-', "\u200b\ufeff")
_SHOWN_LENGTH = 120
_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = _SHOWN_LENGTH


def parse_toml(text: str, model: type[Model], file_name: str) -> Model:
    try:
        return model.model_validate(load_toml(text, file_name))
    except ValidationError as error:
        # A mistyped key also shows up as a missing one, and the typing mistake is the cause.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise RhophiError(f"{file_name}: {_explain(first, model)}") from error


def plain_toml(text: str) -> str:
    """With plain quotes, spaces and minus signs, if it is no TOML as it stands."""
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return text.translate(_TYPOGRAPHY)
    return text


def load_toml(text: str, file_name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(plain_toml(text))
    except tomllib.TOMLDecodeError as error:
        hint = _syntax_hint(text, str(error))
        raise RhophiError(f"{file_name} is not valid TOML: {error}{hint}") from error
    except RecursionError as error:
        raise RhophiError(f"{file_name} has brackets nested far too deeply; correct them") from error
    except ValueError as error:
        raise RhophiError(f"{file_name} has a number of thousands of digits; correct it") from error


def _syntax_hint(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1].strip()[:_SHOWN_LENGTH] if place else ""
    if re.search(r"=\s*-?\d+,\d", line):
        return f"; write a decimal point, not a comma, in: {line}"
    if "\\" in line:
        return f"; write paths with / or in single quotes, in: {line}"
    return f"; correct the line: {line}" if line else ""


def _explain(problem: ErrorDetails, model: type[BaseModel]) -> str:
    location = tuple(part for part in problem["loc"] if part != "[key]")
    if problem["type"] == "extra_forbidden":
        key, known = str(location[-1]), _keys_at(model, location[:-1])
        close = difflib.get_close_matches(key, known, n=1)
        cure = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(known)}"
        return f"unknown key {_spell(location)}; {cure}"
    if problem["type"] == "missing":
        return f"{_spell(location)} is missing; add it"
    if problem["type"] == "value_error":
        reason = problem["msg"].removeprefix("Value error, ")
        return f"{_spell(location)}: {reason}" if location else reason
    if problem["type"] == "list_type" and isinstance(problem["input"], dict):
        return f"{_spell(location)} is a list; write [[{_spell(location)}]] with double brackets"
    reason = problem["msg"].removeprefix("Input ")
    if problem["type"] in ("too_long", "too_short"):
        return f"{_spell(location)}: {reason.replace(' after validation', '').lower()}"
    if limits := [each for each in problem.get("ctx", {}).values() if isinstance(each, float)]:
        reason = re.sub(r"-?[\d.]+$", f"{limits[0]:g}", reason)
    return f"{_spell(location)} {reason}, not {_BRIEF.repr(problem['input'])}"


def _spell(location: Location) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


def _keys_at(model: type[BaseModel], location: Location) -> list[str]:
    for part in location:
        if isinstance(part, str) and part in model.model_fields:
            model = next(_models_in(model.model_fields[part].annotation), model)
    return list(model.model_fields)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
