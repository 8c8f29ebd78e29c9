"""From Python's values to the command line's settings and flags."""

import numbers
import operator
import os
import reprlib
import warnings
from collections.abc import Mapping
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._errors import InputError

Path = str | os.PathLike[str]


def flags(**values: Any) -> list[str]:
    """`retry_failed=True` gives `--retry-failed`; None and False give nothing."""
    return [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={text(name, value)}")
        for name, value in values.items()
        if value is not None and value is not False
    ]


def source_flags(db: Path | None, access: Path | None) -> list[str]:
    if db is not None and access is not None:
        raise InputError("give `db` or `access`, not both")
    return flags(db=db, access=access)


def plain(value: Any) -> Any:
    """Without NumPy's types. An enum's member is its value if all values are text, or all whole; or else its name."""
    if isinstance(value, Enum):
        kinds = {type(member.value) for member in type(value)}
        return value.value if kinds in ({str}, {int}) or (kinds == {float} and isinstance(value, float)) else value.name
    return value.item() if isinstance(value, np.generic) else value


def text(name: str, value: Any) -> str:
    """One value, with every bit of a number."""
    value = plain(value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Real):
        return repr(value if isinstance(value, int) else float(value))
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    raise InputError(f"`{name}` takes a number, text or a boolean, not {reprlib.repr(value)}")


def checked_seed(seed: int) -> int:
    if not 0 <= operator.index(seed) < 2**64:
        raise InputError(f"`seed` = {seed}: expected a whole number from 0")
    return operator.index(seed)


def user_columns(users_m: ArrayLike, rate_mbps: ArrayLike | None) -> tuple[list[float], list[float], Any]:
    places = np.asarray(users_m, dtype=np.float64)
    if places.ndim != 2 or places.shape[1] != 2:
        raise InputError(f"`users_m` has x and y in metres, of shape (n, 2), not {places.shape}")
    rates = None if rate_mbps is None else np.asarray(rate_mbps, dtype=np.float64)
    if rates is not None and rates.shape not in ((), (len(places),)):
        raise InputError(f"`rate_mbps` is one number, or of shape ({len(places)},), not {rates.shape}")
    x_m, y_m = places.T.tolist()
    return x_m, y_m, None if rates is None else np.broadcast_to(rates, len(places)).tolist()


def point(
    parameters: Mapping[str, Any], users_m: ArrayLike | None, rate_mbps: ArrayLike | None, source: list[str]
) -> _native.Point:
    if users_m is None and rate_mbps is not None:
        raise InputError("`rate_mbps` needs `users_m`; drawn users have `rate_min_mbps` and `rate_max_mbps`")
    settings = [(name, text(name, value)) for name, value in parameters.items() if value is not None]
    users = None if users_m is None else user_columns(users_m, rate_mbps)
    resolved = _native.Point.from_settings(settings, users, source)
    for warning in resolved.warnings:
        warnings.warn(warning, stacklevel=3)
    return resolved


def is_parameter(name: str) -> bool:
    return name in _native.Problem(_native.Point.from_key("", None), 0).parameters()
