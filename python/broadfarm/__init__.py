"""An experiment farm for drone base station placement.

>>> import broadfarm
>>> @broadfarm.algorithm(version=1)
... def hover(problem: broadfarm.Problem, altitude_m: float = 120) -> broadfarm.Plan:
...     return problem.plan_at([0, 0, altitude_m])
>>> broadfarm.solve(hover, seed=3, altitude_m=200).altitude_m
200.0

`run` sweeps such a function beside the built-in algorithms, `sql` reads the results, and `plot` draws them.
"""

import importlib
from typing import TYPE_CHECKING

from . import _native
from ._errors import Error, InputError, TrialError

__all__ = [
    "Error",
    "InputError",
    "Plan",
    "Problem",
    "Result",
    "TrialError",
    "algorithm",
    "plot",
    "run",
    "solve",
    "sql",
    "submit",
    "verify",
]
__version__: str = _native.release().split()[0]

if TYPE_CHECKING:
    from ._algorithm import algorithm
    from ._plan import Plan
    from ._plot import plot
    from ._problem import Problem
    from ._solve import Result, solve
    from ._sql import sql
    from ._sweeps import run, submit, verify
else:
    # Imported on first use, so that the command line and its workers start without NumPy.
    _HOMES = {
        "Plan": "_plan",
        "Problem": "_problem",
        "Result": "_solve",
        "algorithm": "_algorithm",
        "plot": "_plot",
        "run": "_sweeps",
        "solve": "_solve",
        "sql": "_sql",
        "submit": "_sweeps",
        "verify": "_sweeps",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'broadfarm' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
