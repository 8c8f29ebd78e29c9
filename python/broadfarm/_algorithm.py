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

import numpy as np

from . import _native
from ._errors import InputError, TrialError
from ._plan import Plan, as_answer
from ._problem import wrap

Function = Callable[..., Plan]
F = TypeVar("F", bound=Function)

_MARK = "__broadfarm__"
# bool comes before int, since it is one.
_KINDS: dict[type, str] = {bool: "flag", int: "whole", float: "number", str: "text"}


@dataclass(frozen=True)
class Declaration:
    name: str
    version: int
    # Each option's type, and its default or None.
    options: dict[str, tuple[type, Any]]
    # The same for one definition, whichever file imports it.
    origin: str | None
    timings: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        options = {name: {"type": _KINDS[kind], "default": default} for name, (kind, default) in self.options.items()}
        described = {"name": self.name, "version": self.version, "options": options, "origin": self.origin}
        return described | {"timings": list(self.timings)}


@dataclass(frozen=True)
class Algorithm:
    function: Function
    declaration: Declaration

    def answer(self, problem: _native.Problem, options: str) -> dict[str, Any]:
        """Runs one trial. The options are in JSON."""
        kinds, values = self.declaration.options, json.loads(options)
        plan = self.function(wrap(problem), **{name: kinds[name][0](value) for name, value in values.items()})
        if failure := problem.failure():
            raise TrialError(failure)
        if not isinstance(plan, Plan):
            raise TypeError(
                f"`{self.declaration.name}` returned {reprlib.repr(plan)}, of type {type(plan).__name__}; "
                "it must return a broadfarm.Plan, such as `problem.plan_at(position)`"
            )
        return as_answer(plan, problem.user_count())


def _option(algorithm: str, parameter: inspect.Parameter) -> tuple[type, Any] | None:
    """None for an argument that is no option, and keeps its default."""
    default = parameter.default.item() if isinstance(parameter.default, np.generic) else parameter.default
    annotation = parameter.annotation
    written = annotation.__name__ if annotation in list(_KINDS) else str(annotation)
    annotated = next((kind for kind in _KINDS if kind.__name__ == written), None)
    given = next((kind for kind in _KINDS if isinstance(default, kind)), None)
    place = f"`{algorithm}`: the option `{parameter.name}`"
    if default is parameter.empty:
        if annotated is None:
            raise InputError(f"{place} needs a default, or one of the types int, float, str and bool")
        return annotated, None
    if given is None:
        if re.fullmatch(r"(typing\.)?(Optional\[)?(bool|int|float|str)(\]| ?\| ?None)?", written):
            raise InputError(f"{place} cannot default to {default!r}; give it a number, text or a boolean")
        return None
    if given is float and not np.isfinite(default):
        raise InputError(f"{place} cannot default to {default}; it must be finite")
    return annotated or (float if re.search(r"\bfloat\b", written) and given is int else given), default


def _declare(function: Function, name: str, version: int, timings: Iterable[str] = ()) -> Declaration:
    parameters = list(inspect.signature(function).parameters.values())
    if not parameters or parameters[0].kind in (parameters[0].KEYWORD_ONLY, parameters[0].VAR_KEYWORD):
        raise InputError(f"`{name}` must take a broadfarm.Problem as its first argument")
    if not isinstance(version, int):
        raise InputError(f"the `version` of `{name}` must be a whole number, not {version!r}")
    named = [p for p in parameters[1:] if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    options = {p.name: option for p in named if (option := _option(name, p))}
    origin = None
    if inspect.isfunction(plain := inspect.unwrap(function)) and "<" not in plain.__qualname__:
        origin = f"{os.path.realpath(plain.__code__.co_filename)}:{plain.__code__.co_firstlineno}:{name}@{version}"
    names = list(timings) if isinstance(timings, Iterable) and not isinstance(timings, str) else [timings]
    if not all(isinstance(timing, str) for timing in names):
        raise InputError(f"the `timings` of `{name}` must be a list of names, not {timings!r}")
    return Declaration(name, version, options, origin, tuple(sorted(names)))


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

    Its further arguments of type int, float, str or bool are options, which a sweep may set and vary.

    Args:
        version: part of each trial's key. Raise it with a change that alters results.
        name: its name in sweeps and results, by default the function's: lower-case letters, digits, `_` and `-`.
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
        own_name: str = getattr(function, "__name__", type(function).__name__)
        declaration = _declare(function, name or own_name, version, timings)
        _native.check_declaration(json.dumps(declaration.to_json()))

        @functools.wraps(function)
        def marked(*arguments: Any, **options: Any) -> Plan:
            return function(*arguments, **options)

        setattr(marked, _MARK, declaration)
        return cast(F, marked)

    return mark if function is None else mark(function)


def find(value: Any) -> Algorithm | None:
    """The algorithm that `value` is, if it was marked as one."""
    declaration = inspect.getattr_static(value, _MARK, None) if callable(value) else None
    return Algorithm(value, declaration) if isinstance(declaration, Declaration) else None


def of(function: Function) -> Algorithm:
    """A function that was not marked has its own name, and version 1."""
    return find(function) or cast(Algorithm, find(algorithm(function)))


def as_it_is_now(sent: Algorithm) -> Algorithm:
    """A function of a module arrives by its name, and that module may have been edited since the sender imported it.

    Its version and its defaults must then be those of the code that runs.
    """
    marked = (find(sent.function) or sent).declaration
    return Algorithm(sent.function, _declare(sent.function, marked.name, marked.version, marked.timings))


def for_one_trial(function: Function) -> Algorithm:
    """As `of`, but any callable will do, since its name is stored nowhere."""
    name = getattr(function, "__name__", "")
    name = name if re.fullmatch("[a-z][a-z0-9_]{0,39}", name) else "function"
    return find(function) or Algorithm(function, _declare(function, name, 1))
