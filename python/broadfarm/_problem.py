"""What an algorithm is given."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _settings
from ._plan import Metric, Plan, one_position


def _positions(positions: ArrayLike) -> NDArray[np.float64]:
    array = np.asarray(positions, dtype=np.float64)
    if array.shape[-1:] != (3,):
        raise ValueError(f"positions are x, y and altitude in metres, of shape (3,) or (m, 3), not {array.shape}")
    return array


def _without_nan(positions: ArrayLike) -> NDArray[np.float64]:
    """The links would turn NaN into figures that look good."""
    array = _positions(positions)
    if array.ndim == 1:
        # For three numbers, this is several times quicker than NumPy.
        if any(map(math.isnan, array.tolist())):
            raise ValueError(f"the position {array.tolist()} is not finite")
    elif (is_nan := np.isnan(array)).any():
        row = is_nan.argmax() // 3
        raise ValueError(f"the position {array.reshape(-1, 3)[row].tolist()}, in row {row}, is not finite")
    return array


def _at_each(
    array: NDArray[np.float64], figures: Callable[[bytes], bytearray], dtype: type, shape: tuple[int, ...] = ()
) -> Any:
    """`shape` is that of one position's figures."""
    found: NDArray[Any] = np.frombuffer(figures(array.tobytes()), dtype).reshape(array.shape[:-1] + shape)
    return found if found.ndim else found.item()


def _read_only(values: bytearray) -> NDArray[np.float64]:
    return np.frombuffer(bytes(values))


class Problem:
    """One trial: n users, the two links, and the admission. A position is x, y and altitude in metres.

    Nobody is served at a position that is not finite, or not above the ground. `backhaul_mbps` and
    `spectral_efficiency` raise a ValueError for NaN, and their figures below the ground mean nothing.

    Args:
        seed: draws the users, and the weather if there is a `weather_file`.
        users_m: your own users' x and y, in place of drawn ones or a `users_file`; shape (n, 2).
        rate_mbps: their demands; shape (n,), or one number for all. Without it they are drawn.
        **parameters: any key of a sweep's `[scenario]` or `[solver]`.

    >>> problem = Problem(seed=3, users=200, delta_km=15, admission="exact")
    >>> problem.users_m.shape
    (200, 2)
    >>> problem.count([[0, 0, 100], [500, 0, 300]]).shape
    (2,)
    """

    def __init__(
        self, seed: int = 0, *, users_m: ArrayLike | None = None, rate_mbps: ArrayLike | None = None, **parameters: Any
    ) -> None:
        self._native = _native.Problem(
            _settings.point(parameters, users_m, rate_mbps, []), _settings.checked_seed(seed)
        )

    def __repr__(self) -> str:
        return f"<Problem of {self._native.user_count()} users, seed {self.seed} {self._native.key()[0]}".strip() + ">"

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_key, (*self._native.key(), self.seed)

    @property
    def seed(self) -> int:
        """Take all randomness from it, as in `np.random.default_rng(problem.seed)`."""
        return self._native.seed

    @cached_property
    def parameters(self) -> Mapping[str, Any]:
        """Every parameter's value in force, under this seed's weather. None where it is unset."""
        return MappingProxyType(self._native.parameters())

    @cached_property
    def users_m(self) -> NDArray[np.float64]:
        """Each user's x and y; shape (n, 2), read-only."""
        return _read_only(self._native.users_m()).reshape(-1, 2)

    @cached_property
    def rate_mbps(self) -> NDArray[np.float64]:
        """The rate that each user asks for; shape (n,), read-only."""
        return _read_only(self._native.rate_mbps())

    @property
    def mbs_m(self) -> NDArray[np.float64]:
        """Where the laser stands; shape (3,)."""
        return np.array(self._native.landmarks_m()[0])

    @property
    def low_m(self) -> NDArray[np.float64]:
        """The lowest corner of a box that holds an optimum, within the altitude limits; shape (3,)."""
        return np.array(self._native.landmarks_m()[1])

    @property
    def high_m(self) -> NDArray[np.float64]:
        """The highest corner of that box; shape (3,)."""
        return np.array(self._native.landmarks_m()[2])

    def count(self, positions: ArrayLike) -> Any:
        """How many users the `admission` serves: an int for shape (3,), an array (m,) for (m, 3), and so on.

        It does not check the altitude limits, which a plan must keep.
        """
        return _at_each(_positions(positions), self._native.count, np.int64)

    def backhaul_mbps(self, positions: ArrayLike) -> Any:
        """The laser link's rate: a float for shape (3,), an array (m,) for (m, 3), and so on."""
        return _at_each(_without_nan(positions), self._native.backhaul_mbps, np.float64)

    def spectral_efficiency(self, position: ArrayLike) -> NDArray[np.float64]:
        """Each user's bit/s/Hz: shape (n,) for one position, (m, n) for (m, 3), and so on.

        A user needs `rate_mbps` divided by this, in MHz.
        """
        array, users = _without_nan(position), (self._native.user_count(),)
        efficiency: NDArray[np.float64] = _at_each(array, self._native.spectral_efficiency, np.float64, users)
        return efficiency

    def admit(self, position: ArrayLike) -> NDArray[np.bool_]:
        """Whether the `admission` serves each user from one position; booleans of shape (n,)."""
        is_admitted = np.zeros(self._native.user_count(), bool)
        is_admitted[self._admitted(position)] = True
        return is_admitted

    def plan_at(
        self,
        position: ArrayLike,
        metrics: Mapping[str, Metric] | None = None,
        *,
        iterations: int = 1,
        upper_bound: int | None = None,
    ) -> Plan:
        """The `Plan` that hovers at `position`, of shape (3,), with the users of `admit`."""
        return Plan(position, self._admitted(position), metrics, iterations=iterations, upper_bound=upper_bound)

    def solve(self, algorithm: str = "broad") -> Plan:
        """A built-in algorithm's `Plan` for this very problem, with the bits of that algorithm's own trial.

        Start a search from its `position`, or add `metrics` to it and return it.

        >>> problem = Problem(users=50, admission="exact")
        >>> plan = problem.solve("broad")
        >>> len(plan.admitted) == problem.count(plan.position)
        True
        """
        position, admitted, iterations, upper_bound = self._native.solve(algorithm)
        return Plan(position, admitted, iterations=iterations, upper_bound=upper_bound)

    def _admitted(self, position: ArrayLike) -> NDArray[np.int64]:
        return np.frombuffer(self._native.admit(one_position(position).tolist()), np.int64)


def wrap(native: _native.Problem) -> Problem:
    problem = Problem.__new__(Problem)
    problem._native = native
    return problem


def _from_key(key: str, users: bytes | None, seed: int) -> Problem:
    return wrap(_native.Problem(_native.Point.from_key(key, users), seed))
