"""A sweep given as a dict, as the text of a sweep file."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ._errors import InputError
from ._settings import plain, text

# The keys that lead to a line, and its text.
Line = tuple[list[str], str]


def _string(value: str) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(key: object) -> str:
    return str(key) if re.fullmatch(r"[A-Za-z0-9_-]+", str(key)) else _string(str(key))


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_value(key, value)}" for key, value in table.items() if value is not None]


def _value(name: str, value: Any) -> str:
    value = plain(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str | os.PathLike):
        return _string(os.fsdecode(value))
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, set | frozenset | bytes):
        raise InputError(f"`{name}` takes a list, not a {type(value).__name__}")
    if isinstance(value, Iterable):
        return f"[{', '.join(_value(name, item) for item in value)}]"
    return text(name, value)


def place(keys: Sequence[object]) -> str:
    """As in `sweep["scenario"]["users"]`."""
    return "sweep" + "".join(f"[{_string(str(key))}]" for key in keys)


def _lines(table: Mapping[str, Any], above: list[str]) -> Iterator[Line]:
    for key, value in table.items():
        try:
            yield from (([*above, key], pair) for pair in _pairs({key: value}))
        except InputError as error:
            raise InputError(f"{place([*above, key])}: {error}") from None


def lines(sweep: Mapping[str, Any]) -> list[Line]:
    found = list(_lines({key: value for key, value in sweep.items() if not isinstance(value, Mapping)}, []))
    for key, table in sweep.items():
        if isinstance(table, Mapping):
            found += [([], ""), ([key], f"[{_key(key)}]"), *_lines(table, [key])]
    return found
