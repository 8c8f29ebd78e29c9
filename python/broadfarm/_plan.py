"""What an algorithm returns."""

import math
import numbers
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from collections.abc import Set as AbstractSet
from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

# A number, a trace, or None for a metric that this trial lacks.
Metric = SupportsFloat | ArrayLike | None

_LARGEST_COUNT = 2**32 - 1
_NUMBERS = float | int | np.bool_ | numbers.Real


def one_position(position: ArrayLike) -> NDArray[np.float64]:
    array = np.array(position, dtype=np.float64)
    if array.shape != (3,):
        raise ValueError(f"a position is x, y and altitude in metres, of shape (3,), not {array.shape}")
    return array


def _users(admitted: ArrayLike) -> NDArray[Any]:
    if isinstance(admitted, AbstractSet):
        admitted = sorted(admitted)
    users = np.asarray(list(admitted) if isinstance(admitted, Iterator) else admitted)
    if users.shape == (0,):
        return np.empty(0, np.int64)
    if users.ndim != 1 or users.dtype.kind not in "biu":
        advice = "`mask > 0.5` or `indices.astype(int)`" if users.ndim == 1 else "`np.flatnonzero(mask)`"
        raise TypeError(
            f"`admitted` is a boolean for each user, or their indices, not {users.dtype} of shape {users.shape}; "
            f"write {advice}"
        )
    return users


def _number(name: str, value: object, step: int | None = None) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    place = "" if step is None else f" at step {step}"
    if not isinstance(value, _NUMBERS):
        raise TypeError(f"the metric `{name}` is {reprlib.repr(value)}{place}, not a number")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"the metric `{name}` is {'NaN' if math.isnan(number) else 'infinite'}{place}")
    return number


def _trace(name: str, values: Any) -> list[float]:
    if len(values) > _native.MAX_TRACE_STEPS:
        raise ValueError(
            f"the metric `{name}` has {len(values)} steps, over the limit of {_native.MAX_TRACE_STEPS}; "
            "keep fewer, such as every tenth"
        )
    # A masked array gives None for what it hides.
    steps = values.tolist() if hasattr(values, "tolist") else list(values)
    if set(map(type, steps)) <= {float, np.float64} and all(map(math.isfinite, steps)):
        return list(map(float, steps))
    return [_number(name, value, step) for step, value in enumerate(steps)]


def _metric(name: object, value: Any) -> float | list[float]:
    if not isinstance(name, str):
        raise TypeError(f"the metric {name!r} needs a name that is text")
    is_list = isinstance(value, Sequence) and not isinstance(value, str | bytes)
    return _trace(name, value) if is_list or getattr(value, "ndim", 0) == 1 else _number(name, value)


def _count(name: str, value: Any) -> int:
    if not isinstance(value, _NUMBERS) or not 0 <= float(value) <= _LARGEST_COUNT or value % 1:
        raise ValueError(f"`{name}` must be a whole number, from 0 to {_LARGEST_COUNT}, not {reprlib.repr(value)}")
    return int(float(value))


class Plan:
    """Where the drone hovers, and whom it serves. It is checked against every constraint before it counts.

    `Problem.plan_at` makes one with the sweep's own admission.

    Args:
        position: x, y and altitude in metres; shape (3,).
        admitted: a boolean for each user, shape (n,), or the users' indices in any order.
        metrics: finite numbers of your own, by name, to be stored with the trial. A list or an array of shape (k,) is
            a trace, such as the best count after each round. None is left out.
        iterations: the effort, in the algorithm's own steps.
        upper_bound: a count that no position exceeds, if the algorithm proves one.

    >>> plan = Plan([0, 0, 120], [4, 7], metrics={"rounds": 3, "best": [1, 2, 2]})
    >>> plan.metrics["spread_m"] = 12.5
    """

    __slots__ = ("admitted", "iterations", "metrics", "position", "upper_bound")

    def __init__(
        self,
        position: ArrayLike,
        admitted: ArrayLike,
        metrics: Mapping[str, Metric] | None = None,
        *,
        iterations: int = 1,
        upper_bound: int | None = None,
    ) -> None:
        if metrics is not None and not isinstance(metrics, Mapping):
            raise TypeError(f"`metrics` is a dict of names and numbers, not {reprlib.repr(metrics)}")
        self.position: NDArray[np.float64] = one_position(position)
        self.admitted: NDArray[Any] = _users(admitted)
        self.metrics: dict[str, Metric] = dict(metrics or {})
        self.iterations = iterations
        self.upper_bound = upper_bound

    def __repr__(self) -> str:
        served = self.admitted.sum() if self.admitted.dtype == bool else len(self.admitted)
        metrics = ", ".join(f"{name!r}: {reprlib.repr(value)}" for name, value in self.metrics.items())
        return f"<Plan at {self.position.round(1).tolist()} for {served} users, metrics {{{metrics}}}>"


def as_answer(plan: Plan, user_count: int) -> dict[str, Any]:
    """The plan in plain values, as a program would send it."""
    position, users = one_position(plan.position).tolist(), _users(plan.admitted)
    if not all(map(math.isfinite, position)):
        raise ValueError(f"the plan's position {position} is not finite")
    if users.dtype.kind == "b":
        if len(users) != user_count:
            raise ValueError(f"`admitted` has {len(users)} booleans, but there are {user_count} users")
        users = np.flatnonzero(users)
    admitted = users.tolist()
    if admitted and not 0 <= min(admitted) <= max(admitted) <= _LARGEST_COUNT:
        raise ValueError(f"`admitted` has indices from {min(admitted)} to {max(admitted)}; users are numbered from 0")
    return {
        "position": position,
        "admitted": admitted,
        "metrics": {name: _metric(name, value) for name, value in plan.metrics.items() if value is not None},
        "iterations": _count("iterations", plan.iterations),
        "upper_bound": None if plan.upper_bound is None else _count("upper_bound", plan.upper_bound),
    }
