"""One checked trial."""

import functools
import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import threadpoolctl
from numpy.typing import ArrayLike, NDArray

from . import _host, _native, _settings, _shipping
from ._algorithm import Algorithm, for_one_trial
from ._errors import Error, InputError, TrialError
from ._generators import Generators
from ._loading import refuse_while_importing
from ._problem import Problem, wrap
from ._settings import Path
from ._shipping import Loadable

# An algorithm's label, and more options as `--set` takes them.
Choice = tuple[str, list[tuple[str, str]]]

COMPARED_COLUMNS = ("satisfied", "x_m", "y_m", "altitude_m", "throughput_mbps")


@dataclass(frozen=True, eq=False)
class Result:
    """A checked trial. The attributes without a comment are the columns of the view `trials`."""

    algorithm: str
    seed: int
    users: int
    satisfied: int
    x_m: float
    y_m: float
    altitude_m: float
    offset_m: float
    backhaul_utilization: float
    access_utilization: float
    throughput_mbps: float
    upper_bound: int | None
    iterations: int
    runtime_s: float
    latitude_deg: float | None
    longitude_deg: float | None
    drawn_visibility_km: float | None
    drawn_ceiling_m: float | None
    algorithm_name: str
    algorithm_version: int
    model_version: int
    options: dict[str, Any]
    """Those that were named."""
    metrics: dict[str, Any]
    """The algorithm's own: numbers, and a list for each trace."""
    link_budget: dict[str, float] = field(repr=False)
    """The laser link's losses in dB, by cause."""
    admitted: NDArray[np.int64] = field(repr=False)
    """The served users' indices, ascending; shape (satisfied,)."""
    bandwidth_mhz: NDArray[np.float64] = field(repr=False)
    """What each of them is given; shape (satisfied,)."""
    problem: Problem = field(repr=False)
    """The trial's users and links."""

    @property
    def position(self) -> NDArray[np.float64]:
        """x, y and altitude; shape (3,)."""
        return np.array([self.x_m, self.y_m, self.altitude_m])


def _as_row(value: Any) -> Mapping[str, Any]:
    """From a dict, a pandas Series, a tuple of `itertuples` or a row of `sqlite3`."""
    row = value._asdict() if hasattr(value, "_asdict") else dict(value) if hasattr(value, "keys") else {}
    columns = ("algorithm", "seed", "point_id" if "point_id" in row else "parameters")
    if not all(column in row and np.ndim(row[column]) == 0 for column in columns):
        raise InputError(
            "`solve` takes an algorithm's name, a function, or one row with algorithm and seed: "
            "of `trials` with point_id, or of `failures` with parameters"
        )
    return row


def _parameters_of(row: Mapping[str, Any], source: list[str]) -> dict[str, Any]:
    key = _native.point_key(int(row["point_id"]), source) if "point_id" in row else str(row["parameters"])
    return {name: text for name, _, text in (pair.partition("=") for pair in key.split())}


def _check_repeats(row: Mapping[str, Any], result: Result) -> None:
    for column in COMPARED_COLUMNS:
        if column in row and row[column] != getattr(result, column):
            raise Error(
                f"the stored trial has {column} = {row[column]}, but it now gives {getattr(result, column)}; "
                "the algorithm or its data has changed, or the row is from another database. Or else its result "
                "depends on the order of a set of strings, or on the threads of a library that it imports late: "
                "a sweep has PYTHONHASHSEED=0 and one thread"
            )


@functools.lru_cache(maxsize=1)
def _thread_pools(_module_count: int) -> Any:
    """Finding them is slow, so it is done again only after an import."""
    return threadpoolctl.ThreadpoolController()


@contextmanager
def _one_thread() -> Iterator[None]:
    """As in a computing process. The number of threads changes the order of a sum, and so its last digits."""
    with ExitStack() as restore:
        for pool in _thread_pools(len(sys.modules)).lib_controllers:
            # Another thread's `solve` may have set the 1, and that must not be put back after it has ended.
            if (count := pool.get_num_threads()) not in (1, None):
                restore.callback(pool.set_num_threads, count)
                pool.set_num_threads(1)
        yield


def _with_function(algorithm: Algorithm, choice: Choice, point: _native.Point, seed: int) -> tuple[str, list[float]]:
    raised: list[BaseException] = []

    def attempt(_name: str, problem: _native.Problem, options: str) -> dict[str, Any]:
        try:
            return algorithm.answer(problem, options)
        except BaseException as error:
            raised.append(error)
            raise

    try:
        with _one_thread(), Generators.of(algorithm.function).borrowed(seed):
            return _native.solve_function(choice, point, seed, json.dumps(algorithm.declaration.to_json()), attempt)
    except TrialError:
        if not raised:
            raise
    raise raised[0]


def _option_text(name: str, value: Any) -> str:
    value = _settings.plain(value)
    return json.dumps(value) if isinstance(value, str) else _settings.text(name, value)


def solve(
    algorithm: Any = "broad",
    seed: int | None = None,
    *,
    options: Mapping[str, Any] | None = None,
    load: Loadable | Iterable[Loadable] = (),
    users_m: ArrayLike | None = None,
    rate_mbps: ArrayLike | None = None,
    db: Path | None = None,
    access: Path | None = None,
    **parameters: Any,
) -> Result:
    """Runs one trial and checks its plan, as `broadfarm solve` does. It stores nothing.

    Args:
        algorithm: a name such as `"broad"` or `"scatter(tries=50)"`, or a function, which runs in this thread.
            Or a row of the view `trials` with `algorithm`, `seed` and `point_id`, or one of `failures`, to repeat
            that trial.
        seed: draws the users; by default 0.
        options: the algorithm's own. A function's can also be given like parameters.
        load: where to find a name that is not built in: functions, `.py` files and programs.
        users_m, rate_mbps: as for `Problem`.
        db, access: where a row, or a `users_file="sha256:…"`, is stored; as for `sql`.
        **parameters: any key of a sweep's `[scenario]` or `[solver]`.

    Raises:
        InputError: a parameter or an option was refused.
        TrialError: the plan breaks a constraint. A function's own exception passes through.

    >>> result = solve("broad", seed=3, delta_km=15)
    >>> served_mbps = result.problem.rate_mbps[result.admitted]
    >>> len(served_mbps) == result.satisfied
    True
    """
    source, row = _settings.source_flags(db, access), None
    if not isinstance(algorithm, str) and not callable(algorithm):
        row = _as_row(algorithm)
        if parameters or options or seed is not None or users_m is not None:
            raise InputError("a row gives the seed, the options and the parameters itself")
        algorithm, seed = row["algorithm"], int(row["seed"])
        parameters = _parameters_of(row, source)
    functions, files = _shipping.split(load)
    if callable(algorithm):
        functions, algorithm = [algorithm], for_one_trial(algorithm).declaration.name
    name = algorithm.partition("(")[0].strip()
    own = next((found for found in map(for_one_trial, functions) if found.declaration.name == name), None)
    named = list((options or {}).items())
    if own and row is None:
        # A name that is both goes to the parameter, since only the option has another way in.
        keys = [key for key in own.declaration.options if key in parameters and not _settings.is_parameter(key)]
        named += [(key, parameters.pop(key)) for key in keys]
    choice = (algorithm, [(f"{name}.{key}", _option_text(key, value)) for key, value in named])
    point, seed = _settings.point(parameters, users_m, rate_mbps, source), _settings.checked_seed(seed or 0)
    if own:
        solution, bandwidth_mhz = _with_function(own, choice, point, seed)
    else:
        if files:
            refuse_while_importing()
            _host.adopt()
        solution, bandwidth_mhz = _native.solve_named(choice, point, seed, files)
    found = {**json.loads(solution), "problem": wrap(_native.Problem(point, seed))}
    found |= {"admitted": np.array(found["admitted"], np.int64), "bandwidth_mhz": np.array(bandwidth_mhz)}
    result = Result(**{attribute.name: found[attribute.name] for attribute in fields(Result)})
    if row is not None:
        _check_repeats(row, result)
    return result
