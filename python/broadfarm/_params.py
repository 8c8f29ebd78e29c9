"""A query's parameters, written into it as values.

A coordinator takes only a statement's text, so this is the one way that works for it and for a database alike.
"""

import math
import numbers
import re
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._errors import InputError

Params = Iterable[Any] | Mapping[str, Any]

# SQLite's tokens that may hold the sign of a placeholder: text, quoted names, comments and plain names.
_TOKENS = re.compile(
    r"""'[^']*'?|"[^"]*"?|`[^`]*`?|\[[^\]]*\]?|--[^\n]*|/\*.*?(?:\*/|\Z)|\w[\w$]*|(?P<place>\?[0-9]*|[:@$][\w$]+)""",
    re.DOTALL,
)
_WIDEST_SHIFT = 62


def _real(value: float) -> str:
    """As a whole number and powers of two, since SQLite may round the last bit of a decimal wrongly."""
    if not math.isfinite(value):
        return "NULL" if math.isnan(value) else f"{'-' * (value < 0)}9e999"
    fraction, exponent = math.frexp(value)
    sign, shift = "*" if exponent > 53 else "/", abs(exponent - 53)
    shifts = [_WIDEST_SHIFT] * (shift // _WIDEST_SHIFT) + [shift % _WIDEST_SHIFT]
    return f"{int(fraction * 2**53)} * 1.0" + "".join(f" {sign} {2**bits}" for bits in shifts)


def _literal(place: str, value: Any) -> str:
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if value is None:
        return "NULL"
    if isinstance(value, str):
        return "'" + value.replace("'", "''").replace("\0", "' || char(0) || '") + "'"
    if isinstance(value, bytes):
        return f"x'{value.hex()}'"
    if isinstance(value, float):
        return _real(value)
    if isinstance(value, numbers.Integral) and -(2**63) <= int(value) < 2**63:
        return str(int(value))
    raise InputError(f"`params`: {place} takes a number of 64 bits, text, bytes or None, not {reprlib.repr(value)}")


def bind(query: str, params: Params | None) -> str:
    """`?` and `?1` take their values from a list, and `:name` from a dict, as in Python's `sqlite3`."""
    if params is None:
        return query
    if isinstance(params, str | bytes | set | frozenset) or not isinstance(params, Iterable):
        raise InputError(f"`params` is a list or a dict, not {reprlib.repr(params)}")
    values: dict[Any, Any] = dict(params if isinstance(params, Mapping) else enumerate(params, 1))
    highest = 0

    def replace(token: re.Match[str]) -> str:
        nonlocal highest
        if not (place := token["place"]):
            return token[0]
        key: int | str = place[1:]
        if place.startswith("?"):
            key = int(key or highest + 1)
            highest, place = max(highest, key), f"?{key}"
        if key not in values:
            raise InputError(f"`params` has no value for {place}; `?` needs a list, and `:name` a dict")
        # A bare literal could be taken for a column's number or a table's name.
        return f"(ifnull({_literal(place, values[key])}, NULL))"

    bound = _TOKENS.sub(replace, query)
    if not isinstance(params, Mapping) and len(values) > highest:
        raise InputError(f"`params` has {len(values)} values, but the query takes {highest}")
    return bound
