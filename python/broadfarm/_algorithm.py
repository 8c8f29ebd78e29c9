"""Functions as algorithms."""

import functools
import inspect
import json
import os
import re
import reprlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar, cast, overload

from . import _native
from ._errors import InputError, TrialError
from ._options import Option, option_of
from ._plan import Plan, as_answer
from ._problem import wrap

Function = Callable[..., Plan]
F = TypeVar("F", bound=Function)

_MARK = "__broadfarm__"
_NAME = re.compile("[a-z][a-z0-9_]{0,39}")


@dataclass(frozen=True)
class Declaration:
    name: str
    version: int
    options: dict[str, Option]
    # The same for one definition, whichever file imports it.
    origin: str | None
    timings: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        options = {name: option.to_json() for name, option in self.options.items()}
        described = {"name": self.name, "version": self.version, "options": options, "origin": self.origin}
        return described | {"timings": list(self.timings)}


@dataclass(frozen=True)
class Algorithm:
    function: Function
    declaration: Declaration

    def answer(self, problem: _native.Problem, options: str) -> dict[str, Any]:
        """Runs one trial. The options are in JSON."""
        declared, values = self.declaration.options, json.loads(options)
        plan = self.function(wrap(problem), **{name: declared[name].argument(value) for name, value in values.items()})
        if failure := problem.failure():
            raise TrialError(failure)
        if not isinstance(plan, Plan):
            raise TypeError(
                f"`{self.declaration.name}` returned {reprlib.repr(plan)}, of type {type(plan).__name__}; "
                "it must return a broadfarm.Plan, such as `problem.plan_at(position)`"
            )
        return as_answer(plan, problem.user_count())


def _own_name(function: Function) -> str:
    name = getattr(function, "__name__", type(function).__name__)
    if name == "__call__":
        name = function.__qualname__.removesuffix(".__call__").rpartition(".")[2]
    return str(name).lower()


def _namespace(function: Any) -> dict[str, Any]:
    """Where the names in its annotations are looked up."""
    function = inspect.unwrap(function)
    if isinstance(function, functools.partial):
        return _namespace(function.func)
    return getattr(function if inspect.isroutine(function) else type(function).__call__, "__globals__", {})


def _declare(function: Function, name: str, version: int, timings: Iterable[str] = ()) -> Declaration:
    parameters = list(inspect.signature(function).parameters.values())
    if parameters[1:] and parameters[0].name in ("self", "cls"):
        del parameters[0]
    if not parameters or parameters[0].kind in (parameters[0].KEYWORD_ONLY, parameters[0].VAR_KEYWORD):
        raise InputError(f"`{name}` must take a broadfarm.Problem as its first argument")
    if not isinstance(version, int):
        raise InputError(f"the `version` of `{name}` must be a whole number, not {version!r}")
    named = [p for p in parameters[1:] if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    options = {p.name: option for p in named if (option := option_of(name, p, _namespace(function)))}
    origin = None
    if inspect.isfunction(plain := inspect.unwrap(function)) and "<" not in plain.__qualname__:
        origin = f"{os.path.realpath(plain.__code__.co_filename)}:{plain.__code__.co_firstlineno}:{name}@{version}"
    names = list(timings) if isinstance(timings, Iterable) and not isinstance(timings, str) else [timings]
    if not all(isinstance(timing, str) for timing in names):
        raise InputError(f"the `timings` of `{name}` must be a list of names, not {timings!r}")
    return Declaration(name, version, options, origin, tuple(sorted(names)))


def _checked(function: Function, name: str | None, version: int, timings: Iterable[str] = ()) -> Declaration:
    declaration = _declare(function, name or _own_name(function), version, timings)
    try:
        _native.check_declaration(json.dumps(declaration.to_json()))
    except InputError as error:
        if name or "option" in str(error) or "timing" in str(error):
            raise
        raise InputError(f'{error}; give it another name, as in `broadfarm.algorithm(function, name="mine")`') from None
    return declaration


@overload
def algorithm(function: F, /, *, version: int = 1, name: str | None = None, timings: Iterable[str] = ()) -> F: ...
@overload
def algorithm(
    function: None = None, /, *, version: int = 1, name: str | None = None, timings: Iterable[str] = ()
) -> Callable[[F], F]: ...
def algorithm(
    function: F | None = None, /, *, version: int = 1, name: str | None = None, timings: Iterable[str] = ()
) -> F | Callable[[F], F]:
    """Marks a function from a `Problem` to a `Plan` as an algorithm. It can still be called as before.

    Its further arguments of type int, float, str or bool, or of a `Literal` or an enum, are options, which a sweep
    may set and vary.

    Args:
        version: part of each trial's key. Raise it with a change that alters results.
        name: its name in sweeps and results, of lower-case letters, digits, `_` and `-`. By default the function's,
            in lower case.
        timings: the metrics that may differ between repeats of a trial, such as a time that it measures.

    >>> import broadfarm
    >>> @algorithm(version=2)
    ... def halfway(problem: broadfarm.Problem, altitude_m: float = 300) -> broadfarm.Plan:
    ...     return problem.plan_at([*problem.mbs_m[:2] / 2, altitude_m])
    >>> broadfarm.solve(halfway, delta_km=1).x_m
    500.0
    """

    def mark(function: F) -> F:
        if isinstance(function, int | str):
            raise InputError(f"expected a function, not {function!r}; write `version=` or `name=`")
        declaration = _checked(function, name, version, timings)

        @functools.wraps(function)
        def marked(*arguments: Any, **options: Any) -> Plan:
            return function(*arguments, **options)

        setattr(marked, _MARK, declaration)
        return cast(F, marked)

    return mark if function is None else mark(function)


def find(value: Any) -> Algorithm | None:
    """The algorithm that `value` is, if it was marked as one. So is a method that was, or an object's `__call__`."""
    if not callable(value):
        return None
    marked = value.__func__ if inspect.ismethod(value) else value
    for candidate in (marked, inspect.getattr_static(type(value), "__call__", None)):
        if isinstance(declaration := inspect.getattr_static(candidate, _MARK, None), Declaration):
            return Algorithm(value, declaration)
    return None


def of(function: Function) -> Algorithm:
    """A function that was not marked has its own name, and version 1."""
    return find(function) or Algorithm(function, _checked(function, None, 1))


def for_one_trial(function: Function) -> Algorithm:
    """As `of`, but any callable will do, since its name is stored nowhere."""
    name = _own_name(function)
    return find(function) or Algorithm(function, _declare(function, name if _NAME.fullmatch(name) else "function", 1))
