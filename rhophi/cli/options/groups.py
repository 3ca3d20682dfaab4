"""Options that are declared once and reach a command as one object.

A group is a function whose parameters are Typer's options, or other groups. A command that is decorated
`@with_groups` takes the function's result in a parameter of type `Annotated[Result, Group(function)]`.
"""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any, NamedTuple


class Group(NamedTuple):
    parse: Callable[..., object]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def expanded(**values: Any) -> None:
        _call(command, values)

    options = _options_of(command)
    vars(expanded)["__signature__"] = Signature(options)
    expanded.__annotations__ = {each.name: each.annotation for each in options}
    return expanded


def _group_of(parameter: Parameter) -> Group | None:
    notes = getattr(parameter.annotation, "__metadata__", ())
    return next((each for each in notes if isinstance(each, Group)), None)


def _options_of(function: Callable[..., object]) -> list[Parameter]:
    options = []
    for each in signature(function).parameters.values():
        group = _group_of(each)
        options += _options_of(group.parse) if group else [each.replace(kind=Parameter.KEYWORD_ONLY)]
    return options


def _call(function: Callable[..., object], values: dict[str, Any]) -> object:
    arguments = {
        name: _call(group.parse, values) if (group := _group_of(each)) else values[name]
        for name, each in signature(function).parameters.items()
    }
    return function(**arguments)
