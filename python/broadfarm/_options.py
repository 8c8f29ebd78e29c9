"""A function's arguments as options."""

import inspect
import math
import re
import types
import typing
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, Flag
from typing import Any

import numpy as np

from ._errors import InputError
from ._settings import plain

# bool comes before int, since it is one.
_KINDS: dict[type, str] = {bool: "flag", int: "whole", float: "number", str: "text"}
_NUMPY_KINDS: dict[type, type] = {np.bool_: bool, np.integer: int, np.floating: float}
_LARGEST_WHOLE = 2**53
_LONGEST_TEXT_BYTES = 200


@dataclass(frozen=True)
class Option:
    kind: type
    # None if it has none, or one that a sweep file could not hold.
    default: Any
    is_required: bool
    choices: tuple[Any, ...] = ()
    enum: type[Enum] | None = None

    def to_json(self) -> dict[str, Any]:
        described = {"type": _KINDS[self.kind], "default": self.default, "choices": self.choices}
        return described | {"optional": self.default is None and not self.is_required}

    def argument(self, value: Any) -> Any:
        """What the function gets for a value from JSON."""
        value = self.kind(value)
        if self.enum is None:
            return value
        named = [member for member in self.enum if plain(member) == value]
        return named[0] if named else self.enum(value)


def _alternatives(annotation: Any, namespace: dict[str, Any]) -> Iterator[Any]:
    """The types and literals that an annotation allows."""
    if isinstance(annotation, typing.ForwardRef):
        annotation = annotation.__forward_arg__
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if isinstance(annotation, str):
        try:
            # As `typing.get_type_hints` does, but one name that only a type checker knows spoils no other argument.
            evaluated = eval(annotation, vars(typing) | namespace)
        except Exception:  # noqa: BLE001
            words = re.findall(r"\w+", annotation) if "[" not in annotation else []
            yield from (kind for kind in _KINDS if kind.__name__ in words)
        else:
            yield from _alternatives(evaluated, namespace) if evaluated != annotation else ()
    elif origin in (typing.Union, types.UnionType):
        for argument in arguments:
            yield from _alternatives(argument, namespace)
    elif origin is typing.Annotated:
        yield from _alternatives(arguments[0], namespace)
    elif annotation not in (None, type(None), inspect.Parameter.empty):
        yield annotation


def _kind(of: Any) -> type | None:
    kinds = {kind: kind for kind in _KINDS} | _NUMPY_KINDS
    is_class = isinstance(of, type) and typing.get_origin(of) is None
    return next((kind for base, kind in kinds.items() if is_class and issubclass(of, base)), None)


def _can_be_written(value: Any) -> bool:
    if isinstance(value, str):
        return value.isprintable() and len(value.encode()) <= _LONGEST_TEXT_BYTES
    return math.isfinite(value) if isinstance(value, float) else abs(value) <= _LARGEST_WHOLE


def option_of(algorithm: str, parameter: inspect.Parameter, namespace: dict[str, Any]) -> Option | None:
    """None for an argument that is no option, and keeps its default."""
    is_required = parameter.default is parameter.empty
    given = None if is_required else parameter.default
    allowed = list(_alternatives(parameter.annotation, namespace))
    literals = [one for one in allowed if typing.get_origin(one) is typing.Literal]
    values = [value for one in literals for value in typing.get_args(one) if value is not None]
    is_closed = len(literals) == len(allowed)
    classes = [one for one in allowed if isinstance(one, type)] + list(map(type, values))
    enum = next((one for one in ([type(given)] if given is not None else classes) if isinstance(one, type(Enum))), None)
    if enum and not (is_closed and values):
        # Flags combine, so they have more values than members.
        values, is_closed = list(enum), not issubclass(enum, Flag)
    default, values = plain(given), list(map(plain, values))
    kinds = [kind for one in [*map(type, values), *([] if enum else classes)] if (kind := _kind(one))]
    kind = _kind(type(default)) if given is not None else next(iter(kinds), None)
    if float in kinds and kind is int:
        kind = float
    elif kinds == [int] and kind is float and (default.is_integer() or not math.isfinite(default)):
        kind = int
    elif kinds == [bool] and kind is int and default in (0, 1):
        kind, default = bool, bool(default)
    if kind is None and is_required:
        place = f"`{algorithm}`: the option `{parameter.name}`"
        raise InputError(f"{place} needs a default, or one of the types int, float, str and bool")
    if kind is None or (parameter.name.startswith("_") and not is_required):
        return None
    if default is not None and not _can_be_written(default):
        default = None
    fitting = (int, float) if kind is float else (kind,)
    choices = [value for value in values if is_closed and _kind(type(value)) in fitting and _can_be_written(value)]
    if choices and default is not None and default not in choices:
        # Python lets a default break its annotation.
        choices.append(default)
    return Option(kind, default, is_required, tuple(choices), enum)
